#pragma once

#include <saltus/automatic/table/descriptor.hpp>

namespace saltus::detail {

/// Known values, times a coefficient.
struct RegressorPart {
  static PartDescriptor descriptor() {
    return {.name = "regressor",
            .words = [](const PartModel& part, const TimeWords&) -> std::string {
              return rounded(part.coefficient, 3) + " × " +
                     (part.name.empty() ? "a regressor" : part.name);
            },
            .coefficient = "coefficient",
            .reads_column = true};
  }

  static auto policy(const PartModel& part) { return Regressor{part.values, part.coefficient}; }
  static void store(const Regressor& fitted, PartModel& part) {
    part.coefficient = fitted.coefficient;
  }
};

}  // namespace saltus::detail
