// The engines, which are every SALTUS_INSTANCE of these headers, and the estimators of a run-time
// model.
#define SALTUS_COMPILING_ENGINES

#include <saltus/automatic/detail/runtime.hpp>

template struct saltus::detail::SingleProcess<saltus::Model>;
template struct saltus::SALTUS_ENTRY::Runtime<saltus::Model>;
