#pragma once

#include <saltus/automatic/table/descriptor.hpp>
#include <saltus/laws/variance_gamma.hpp>

namespace saltus::detail {

/// The variance gamma law whose increments over one step are Laplace.
struct LaplaceEntry {
  static LawDescriptor descriptor() {
    const Quantity<LawModel> shape{
        .name = "shape", .value = &LawModel::shape, .measure = Measure::rate, .follows_step = true};
    return {.name = "laplace",
            .title = "Laplace",
            .type = "VarianceGamma",
            .parameters = {shape, {"scale", &LawModel::scale, Measure::jump, "the scale", 0.3}},
            .has_all_sizes = true};
  }

  static auto policy(const LawModel& law) {
    return VarianceGamma{law.shape.value_or(1), law.scale.value_or(1)};
  }
};

}  // namespace saltus::detail
