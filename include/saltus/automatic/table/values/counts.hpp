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
            .are_counts = true};
  }
};

}  // namespace saltus::detail
