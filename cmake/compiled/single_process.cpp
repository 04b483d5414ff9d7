#include <saltus/automatic/detail/single_process.hpp>

template struct saltus::detail::SingleProcess<saltus::Model>;
