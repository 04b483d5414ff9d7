#pragma once

#include <saltus/automatic/table/descriptor.hpp>

namespace saltus::detail {

/// A step and a kink at a known time.
struct InterventionPart {
  static PartDescriptor descriptor() {
    return {.name = "intervention",
            .words = [](const PartModel&, const TimeWords&) -> std::string {
              return "an intervention";
            },
            .format = 4,
            .coefficient = "step",
            .intervenes = true};
  }

  static auto policy(const PartModel& part) {
    return Intervention{part.since, part.coefficient, part.turn};
  }

  static void store(const Intervention& fitted, PartModel& part) {
    part.coefficient = fitted.step, part.turn = fitted.turn;
  }
};

}  // namespace saltus::detail
