// Half of saltus::compiled: the choice of a model, and the engines for sums.
#include <saltus/automatic/detail/runtime.hpp>

template struct saltus::detail::Runtime<saltus::Model>;
