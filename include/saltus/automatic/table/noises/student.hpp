#pragma once

#include <saltus/automatic/table/descriptor.hpp>
#include <saltus/model/outliers.hpp>

namespace saltus::detail {

struct StudentNoiseEntry {
  static NoiseDescriptor descriptor() {
    // From a margin above Cauchy's 1, which has no mean, to an excess kurtosis of 0.06.
    const Quantity<NoiseModel> dof{.name = "dof",
                                   .value = &NoiseModel::dof,
                                   .measure = Measure::number,
                                   .meaning = "the degrees of freedom",
                                   .example = 3,
                                   .fallback = 4,
                                   .guess = 4,
                                   .lower = 1.4,
                                   .upper = 100};
    return {.name = "student",
            .title = "Student-t",
            .type = "StudentNoise",
            .words = "outliers",
            .level = "Student noise of scale",
            .parameters = {dof}};
  }

  static auto policy(const NoiseModel& noise, const NoiseLevel& level) {
    return StudentNoise{level, noise.dof.value_or(StudentNoise{}.dof())};
  }
};

}  // namespace saltus::detail
