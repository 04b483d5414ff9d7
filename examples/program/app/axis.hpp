#pragma once

#include <string>
#include <vector>

#include "io/times.hpp"

namespace app {

/// A linear map from values to pixels.
struct Axis {
  double low, high, from, to;

  [[nodiscard]] double operator()(double value) const {
    return from + (value - low) / (high - low) * (to - from);
  }
};

struct Tick {
  double value;
  std::string label;
};

/// About `count` ticks at round numbers.
std::vector<Tick> number_ticks(const Axis& axis, int count);

/// The same at round dates or clock times, if the times are such.
std::vector<Tick> time_ticks(const Axis& axis, const io::TimeAxis& times, int count);

}  // namespace app
