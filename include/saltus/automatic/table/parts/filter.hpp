#pragma once

#include <saltus/automatic/table/descriptor.hpp>
#include <saltus/model/correlated_noise.hpp>

namespace saltus::detail {

/// An instrument's low-pass filter: one set of poles, for the main part and for noise.
struct FilterPart {
  static PartDescriptor descriptor() {
    return {.name = "filter",
            .words = [](const PartModel& part, const TimeWords& words) -> std::string {
              return "a filter that smooths them and the noise" + words.over(part.poles);
            },
            .parameters = {{"sigma", &PartModel::sigma, Measure::sd, {}, 1}},
            .drive = Drive::diffusion,
            .settles = true,
            .is_noise = true,
            .shapes_main = true,
            .format = 3,
            .take_number = take_time_constant,
            .example = 3};
  }

  static auto policy(const PartModel& part) {
    return CorrelatedNoise(Poles<>(part.poles), *part.sigma);
  }
};

}  // namespace saltus::detail
