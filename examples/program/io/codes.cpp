#include "io/codes.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "io/numbers.hpp"

namespace io {
namespace {

/// The distance between the first and last deciles of the values below a bound, in a direction; 0
/// if they take too few values to have a spread.
double spread_below(const std::vector<double>& values, double sign, double bound) {
  constexpr std::size_t enough = 10000;
  std::vector<double> some;
  for (std::size_t i = 0; i < values.size(); i += 1 + values.size() / enough) {
    if (sign * values[i] < bound) some.push_back(values[i]);
  }
  std::ranges::sort(some);
  return some.size() < 3 ? 0 : some[some.size() - 1 - some.size() / 10] - some[some.size() / 10];
}

/// The highest of sign · value below a bound, and how often it occurs.
SuspectedCode highest_below(const std::vector<double>& values, double sign, double bound) {
  SuspectedCode top{-std::numeric_limits<double>::infinity(), 0};
  for (const double value : values) {
    if (sign * value < bound && sign * value > top.value) top = {sign * value, 0};
    top.count += Index(sign * value == top.value);
  }
  return top;
}

}  // namespace

bool looks_like_code(double value) {
  constexpr double beyond_any_measure = 1e20;
  const double size = std::abs(value);
  if (size >= beyond_any_measure || size == 32767 || size == 32768 || size == 65535) return true;
  std::string digits = rounded(size, 7);
  digits.erase(std::min(digits.find('e'), digits.size()));
  if (digits.ends_with(".25")) digits.resize(digits.size() - 3);
  const auto nines = std::ranges::count(digits, '9');
  return size > 9 && digits.find_first_not_of("9.") == std::string::npos &&
         nines >= (value < 0 ? 2 : 3);
}

Index remove_codes(std::vector<double>& values, double code) {
  const double single =
      std::abs(code) < std::numeric_limits<float>::max() ? double(float(code)) : code;
  Index count = 0;
  for (double& value : values) {
    if (value == code || value == single) value = std::nan(""), ++count;
  }
  return count;
}

std::vector<SuspectedCode> suspected_codes(const std::vector<double>& values) {
  // How far beyond the next value a code lies, in spreads of the rest: less if it looks like one.
  constexpr double far_for_code = 1;
  constexpr double far_for_any = 10;
  constexpr int most_codes = 3;  // on each side
  std::vector<SuspectedCode> found;
  for (const double sign : {-1, 1}) {
    SuspectedCode top = highest_below(values, sign, std::numeric_limits<double>::infinity());
    for (int k = 0; k < most_codes && top.count > 0; ++k) {
      const bool is_usual = looks_like_code(sign * top.value);
      if (top.count == 1 && !is_usual) break;
      const SuspectedCode next = highest_below(values, sign, top.value);
      const double spread = spread_below(values, sign, top.value);
      if (next.count == 0 || (spread == 0 && !is_usual)) break;
      const bool is_far = top.value - next.value > (is_usual ? far_for_code : far_for_any) * spread;
      if (!is_far && !(is_usual && looks_like_code(sign * next.value) && next.count > 1)) break;
      found.push_back({sign * top.value, top.count});
      top = next;
    }
  }
  return found;
}

}  // namespace io
