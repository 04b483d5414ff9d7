// The loops of the search.
#include <saltus/automatic/search/given_jumps.hpp>

template class saltus::detail::BasicGivenJumps<void>;
