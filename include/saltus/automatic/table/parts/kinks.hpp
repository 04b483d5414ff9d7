#pragma once

#include <saltus/automatic/table/descriptor.hpp>
#include <saltus/laws/compound_poisson.hpp>
#include <saltus/operators/poles.hpp>

namespace saltus::detail {

/// Rare jumps in the slope.
struct KinksPart {
  static PartDescriptor descriptor() {
    return {.name = "kinks",
            .parameters = {{"rate", &PartModel::rate, Measure::rate, {}, 0.01},
                           {"sigma", &PartModel::sigma, Measure::jump, {}, 0.3}},
            .drive = Drive::jumps,
            .order = 2};
  }

  static auto policy(const PartModel& part) {
    return Process(CompoundPoisson{*part.rate, GaussianJumps{*part.sigma}},
                   Poles<>(poles_of(part, descriptor())));
  }
};

}  // namespace saltus::detail
