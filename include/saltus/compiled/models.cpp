// The estimators of a run-time model, its choice, and the stages of `denoise`.
#include <saltus/compiled/unit.hpp>
// It comes first.
#include <saltus/automatic/detail/fitting.hpp>
#include <saltus/automatic/detail/jointly.hpp>
#include <saltus/automatic/detail/runtime.hpp>
#include <saltus/automatic/live/watching.hpp>

template struct saltus::detail::Choice<saltus::Model>;
template struct saltus::detail::SingleProcess<saltus::Model>;
template struct saltus::entry::Runtime<saltus::Model>;
template struct saltus::entry::Fitting<saltus::Model>;
template struct saltus::entry::Jointly<saltus::Model>;
template struct saltus::entry::Watching<saltus::Model>;
