#pragma once

#include <saltus/automatic/table/descriptor.hpp>
#include <saltus/laws/gaussian.hpp>
#include <saltus/operators/poles.hpp>

namespace saltus::detail {

/// A random walk's integral, once or twice.
struct CurvePart {
  static PartDescriptor descriptor() {
    return {
        .name = "curve",
        .words = [](const PartModel&, const TimeWords&) -> std::string { return "a smooth curve"; },
        .parameters = {{"sigma", &PartModel::sigma, Measure::diffusion, {}, 0.001}},
        .drive = Drive::diffusion,
        .order = 2,
        .most_order = 3,
        .is_background = true,
        .example = 0};
  }

  static auto policy(const PartModel& part) {
    return Process(Gaussian{*part.sigma}, Poles<>(poles_of(part, descriptor())));
  }
};

}  // namespace saltus::detail
