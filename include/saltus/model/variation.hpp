#pragma once

#include <cstdint>

namespace saltus {

/// What follows the trace's `noise_profile`.
enum class Variation : std::uint8_t {
  none,
  noise,  ///< The independent and the correlated noise.
  all,    ///< The noise and the signal's own moves, as in a price.
};

}  // namespace saltus
