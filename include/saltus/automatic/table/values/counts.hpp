#pragma once

#include <string>

#include <saltus/automatic/table/descriptor.hpp>

namespace saltus::detail {

struct CountedValues {
  static ValueDescriptor descriptor() {
    return {.name = "counts",
            .words = [](const NoiseModel&) -> std::string { return "seen as counts"; },
            .note = [](const NoiseModel&) -> std::string {
              return "the values are taken for Poisson counts: the estimate is their rate, and the "
                     "parts add up to its logarithm";
            },
            .link = "the log rate of Poisson counts",
            .instrument = [](double sd) { return instrument_of(Counts({}, sd)); }};
  }
};

}  // namespace saltus::detail
