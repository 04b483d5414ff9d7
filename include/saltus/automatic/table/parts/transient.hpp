#pragma once

#include <saltus/automatic/table/descriptor.hpp>
#include <saltus/detail/sum/terms.hpp>

namespace saltus::detail {

/// The free response of stable poles, from an unknown start. Estimators never read `size`, which is
/// its value at the first time.
struct Transient {
  PoleList poles;
  double size;
};

inline void add_part(const Transient& part, SumModel& model) {
  if (part.poles.size() != 1 || !(part.poles[0].real() < 0) || part.poles[0].imag() != 0)
    refuse("a transient needs one real pole, below 0");
  model.terms.push_back({.part = model.parts++,
                         .poles = part.poles,
                         .start_state = {require_finite("a transient's size", part.size)},
                         .start_time = std::nullopt});
}

inline void read_start(const SumModel& model, int index, Transient& part) {
  part.size = std::ranges::find(model.terms, index, &Term::part)->start_state[0];
}

/// A decay from the first sample on, such as an instrument's warm-up.
struct TransientPart {
  static PartDescriptor descriptor() {
    return {.name = "transient",
            .words = [](const PartModel& part, const TimeWords& words) -> std::string {
              return "a start that settles" + words.over(part.poles);
            },
            .settles = true,
            .format = 4,
            .coefficient = "size",
            .take_number = take_time_constant};
  }

  static auto policy(const PartModel& part) { return Transient{part.poles, part.coefficient}; }
  static void store(const Transient& fitted, PartModel& part) { part.coefficient = fitted.size; }
};

}  // namespace saltus::detail
