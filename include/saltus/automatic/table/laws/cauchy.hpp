#pragma once

#include <saltus/automatic/table/descriptor.hpp>
#include <saltus/laws/cauchy.hpp>

namespace saltus::detail {

struct CauchyEntry {
  static LawDescriptor descriptor() {
    return {.name = "cauchy",
            .title = "Cauchy",
            .type = "Cauchy",
            .parameters = {{"scale", &LawModel::scale, Measure::flight, "the scale", 0.1}},
            .has_all_sizes = true};
  }

  static auto policy(const LawModel& law) { return Cauchy{law.scale.value_or(1)}; }
};

}  // namespace saltus::detail
