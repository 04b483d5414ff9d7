#pragma once

namespace cli {

/// A package holds builds of this program for newer processors, in libexec/saltus/LEVEL. If the
/// processor can run one, the best takes over the process; otherwise this returns.
void hand_over_to_tuned_build(char** argv);

}  // namespace cli
