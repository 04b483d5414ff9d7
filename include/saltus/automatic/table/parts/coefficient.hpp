#pragma once

#include <saltus/automatic/table/parts/regressor.hpp>

namespace saltus::detail {

/// Known values, times a coefficient that jumps.
struct CoefficientPart : RegressorPart {
  static PartDescriptor descriptor() {
    PartDescriptor part = RegressorPart::descriptor();
    part.name = "coefficient", part.drive = Drive::jumps, part.format = 4;
    part.words = [](const PartModel& own, const TimeWords&) -> std::string {
      return "a changing multiple of " + (own.name.empty() ? "a regressor" : own.name);
    };
    part.parameters = {{"rate", &PartModel::rate, Measure::rate, {}, 0.01},
                       {"sigma", &PartModel::sigma, Measure::jump}};
    return part;
  }

  static auto policy(const PartModel& part) {
    return Regressor{part.values, part.coefficient, *part.rate, *part.sigma};
  }
};

}  // namespace saltus::detail
