#pragma once

#include <saltus/automatic/table/descriptor.hpp>
#include <saltus/laws/variance_gamma.hpp>

namespace saltus::detail {

struct VarianceGammaEntry {
  static LawDescriptor descriptor() {
    return {.name = "vg",
            .title = "variance gamma",
            .enumerator = "variance_gamma",
            .type = "VarianceGamma",
            .parameters = {{"shape", &LawModel::shape, Measure::rate,
                            "the gamma clock's shape per unit of time", 0.05},
                           {"scale", &LawModel::scale, Measure::jump, "the scale", 2}},
            .has_all_sizes = true};
  }

  static auto policy(const LawModel& law) {
    return VarianceGamma{law.shape.value_or(1), law.scale.value_or(1)};
  }
};

}  // namespace saltus::detail
