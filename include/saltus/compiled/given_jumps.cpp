// The loops of the search.
#include <saltus/detail/kalman/given_jumps.hpp>

template class saltus::detail::BasicGivenJumps<void>;
