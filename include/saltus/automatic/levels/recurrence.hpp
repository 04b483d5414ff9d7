#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include <saltus/automatic/parameters.hpp>
#include <saltus/automatic/results.hpp>
#include <saltus/detail/numerics/special.hpp>
#include <saltus/estimators/detail/event_kinds.hpp>

namespace saltus::detail {

/// The number of levels among which the steps plainly move, or 0. The estimate's values between its
/// steps must fall in tight groups, each of which is visited several times on average.
inline int recurring_levels(const Denoised& result, const Column& times) {
  // Conventions. A group is as wide as that share of a small step, and some stretches may stray.
  constexpr std::size_t least_steps = 8;
  constexpr double least_visits = 4;
  constexpr double widest = 0.4;
  constexpr double least_held = 0.9;
  std::vector<double> sizes;
  std::vector<double> cuts;
  for (const Event& event : result.events) {
    if (!is_of_level(event)) continue;
    sizes.push_back(std::abs(event.size)), cuts.push_back(event.time);
    if (!is_step(event)) cuts.push_back(event.end);
  }
  if (cuts.size() < least_steps || !result.model.is_first_derivative()) return 0;
  std::ranges::sort(cuts);
  const bool has_own_column =
      result.parts.cols() > 0 && !multiplies(result.model) && !are_counts(result.model.noise);
  std::vector<std::vector<double>> stretches(cuts.size() + 1);
  for (Index row = 0; row < result.mean.size(); ++row)
    stretches[std::ranges::upper_bound(cuts, times.empty() ? double(row) : times[row]) -
              cuts.begin()]
        .push_back(has_own_column ? result.parts(row, 0) : result.mean[row]);
  std::vector<double> values;
  for (const std::vector<double>& stretch : stretches) {
    if (!stretch.empty()) values.push_back(median(stretch));
  }
  std::ranges::sort(sizes);
  const double width = widest * sizes[sizes.size() / 4];
  const auto all = double(values.size());
  std::ranges::sort(values);
  int count = 0;
  while (double(values.size()) > (1 - least_held) * all) {
    Index first = 0;
    Index most = 0;
    for (Index k = 0; k < std::ssize(values); ++k) {
      const Index within = std::ranges::upper_bound(values, values[k] + width) - values.begin() - k;
      if (within > most) first = k, most = within;
    }
    const double middle = values[first + most / 2];
    // Values just beside a group show that it is none.
    if (std::ranges::count_if(values,
                              [&](double x) { return std::abs(x - middle) < 1.5 * width; }) *
            least_held >
        double(most))
      return 0;
    values.erase(values.begin() + first, values.begin() + first + most);
    if (++count * least_visits > all || count > most_levels) return 0;
  }
  return count > 1 ? count : 0;
}

inline void note_recurrence(const Column& times, Denoised& result) {
  if (const int count = recurring_levels(result, times); count > 0)
    result.notes.push_back(
        concatenate("the steps move among ", count,
                    " recurring levels; --levels auto (in Python, levels='auto') gives their "
                    "states, dwells and rates, and finds briefer visits"));
}

}  // namespace saltus::detail
