#pragma once

#include <cmath>

#include <saltus/automatic/table/descriptor.hpp>

namespace saltus::detail {

struct RoundedValues {
  static ValueDescriptor descriptor() {
    return {
        .name = "rounded",
        .words =
            [](const NoiseModel& noise) { return "rounded to " + rounded(noise.converter.grid); },
        .note =
            [](const NoiseModel& noise) {
              const double grid = noise.converter.grid;
              return concatenate("each value is taken for any that rounds to it on a grid of ",
                                 rounded(grid), "; with the rounding, the noise sd is ",
                                 rounded(std::hypot(*noise.sd, grid / std::sqrt(12))));
            },
        .has_grid = true};
  }
};

}  // namespace saltus::detail
