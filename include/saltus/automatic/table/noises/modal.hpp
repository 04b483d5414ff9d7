#pragma once

#include <saltus/automatic/table/descriptor.hpp>

namespace saltus::detail {

/// It gives a telling picture.
inline constexpr Mode example_mode{0.3, 8};

struct ModalNoiseEntry {
  static NoiseDescriptor descriptor() {
    return {.name = "modes",
            .title = "with several modes",
            .type = "ModalNoise",
            .words = "noise with a skew or several modes",
            .level = "the main mode's sd",
            .has_modes = true};
  }

  /// The main mode; `sum_model` adds the others.
  static auto policy(const NoiseModel& /*noise*/, const NoiseLevel& level) {
    return GaussianNoise{level};
  }
};

}  // namespace saltus::detail
