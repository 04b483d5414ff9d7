#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/detail/sum/layout.hpp>
#include <saltus/detail/trace/grid.hpp>
#include <saltus/detail/trace/spikes.hpp>
#include <saltus/detail/trace/subsets.hpp>
#include <saltus/detail/trace/units.hpp>

namespace saltus::detail {

/// Whether the sizes of the differences change along the trace by more than chance: a score test,
/// which spares most traces the cost of a noise profile.
inline bool roughness_may_change(const Samples& samples) {
  constexpr double clip = 3;       // median sizes, which keeps steps and outliers out
  constexpr double overlap = 1.5;  // neighbouring differences share a sample; 1 + 2ρ of their sizes
  constexpr double least_sds = 2.5;  // a profile with strong odds shows by 4 or more
  std::vector<double> sums;
  for (Index i = 1; i < samples.size(); ++i)
    sums.push_back(samples[i].value - samples[i - 1].value);
  if (sums.empty()) return false;
  const double slope = median(sums);
  for (double& size : sums) size = std::abs(size - slope);
  const double most = clip * median(sums);
  const auto count = double(sums.size());
  double mean = 0;
  double variance = 0;
  for (double& size : sums) mean += (size = std::min(size, most)) / count;
  for (double& size : sums) variance += overlap * square(size -= mean) / count;
  for (double length = 2; sums.size() >= 4; length *= 2) {
    double squares = 0;
    for (std::size_t k = 0; 2 * k + 1 < sums.size(); ++k)
      squares += square(sums[k] = sums[2 * k] + sums[2 * k + 1]);
    sums.resize(sums.size() / 2);
    const auto blocks = double(sums.size());
    if (squares > length * variance * (blocks + least_sds * std::sqrt(2 * blocks))) return true;
  }
  return false;
}

/// What can be read off a trace before any fit, for starting values and bounds.
struct TraceScales {
  double step, span, count;
  double traces;     ///< Each of which has that span, on average.
  double level;      ///< The typical relative noise level.
  double roughness;  ///< The sd of white noise with the data's typical differences.
  double spread, range, centre;
  double resolution;    ///< The floor of them all.
  double rounding = 0;  ///< The sd of the rounding error, if the values lie on a grid.
  double spike = 0;     ///< The largest distance of a value from the median of its neighbourhood.

  /// The steps within which filtered noise is taken to forget; a choice.
  static constexpr double filter_memory = 16;

  explicit TraceScales(const Samples& samples) {
    const Frame frame(samples);
    constexpr Index most_ranked = 100000;  // differences, whose median is then good to ½ %
    const Timeline line = subset_for(infinity, samples, most_ranked).timeline();
    step = frame.step, span = frame.span, count = double(samples.observations()),
    level = frame.level, traces = double(samples.trace_count());
    // A steep trend inflates the first differences, but not the second.
    roughness = Units(line, StateSpace(Derivative<1>{}), 0).size;
    constexpr Index too_few = 4;  // points, whose two second differences have no robust spread
    if (line.observed_points() > too_few)
      roughness = std::min(roughness, Units(line, StateSpace(Derivative<2>{}), 0).size);
    const std::vector<double> values = samples.column(&Sample::value);
    resolution = samples.resolution();
    if (!samples.has_instrument()) rounding = rounding_of(samples);
    // Most changes are alike where there is no noise, and the others are then all jumps.
    if (!samples.has_instrument() && rounding == 0 && spread_at(values, 1) < resolution)
      roughness = 0;
    roughness = std::max(roughness, resolution);
    spread = std::max(frame.spread, roughness);
    range = std::max(frame.range, roughness);
    centre = median(values);
    spike = largest_spike(values);
    constexpr std::size_t longest_lag = 256;  // above the 171 steps that `with_poles` asks for
    constexpr std::size_t least_spans = 4;    // of a lag in the trace, for a spread of its changes
    for (std::size_t lag = 1; lag == 1 || (lag <= longest_lag && least_spans * lag < values.size());
         lag *= 2)
      variogram_.push_back(spread_at(values, lag));
  }

  /// The sd of white noise with the data's typical change over about so many steps, less its trend.
  [[nodiscard]] double roughness_over(double steps) const {
    return std::max(roughness, variogram_[std::clamp<Index>(std::lround(std::log2(steps)), 0,
                                                            std::ssize(variogram_) - 1)]);
  }

  /// Whether the data change so smoothly from sample to sample that they may have been filtered.
  [[nodiscard]] bool is_smooth() const {
    // A margin above white noise's 1, and the 1.22 of a random walk.
    constexpr double smooth_ratio = 1.5;
    return roughness_over(1) > smooth_ratio * roughness;
  }

  /// Whether they are smooth, but turn within a filter's memory, as a slow curve does not.
  [[nodiscard]] bool may_be_filtered() const {
    constexpr double least_ratio = 1.3;  // a cutoff at a fifth of the sampling rate gives 1.44
    return roughness_over(1) > least_ratio * roughness &&
           roughness_over(filter_memory) < 0.7 * filter_memory * roughness_over(1);
  }

  /// Whether they are smooth, but go no further in many steps than in a few, as filtered noise
  /// does.
  [[nodiscard]] bool is_filtered_noise() const {
    constexpr double long_lag = 4 * filter_memory;
    constexpr double least_count = 4 * long_lag;  // for the variogram to reach that lag
    constexpr double level_ratio = 1.5;  // midway from stationary noise's 1 to a random walk's 2
    return is_smooth() && count > least_count &&
           roughness_over(long_lag) < level_ratio * roughness_over(filter_memory);
  }

  /// A stationary part is signal if its correlation time exceeds this: the trace then shows its
  /// course, rather than only its statistics.
  [[nodiscard]] double longest_noise_memory() const {
    // All are conventions, since the data cannot say what is signal.
    constexpr double usual_steps = 10;
    constexpr double least_memories = 10;  // correlation times in the trace
    constexpr double most_memories = 30;
    return std::clamp(usual_steps * step, span / most_memories, span / least_memories);
  }

  /// The rate of one jump in twenty steps, or of a few in a short trace.
  [[nodiscard]] double most_rate() const {
    constexpr double per_step = 0.05;  // a choice of where jumps end and a wander begins
    constexpr double per_trace = 3;    // the larger below 60 steps
    return std::max(per_step / step, per_trace / span);
  }

 private:
  static double spread_at(const std::vector<double>& values, std::size_t lag) {
    // If independent, they give a robust sd to about 1 %.
    constexpr std::size_t most_changes = 10000;
    std::vector<double> changes{0};
    for (std::size_t i = lag; i < values.size(); i += 1 + values.size() / most_changes)
      changes.push_back(values[i] - values[i - lag]);
    return robust_sd(std::move(changes)) / std::numbers::sqrt2;
  }

  std::vector<double> variogram_;
};

}  // namespace saltus::detail
