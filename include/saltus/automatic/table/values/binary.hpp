#pragma once

#include <string>

#include <saltus/automatic/table/descriptor.hpp>

namespace saltus::detail {

struct BinaryValues {
  static ValueDescriptor descriptor() {
    return {.name = "binary",
            .words = [](const NoiseModel&) -> std::string { return "seen as successes"; },
            .note = [](const NoiseModel&) -> std::string {
              return "the values are taken for successes in trials: the estimate is their chance, "
                     "and the "
                     "parts add up to its log odds";
            },
            .link = "the log odds of a success",
            .instrument = [](double sd) { return instrument_of(Binary({}, sd)); },
            .has_trials = true,
            .format = 4};
  }
};

}  // namespace saltus::detail
