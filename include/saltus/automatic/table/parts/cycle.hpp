#pragma once

#include <saltus/automatic/table/descriptor.hpp>

namespace saltus::detail {

/// Sinusoids of one period.
struct CyclePart {
  static PartDescriptor descriptor() {
    return {.name = "cycle",
            .words = [](const PartModel& part, const TimeWords& words) -> std::string {
              return (part.period ? words.cycle(*part.period) : "a cycle") +
                     (part.sigma > 0.0 ? " that varies" : "");
            },
            .parameters = {{"period", &PartModel::period, Measure::period, {}, 50, not_a_number},
                           {"sigma", &PartModel::sigma, Measure::diffusion, {}, 0, 0}},
            .has_harmonics = true,
            .take_number = take_period,
            .example = 50};
  }

  static auto policy(const PartModel& part) {
    return Cycle{*part.period, part.harmonics, *part.sigma};
  }
  static void store(const Cycle& fitted, PartModel& part) { part.harmonics = fitted.harmonics; }
};

}  // namespace saltus::detail
