#pragma once

#include <saltus/automatic/table/descriptor.hpp>
#include <saltus/laws/stable.hpp>

namespace saltus::detail {

struct StableEntry {
  static LawDescriptor descriptor() {
    // The fit starts between Cauchy's law and the Gaussian, and stops short of the latter, which is
    // a candidate of its own.
    const Quantity<LawModel> alpha{.name = "alpha",
                                   .value = &LawModel::alpha,
                                   .measure = Measure::number,
                                   .meaning = "the index, 0.2 to 2",
                                   .example = 1.2,
                                   .fallback = not_a_number,
                                   .guess = 1.4,
                                   .lower = 0.4,
                                   .upper = 1.995,
                                   .limit = 2};
    return {.name = "stable",
            .title = "stable",
            .type = "Stable",
            .parameters = {alpha, {"scale", &LawModel::scale, Measure::flight, "the scale", 0.1}},
            .has_all_sizes = true};
  }

  static auto policy(const LawModel& law) {
    return Stable{law.alpha.value_or(1), law.scale.value_or(1)};
  }
};

}  // namespace saltus::detail
