#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/automatic/detail/value_kinds.hpp>
#include <saltus/detail/sum/layout.hpp>
#include <saltus/detail/trace/units.hpp>

namespace saltus::detail {

/// What can be read off a trace before any fit, for starting values and bounds.
struct TraceScales {
  double step, span, count;
  double level;      ///< The typical relative noise level.
  double roughness;  ///< The sd of white noise with the data's typical differences.
  double spread, range, centre;
  double rounding = 0;  ///< The sd of the rounding error, if the values lie on a grid.
  double spike = 0;     ///< The largest distance of a value from the median of its neighbourhood.
  double skew = 0;      ///< By how many sds large rises outweigh large falls.

  explicit TraceScales(const Samples& samples) {
    const Frame frame(samples);
    const Timeline line = samples.timeline();
    step = frame.step, span = frame.span, count = double(samples.observations()),
    level = frame.level;
    // A steep trend inflates the first differences, but not the second.
    roughness = Units(line, StateSpace(Derivative<1>{}), 0).size;
    if (line.observed_points() > 4)
      roughness = std::min(roughness, Units(line, StateSpace(Derivative<2>{}), 0).size);
    spread = std::max(frame.spread, roughness);
    range = std::max(frame.range, roughness);
    const std::vector<double> values = samples.column(&Sample::value);
    centre = median(values);
    if (!samples.has_instrument())
      rounding = grid_of(values, least_grid_recurrences) / std::sqrt(12);
    skew = skew_of(values);
    for (std::size_t i = 0; i + 7 <= values.size(); ++i) {
      std::array<double, 7> neighbours{};
      std::copy_n(&values[i], neighbours.size(), neighbours.begin());
      std::ranges::nth_element(neighbours, neighbours.begin() + 3);
      spike = std::max(spike, std::abs(values[i + 3] - neighbours[3]));
    }
    for (std::size_t lag = 1; lag == 1 || (lag <= 256 && 4 * lag < values.size()); lag *= 2)
      variogram_.push_back(spread_at(values, lag));
  }

  /// The sd of white noise with the data's typical change over about so many steps, less its trend.
  [[nodiscard]] double roughness_over(double steps) const {
    return std::max(roughness, variogram_[std::clamp<Index>(std::lround(std::log2(steps)), 0,
                                                            std::ssize(variogram_) - 1)]);
  }

  /// Whether the data change so smoothly from sample to sample that they may have been filtered.
  [[nodiscard]] bool is_smooth() const { return roughness_over(1) > 1.5 * roughness; }

  /// Whether they are smooth, but go no further in many steps than in a few, as filtered noise
  /// does.
  [[nodiscard]] bool is_filtered_noise() const {
    return is_smooth() && count > 256 && roughness_over(64) < 1.5 * roughness_over(16);
  }

  /// A stationary part is signal if its correlation time exceeds this: the trace then shows its
  /// course, rather than only its statistics.
  [[nodiscard]] double longest_noise_memory() const { return std::max(10 * step, span / 30); }

  /// The rate of one jump in twenty steps, or of a few in a short trace.
  [[nodiscard]] double most_rate() const { return std::max(0.05 / step, 3 / span); }

 private:
  /// Of the changes over two steps, which hold a jump that has a rise time too.
  static double skew_of(const std::vector<double>& values) {
    std::vector<double> changes{0};
    for (std::size_t i = 2; i < values.size(); i += 2) changes.push_back(values[i] - values[i - 2]);
    const double centre = median(changes);
    const double cap = 6 * robust_sd(changes);
    double sum = 0;
    double squares = 1e-300;
    for (const double change : changes) {
      const double z = cap > 0 ? std::clamp((change - centre) / cap, -1.0, 1.0) : 0;
      sum += z * z * z, squares += square(z * z * z);
    }
    return sum / std::sqrt(squares);
  }

  static double spread_at(const std::vector<double>& values, std::size_t lag) {
    std::vector<double> changes{0};
    for (std::size_t i = lag; i < values.size(); i += 1 + values.size() / 10000)
      changes.push_back(values[i] - values[i - lag]);
    return robust_sd(std::move(changes)) / std::numbers::sqrt2;
  }

  std::vector<double> variogram_;
};

}  // namespace saltus::detail
