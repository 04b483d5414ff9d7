#pragma once

#include <saltus/automatic/table/descriptor.hpp>
#include <saltus/laws/gaussian.hpp>
#include <saltus/operators/poles.hpp>

namespace saltus::detail {

/// A random walk.
struct WanderPart {
  static PartDescriptor descriptor() {
    return {.name = "wander",
            .parameters = {{"sigma", &PartModel::sigma, Measure::diffusion, {}, 0.1}},
            .drive = Drive::diffusion,
            .order = 1,
            .is_background = true,
            .example = 0};
  }

  static auto policy(const PartModel& part) {
    return Process(Gaussian{*part.sigma}, Poles<>(poles_of(part, descriptor())));
  }
};

}  // namespace saltus::detail
