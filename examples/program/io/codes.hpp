#pragma once

#include <vector>

#include "io/text.hpp"

/// Numbers that stand for a missing value.
namespace io {

/// −999, −99.99, −999.25, 9999, 9.9e37, −32768 and the like.
bool looks_like_code(double value);

/// Makes the values that equal the code NaN, and returns how many there were. The code also matches
/// itself in single precision.
Index remove_codes(std::vector<double>& values, double code);

struct SuspectedCode {
  double value;
  Index count;
};

/// Values that repeat far from the rest, or that lie there once and look like a code.
std::vector<SuspectedCode> suspected_codes(const std::vector<double>& values);

}  // namespace io
