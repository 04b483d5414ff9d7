#include <saltus/automatic/detail/runtime.hpp>

template struct saltus::detail::Runtime<saltus::Model>;
