#pragma once

#include <string>
#include <vector>

namespace cli {

/// The levels of the x86-64 psABI that the processor has beyond the first, best first.
std::vector<std::string> supported_levels();

/// A package holds builds of this program for newer processors, in libexec/saltus/LEVEL. If the
/// processor can run one, the best takes over the process; otherwise this returns.
void hand_over_to_tuned_build(char** argv);

}  // namespace cli
