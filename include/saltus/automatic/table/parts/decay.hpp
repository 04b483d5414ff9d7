#pragma once

#include <saltus/automatic/table/descriptor.hpp>
#include <saltus/laws/compound_poisson.hpp>
#include <saltus/operators/poles.hpp>

namespace saltus::detail {

/// Rare jumps that die away.
struct DecayPart {
  static PartDescriptor descriptor() {
    return {.name = "decay",
            .words = [](const PartModel& part, const TimeWords& words) -> std::string {
              return "shocks that decay" + words.over(part.poles);
            },
            .parameters = {{"rate", &PartModel::rate, Measure::rate, {}, 0.01},
                           {"sigma", &PartModel::sigma, Measure::jump, {}, 5}},
            .drive = Drive::jumps,
            .settles = true,
            .take_number = take_time_constant,
            .example = 10};
  }

  static auto policy(const PartModel& part) {
    return Process(CompoundPoisson{*part.rate, GaussianJumps{*part.sigma}},
                   Poles<>(poles_of(part, descriptor())));
  }
};

}  // namespace saltus::detail
