#pragma once

#include <saltus/automatic/table/descriptor.hpp>
#include <saltus/model/correlated_noise.hpp>

namespace saltus::detail {

/// A stationary Gaussian process, as noise.
struct RedPart {
  static PartDescriptor descriptor() {
    return {.name = "red",
            .words = [](const PartModel& part, const TimeWords& words) -> std::string {
              if (const auto pole = resonance_of(part.poles))
                return "noise that oscillates" + words.oscillation(*pole);
              return "noise correlated" + words.over(part.poles);
            },
            .parameters = {{"sigma", &PartModel::sigma, Measure::sd, {}, 1}},
            .drive = Drive::diffusion,
            .settles = true,
            .is_noise = true,
            .is_background = true,
            .take_number = take_time_constant,
            .example = 3};
  }

  static auto policy(const PartModel& part) {
    return CorrelatedNoise(Poles<>(part.poles), *part.sigma);
  }
};

}  // namespace saltus::detail
