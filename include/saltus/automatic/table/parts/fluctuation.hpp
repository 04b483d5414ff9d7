#pragma once

#include <saltus/automatic/table/descriptor.hpp>
#include <saltus/model/correlated_noise.hpp>

namespace saltus::detail {

/// A stationary Gaussian process, as a part of the signal.
struct FluctuationPart {
  static PartDescriptor descriptor() {
    return {.name = "fluctuation",
            .words = [](const PartModel& part, const TimeWords& words) -> std::string {
              if (const auto pole = resonance_of(part.poles))
                return "an oscillation" + words.oscillation(*pole);
              return "a signal that fluctuates" + words.over(part.poles);
            },
            .parameters = {{"sigma", &PartModel::sigma, Measure::sd, {}, 2}},
            .drive = Drive::diffusion,
            .settles = true,
            .take_number = take_time_constant,
            .example = 50};
  }

  static auto policy(const PartModel& part) {
    return CorrelatedNoise(Poles<>(part.poles), *part.sigma);
  }
};

}  // namespace saltus::detail
