#include <saltus/automatic/detail/choice.hpp>

template struct saltus::detail::Choice<saltus::Model>;
