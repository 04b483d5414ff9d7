#pragma once

#include <saltus/automatic/table/descriptor.hpp>

namespace saltus::detail {

/// A repeating pattern of any shape.
struct SeasonPart {
  static PartDescriptor descriptor() {
    return {.name = "season",
            .words = [](const PartModel& part, const TimeWords& words) -> std::string {
              if (std::isfinite(part.since)) return "a later pattern";
              return part.period ? words.pattern(*part.period, part.repeats) : "a pattern";
            },
            .parameters = {{"period", &PartModel::period, Measure::period, {}, 50, not_a_number}},
            .has_pattern = true,
            .format = 3,
            .take_number = take_period,
            .example = 50};
  }

  /// The model has the calendar.
  static auto policy(const PartModel& part) {
    return Season{*part.period, part.pattern, part.pattern_sds, part.origin,
                  part.repeats, {},           part.since,       part.until};
  }
  static void store(const Season& fitted, PartModel& part) {
    part.period = fitted.period, part.pattern = fitted.pattern, part.pattern_sds = fitted.sds;
    part.origin = fitted.origin, part.repeats = fitted.repeats;
    part.since = fitted.since, part.until = fitted.until;
  }
};

}  // namespace saltus::detail
