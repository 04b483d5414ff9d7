#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/detail/season/exact_period.hpp>

/// The grid that values were rounded to.
namespace saltus::detail {

/// The smallest change, if it recurs and nearly all values lie on a grid of it; otherwise 0.
inline double grid_of(const std::vector<double>& values, int least_recurrences) {
  // In grid steps: a margin for values printed with few digits. Others meet it one time in ten.
  constexpr double slack = 0.05;
  constexpr double least_share = 0.9;  // a margin for a few values off the grid
  std::vector<double> changes;
  for (std::size_t i = 1; i < values.size(); ++i) {
    if (values[i] != values[i - 1]) changes.push_back(values[i] - values[i - 1]);
  }
  if (changes.empty()) return 0;
  const double least =
      std::abs(std::ranges::min(changes, {}, [](double change) { return std::abs(change); }));
  // Over so many steps, the error of the smallest change may add up to the slack.
  constexpr double farthest = 20;
  double multiples = 0;
  double on_grid = 0;
  double shift = 0;  // of the latest value from the grid, by the changes that were no multiples
  for (const double change : changes) {
    const bool is_multiple = std::abs(std::remainder(change / least, 1)) < slack;
    if (!is_multiple && std::abs(change) < farthest * least)
      shift = std::remainder(shift + change / least, 1);
    multiples += double(is_multiple), on_grid += double(std::abs(shift) < 2 * slack);
  }
  const auto recurrences = std::ranges::count_if(
      changes, [least](double change) { return std::abs(change) < (1 + slack) * least; });
  return recurrences >= least_recurrences &&
                 std::min(multiples, on_grid) > least_share * double(changes.size())
             ? least
             : 0;
}

/// Fewer changes of the smallest size may be true steps of one size.
inline constexpr int least_grid_recurrences = 10;

/// The sd of the rounding error. Values that change in a good share of the steps and yet tie have
/// one, even if they lie on no grid, as after a logarithm: their least changes stand for it.
inline double rounding_of(const Samples& samples) {
  constexpr Index one_in = 20;          // ties, and least changes; a choice
  constexpr double least_moving = 0.3;  // of the steps; steps with no noise are rarer
  const std::vector<double> values = samples.column(&Sample::value);
  double grid = grid_of(values, least_grid_recurrences);
  if (grid == 0) {
    std::vector<double> sizes;
    for (std::size_t i = 1; i < values.size(); ++i) {
      if (values[i] != values[i - 1]) sizes.push_back(std::abs(values[i] - values[i - 1]));
    }
    const Index moves = std::ssize(sizes);
    if (moves < least_grid_recurrences || double(moves) < least_moving * double(samples.size()) ||
        one_in * (samples.size() - 1 - moves) < samples.size())
      return 0;
    std::ranges::nth_element(sizes, sizes.begin() + moves / one_in);
    grid = sizes[moves / one_in];
  }
  return exact_period(samples) == 0 ? grid / std::sqrt(12) : 0;
}

/// The sd of the noise in grid steps, rounding included, with larger changes taken as two steps.
inline double spread_on_grid(const std::vector<double>& values, double grid) {
  constexpr double largest_square = 4;  // so that the signal's jumps count for little
  double squares = 0;
  for (std::size_t i = 1; i < values.size(); ++i)
    squares += std::min(square((values[i] - values[i - 1]) / grid), largest_square);
  return std::sqrt(squares / (2 * double(values.size())));
}

}  // namespace saltus::detail
