#pragma once

#include <saltus/automatic/table/descriptor.hpp>

namespace saltus::detail {

/// What makes the main part's jumps take time, or overshoot.
struct ResponsePart {
  static PartDescriptor descriptor() {
    return {.name = "response",
            .words = [](const PartModel& part, const TimeWords& words) -> std::string {
              return "a response that settles" + words.over(part.poles);
            },
            .settles = true,
            .shapes_main = true,
            .format = 3,
            .take_number = take_time_constant,
            .example = 3};
  }

  static auto policy(const PartModel& part) { return response(Poles<>(part.poles)); }
};

}  // namespace saltus::detail
