#pragma once

#include <saltus/automatic/table/descriptor.hpp>
#include <saltus/model/outliers.hpp>

namespace saltus::detail {

struct ContaminatedNoiseEntry {
  static NoiseDescriptor descriptor() {
    // At a rate of 1/2 the outliers would become the noise.
    const Quantity<NoiseModel> rate{.name = "outlier_rate",
                                    .value = &NoiseModel::outlier_rate,
                                    .measure = Measure::number,
                                    .meaning = "the fraction of outliers",
                                    .example = 0.02,
                                    .fallback = 0.01,
                                    .guess = 0.02,
                                    .lower = 1e-6,
                                    .upper = 0.3,
                                    .limit = 0.5};
    // Narrower ones would pass for the noise, and the square of the widest leaves a variance two
    // digits.
    const Quantity<NoiseModel> scale{.name = "outlier_scale",
                                     .value = &NoiseModel::outlier_scale,
                                     .measure = Measure::number,
                                     .meaning = "their sd, over the noise sd",
                                     .example = 10,
                                     .fallback = 10,
                                     .guess = 10,
                                     .lower = 2,
                                     .upper = 1e7};
    return {.name = "contaminated",
            .title = "with outliers",
            .type = "ContaminatedNoise",
            .words = "outliers",
            .parameters = {rate, scale}};
  }

  static auto policy(const NoiseModel& noise, const NoiseLevel& level) {
    return ContaminatedNoise{level, noise.outlier_rate.value_or(ContaminatedNoise{}.outlier_rate()),
                             noise.outlier_scale.value_or(ContaminatedNoise{}.outlier_scale())};
  }
};

}  // namespace saltus::detail
