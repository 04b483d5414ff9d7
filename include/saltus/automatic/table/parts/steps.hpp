#pragma once

#include <saltus/automatic/table/descriptor.hpp>
#include <saltus/laws/compound_poisson.hpp>
#include <saltus/operators/poles.hpp>

namespace saltus::detail {

/// Rare jumps in the level.
struct StepsPart {
  static PartDescriptor descriptor() {
    return {.name = "steps",
            .parameters = {{"rate", &PartModel::rate, Measure::rate, {}, 0.01},
                           {"sigma", &PartModel::sigma, Measure::jump, {}, 5}},
            .drive = Drive::jumps,
            .order = 1};
  }

  static auto policy(const PartModel& part) {
    return Process(CompoundPoisson{*part.rate, GaussianJumps{*part.sigma}},
                   Poles<>(poles_of(part, descriptor())));
  }
};

}  // namespace saltus::detail
