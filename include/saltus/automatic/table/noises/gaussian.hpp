#pragma once

#include <saltus/automatic/table/descriptor.hpp>
#include <saltus/model/noise.hpp>

namespace saltus::detail {

struct GaussianNoiseEntry {
  static NoiseDescriptor descriptor() {
    return {.name = "gaussian", .title = "Gaussian", .type = "GaussianNoise"};
  }

  static auto policy(const NoiseModel& /*noise*/, const NoiseLevel& level) {
    return GaussianNoise{level};
  }
};

}  // namespace saltus::detail
