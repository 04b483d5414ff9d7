#pragma once

#include <saltus/automatic/table/descriptor.hpp>

namespace saltus::detail {

/// A straight line.
struct DriftPart {
  static PartDescriptor descriptor() {
    return {
        .name = "drift",
        .words = [](const PartModel& part, const TimeWords& words) -> std::string {
          return part.coefficient == 0 ? "a drift" : "a drift of " + words.slope(part.coefficient);
        },
        .is_background = true,
        .holds_constant = true,
        .holds_slope = true,
        .coefficient = "slope",
        .take_number = [](PartModel& part, double slope) { return part.coefficient = slope, true; },
        .example = 0.02};
  }

  static auto policy(const PartModel& part) { return Drift{part.coefficient}; }
  static void store(const Drift& fitted, PartModel& part) { part.coefficient = fitted.slope; }
};

}  // namespace saltus::detail
