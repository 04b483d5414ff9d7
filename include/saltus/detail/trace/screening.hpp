#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <unordered_map>
#include <vector>

#include <saltus/detail/numerics/special.hpp>
#include <saltus/model/timeline.hpp>

namespace saltus::detail {

/// What a column can tell of shared events.
struct Screening {
  enum class Verdict : std::uint8_t { counts, empty, constant, copy };
  Verdict verdict = Verdict::counts;
  Index original = -1;  ///< Of a copy.
};

/// Calls visit(change in a, change in b) wherever both have one.
template <std::invocable<double, double> Visit>
void for_each_change(const Column& a, const Column& b, const Visit& visit) {
  for (Index i = 1; i < a.size(); ++i) {
    if (const double x = a[i] - a[i - 1], y = b[i] - b[i - 1]; !std::isnan(x + y)) visit(x, y);
  }
}

/// Of b's changes on a's, by least squares.
inline double slope_between(const Column& a, const Column& b) {
  double aa = 0;
  double ab = 0;
  for_each_change(a, b, [&](double x, double y) { aa += x * x, ab += x * y; });
  return ab / aa;
}

/// Whether one column is another in other units, wherever both have values, but for a few printed
/// digits.
inline bool is_copy(const Column& a, const Column& b) {
  constexpr double most_unexplained = 1e-3;  // of the variance of the changes, row by row
  constexpr int fewest = 10;                 // changes: any two pairs of values are in proportion
  const double slope = slope_between(a, b);
  // Large steps that two channels share would pass for a copy, but their noise does not.
  int changes = 0;
  int misses = 0;
  for_each_change(a, b, [&](double x, double y) {
    changes += int(y != 0), misses += int(square(y - x * slope) > most_unexplained * y * y);
  });
  return changes >= fewest && slope * slope > 0 && 3 * misses < changes;
}

/// Copies rise and fall together, so only columns that agree in that over some stretch are
/// compared.
inline std::vector<Screening> screened(const std::vector<Column>& columns) {
  constexpr Index fewest = 3;    // values, to tell a step from noise
  constexpr int stretches = 8;   // a copy may have missing values or ties in most of them
  constexpr Index longest = 24;  // changes in a stretch: one pair in 8 million agrees by chance
  constexpr std::size_t most_compared = 4;
  std::vector<Screening> all(columns.size());
  std::unordered_map<std::uint64_t, std::vector<Index>> by_signs;
  for (Index k = 0; const Column& values : columns) {
    Screening& own = all[k++];
    const auto is_known = [](double value) { return !std::isnan(value); };
    const auto* const first = std::ranges::find_if(values, is_known);
    if (std::ranges::count_if(values, is_known) < fewest) {
      own.verdict = Screening::Verdict::empty;
    } else if (std::ranges::none_of(
                   values, [&](double value) { return is_known(value) && value != *first; })) {
      own.verdict = Screening::Verdict::constant;
    }
    const Index length = std::min(longest, values.size() - 1);
    for (int s = 0; s < stretches && own.verdict == Screening::Verdict::counts; ++s) {
      const Index from = s * (values.size() - 1 - length) / (stretches - 1);
      std::array<std::uint64_t, 2> signs{};
      for (Index i = from; i < from + length; ++i)
        signs = {2 * signs[0] + std::uint64_t(values[i + 1] > values[i]),
                 2 * signs[1] + std::uint64_t(values[i + 1] < values[i])};
      std::vector<Index>& alike = by_signs[std::max(signs[0], signs[1]) * stretches + s];
      const auto original = std::ranges::find_if(
          alike, [&](Index j) { return j < k - 1 && is_copy(columns[j], values); });
      if (original != alike.end()) {
        own = {Screening::Verdict::copy,
               all[*original].original < 0 ? *original : all[*original].original};
      } else if (alike.size() < most_compared) {
        alike.push_back(k - 1);
      }
    }
  }
  return all;
}

}  // namespace saltus::detail
