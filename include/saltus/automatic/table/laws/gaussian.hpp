#pragma once

#include <saltus/automatic/table/descriptor.hpp>
#include <saltus/laws/gaussian.hpp>

namespace saltus::detail {

struct GaussianEntry {
  static LawDescriptor descriptor() {
    return {.name = "gaussian",
            .title = "Gaussian",
            .type = "Gaussian",
            .parameters = {{"sigma", &LawModel::sigma, Measure::diffusion,
                            "sd per square root of time", 0.3}}};
  }

  static auto policy(const LawModel& law) { return Gaussian{law.sigma.value_or(1)}; }
};

}  // namespace saltus::detail
