// The choice of a model, and the stages of `denoise`.
#include <saltus/automatic/detail/fitting.hpp>
#include <saltus/automatic/detail/jointly.hpp>

template struct saltus::detail::Choice<saltus::Model>;
template struct saltus::SALTUS_ENTRY::Fitting<saltus::Model>;
template struct saltus::SALTUS_ENTRY::Jointly<saltus::Model>;
