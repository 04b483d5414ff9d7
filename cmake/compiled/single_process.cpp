// Half of saltus::compiled: the engines of a single process, for every run-time law and noise.
#include <saltus/automatic/detail/single_process.hpp>

template struct saltus::detail::SingleProcess<saltus::Model>;
