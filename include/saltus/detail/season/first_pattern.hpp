#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include <saltus/detail/sum/samples.hpp>
#include <saltus/model/season.hpp>

/// A robust first estimate of a season's pattern, which needs no model.
namespace saltus::detail {

inline bool is_whole(double steps) { return std::abs(std::remainder(steps, 1)) < 1e-6 * steps; }

/// A season whose pattern is 0, with a value for each phase that the samples have.
inline Season with_phases(Season season, const Samples& samples) {
  constexpr double most_values = 10080;  // a week of minutes
  constexpr double fine = 64;            // samples that fall between fewer values need finer ones
  const double step = samples.typical_step();
  const double steps = season.period / step;
  if (steps < 1.5)
    refuse("a season's period of ", season.period, " is under two steps, which are ", step,
           " each");
  if (season.period > samples.span())
    refuse("a season's period of ", season.period, " is longer than the data");
  const int days = calendar_days(season);
  const double least = is_whole(steps) || days > 0 ? 0 : std::min(4 * steps, fine);
  const double size = days > 0 && step < 1.5 * season.calendar.day
                          ? days
                          : std::round(std::clamp(steps, least, most_values));
  season.pattern.assign(std::size_t(size), 0), season.sds.clear();
  season.origin =
      std::remainder(season.calendar.local(samples[0].time),
                     days > 0 ? std::min(step, season.calendar.day) : season.period / size);
  return season;
}

/// Gathers values by the nearest phase of a pattern.
class Folding {
 public:
  Folding(const Season& season, const std::vector<double>& times) : size_(season.pattern.size()) {
    for (const double time : times) {
      const Phase phase(season, time);
      phases_.push_back(phase.share < 0.5 ? phase.before : phase.after);
    }
  }

  [[nodiscard]] std::vector<double> medians(const std::vector<double>& values) const {
    std::vector<std::vector<double>> gathered(size_);
    for (std::size_t i = 0; i < values.size(); ++i) gathered[phases_[i]].push_back(values[i]);
    // A phase that was not seen takes the value before it.
    std::vector<double> middles(size_);
    for (std::size_t j = 0; j < 2 * size_; ++j) {
      const std::vector<double>& own = gathered[j % size_];
      if (own.empty() || j < size_)
        middles[j % size_] = own.empty() ? middles[(j + size_ - 1) % size_] : median(own);
    }
    return middles;
  }

  /// A median of few leaves one of them no error at all, so the values near it are averaged.
  [[nodiscard]] std::vector<double> robust_means(const std::vector<double>& values) const {
    std::vector<double> means = medians(values);
    const std::vector<double> misses = less(values, means);
    const double reach = 4 * usual_size(misses);
    std::vector<double> counts(size_);
    for (const std::size_t j : phases_) ++counts[j];
    for (std::size_t i = 0; i < misses.size(); ++i)
      means[phases_[i]] += std::clamp(misses[i], -reach, reach) / counts[phases_[i]];
    return means;
  }

  [[nodiscard]] std::vector<double> less(std::vector<double> values,
                                         const std::vector<double>& pattern) const {
    for (std::size_t i = 0; i < values.size(); ++i) values[i] -= pattern[phases_[i]];
    return values;
  }

  /// The pattern whose changes are the median ones between neighbouring phases, less any slope.
  /// Where there is little noise, it holds nothing of a step or a drift.
  [[nodiscard]] std::vector<double> summed_changes(const std::vector<double>& values) const {
    std::vector<std::vector<double>> gathered(size_);
    for (std::size_t i = 1; i < values.size(); ++i) {
      if (phases_[i] == (phases_[i - 1] + 1) % size_)
        gathered[phases_[i]].push_back(values[i] - values[i - 1]);
    }
    std::vector<double> pattern(size_);
    const auto centre = [&] {
      const double mean = std::accumulate(pattern.begin(), pattern.end(), 0.0) / double(size_);
      for (double& value : pattern) value -= mean;
    };
    for (std::size_t j = 0; j < size_; ++j)
      pattern[j] = gathered[j].empty() ? 0 : median(gathered[j]);
    centre();
    std::partial_sum(pattern.begin(), pattern.end(), pattern.begin());
    centre();
    return pattern;
  }

  /// The median size of those that are not 0.
  static double usual_size(std::vector<double> misses) {
    std::erase(misses, 0.0);
    for (double& miss : misses) miss = std::abs(miss);
    return misses.empty() ? 0 : median(std::move(misses));
  }

 private:
  std::size_t size_;
  std::vector<std::size_t> phases_;
};

/// Each value less the mean over the period about it.
inline std::vector<double> about_period_mean(const std::vector<double>& times,
                                             std::vector<double> values, double period,
                                             double step) {
  std::vector<double> sums{0};
  for (const double origin = values[0]; double& value : values)
    sums.push_back(sums.back() + (value -= origin));
  for (std::size_t i = 0, first = 0, end = 0; i < times.size(); ++i) {
    const double from =
        std::max(times[0], std::min(times[i] - period / 2, times.back() + step - period));
    while (times[first] < from - step / 4) ++first;
    while (end < times.size() && (end <= i || times[end] < from + period - step / 4)) ++end;
    values[i] -= (sums[end] - sums[first]) / double(end - first);
  }
  return values;
}

/// Takes out of the values each step that does not recur at its phase. Left in, a share of it would
/// pass into the pattern, and from there as a false step into every other period.
inline void take_out_lone_steps(const Folding& folding, const std::vector<double>& residuals,
                                std::vector<double>& values) {
  constexpr Index width = 8;  // samples on either side; a step of 3 sds is then 6 of the contrast's
  constexpr double least = 6;  // median sizes, which is 4 sds
  const Index count = std::ssize(values);
  std::vector<double> contrasts(count);
  for (Index i = width; i + width <= count; ++i) {
    for (Index k = 0; k < width; ++k)
      contrasts[i] += (residuals[i + k] - residuals[i - 1 - k]) / width;
  }
  contrasts = folding.less(contrasts, folding.medians(contrasts));
  const double threshold = least * Folding::usual_size(contrasts);
  const auto size = [](double contrast) { return std::abs(contrast); };
  double level = 0;
  for (Index i = width; i < count; ++i) {
    if (i + width <= count && size(contrasts[i]) > threshold &&
        std::ranges::max_element(&contrasts[i - width], &contrasts[i] + width, {}, size) ==
            &contrasts[i])
      level += contrasts[i];
    values[i] -= level;
  }
}

/// How far nine in ten of the changes between values are from their median, at most.
inline double roughness_of(std::vector<double> values) {
  std::adjacent_difference(values.begin(), values.end(), values.begin());
  const double middle = median(values);
  for (double& change : values) change = std::abs(change - middle);
  const auto place = values.begin() + 9 * (std::ssize(values) - 1) / 10;
  return std::ranges::nth_element(values, place), *place;
}

/// Of one roughness to another, if noise cannot make the difference; a margin.
inline constexpr double plainly_less = 0.1;

/// At the season's phases. The samples are all observed.
inline std::vector<double> first_pattern(const Season& season, const Samples& samples) {
  const std::vector<double> times = samples.column(&Sample::time);
  const Folding folding(season, times);
  const auto pattern_of = [&](const std::vector<double>& values) {
    return folding.robust_means(
        about_period_mean(times, values, season.period, samples.typical_step()));
  };
  std::vector<double> values = samples.column(&Sample::value);
  take_out_lone_steps(folding, folding.less(values, pattern_of(values)), values);
  const std::vector<double> folded = pattern_of(values);
  // Summing changes adds up their noise, so it must leave far less of it.
  const auto roughness = [&](const std::vector<double>& pattern) {
    return roughness_of(folding.less(samples.column(&Sample::value), pattern));
  };
  const std::vector<double> summed = folding.summed_changes(samples.column(&Sample::value));
  return roughness(summed) < plainly_less * roughness(folded) ? summed : folded;
}

inline Season with_first_pattern(Season season, const Samples& samples) {
  season = with_phases(std::move(season), samples);
  season.pattern = first_pattern(season, samples);
  return season;
}

}  // namespace saltus::detail
