#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <vector>

#include <saltus/model/noise.hpp>

namespace saltus::detail {

inline void require_all_finite(std::string_view name, const Column& values) {
  for (Index i = 0; i < values.size(); ++i) {
    if (!std::isfinite(values[i])) refuse(name, "[", i, "] must be finite, but is ", values[i]);
  }
}

/// The indices of `times` in order of time; equal times keep their order.
inline std::vector<Index> time_order(const Column& times) {
  std::vector<Index> order(std::size_t(times.size()));
  std::iota(order.begin(), order.end(), 0);
  if (!std::ranges::is_sorted(times)) {
    std::sort(order.begin(), order.end(),
              [&](Index a, Index b) { return times[a] != times[b] ? times[a] < times[b] : a < b; });
  }
  return order;
}

/// By a key, and in their present order where that ties. Under Clang, libstdc++ 12's stable_sort
/// would warn of a deprecated function.
template <std::movable T, std::invocable<const T&> Key>
void sort_stably(std::vector<T>& items, const Key& key) {
  std::vector<double> keys(items.size());
  std::ranges::transform(items, keys.begin(), key);
  std::vector<T> sorted;
  sorted.reserve(items.size());
  for (const Index place : time_order(keys)) sorted.push_back(std::move(items[place]));
  items = std::move(sorted);
}

inline double median(std::vector<double> values) {
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

/// The median absolute deviation, scaled to be the sd of a Gaussian.
inline double robust_sd(std::vector<double> values) {
  const double centre = median(values);
  for (double& value : values) value = std::abs(value - centre);
  return median(std::move(values)) / 0.6745;
}

/// Checked input as engines want it: strictly increasing *points*, each with at most one
/// observation, and the way back to the caller's *rows*. Input already in that form is not copied.
///
/// Repeated measurements become their precision-weighted mean. Noise levels here are relative:
/// engines multiply them by the noise policy's `sd`.
class Timeline {
 public:
  Timeline(Column times, Column values, Column levels, const Column& at = {})
      : times_(std::move(times)), values_(std::move(values)), levels_(std::move(levels)) {
    validate();
    require_all_finite("at", at);
    const bool increasing =
        std::ranges::adjacent_find(times_, std::greater_equal{}) == times_.end();
    if (!increasing || !at.empty()) merge(at);
    if (!std::isfinite(time(size() - 1) - time(0))) refuse("the range of the times overflows");
  }

  [[nodiscard]] Index size() const { return values_.size(); }
  [[nodiscard]] double time(Index i) const { return times_.empty() ? double(i) : times_[i]; }
  [[nodiscard]] double step(Index i) const {
    return times_.empty() ? 1 : times_[i] - times_[i - 1];
  }
  [[nodiscard]] double value(Index i) const { return values_[i]; }
  [[nodiscard]] bool observed(Index i) const { return !std::isnan(values_[i]); }
  [[nodiscard]] double level(Index i) const { return levels_.empty() ? 1 : levels_[i]; }
  [[nodiscard]] bool has_levels() const { return !levels_.empty(); }
  [[nodiscard]] Index observation_count() const { return observation_count_; }
  [[nodiscard]] Index observed_points() const { return observation_count_ - Index(repeats_); }
  [[nodiscard]] bool is_complete() const { return observed_points() == size(); }
  [[nodiscard]] const Column& values() const { return values_; }

  /// The point at the data's first time, where a start condition applies.
  [[nodiscard]] Index origin() const { return origin_; }

  [[nodiscard]] bool rows_are_points() const { return point_of_row_.empty(); }
  [[nodiscard]] Index rows() const {
    return rows_are_points() ? size() : std::ssize(point_of_row_);
  }
  [[nodiscard]] Index point_of_row(Index row) const {
    return rows_are_points() ? row : point_of_row_[std::size_t(row)];
  }
  [[nodiscard]] bool wanted(Index i) const { return wanted_.empty() || wanted_[std::size_t(i)]; }

  /// Calls visit(value, level) for each measurement at point i, before any merging.
  template <std::invocable<double, double> Visit>
  void for_each_measurement(Index i, const Visit& visit) const {
    if (measurements_.empty()) {
      if (observed(i)) visit(value(i), level(i));
      return;
    }
    auto at = std::partition_point(measurements_.begin(), measurements_.end(),
                                   [i](const Measurement& m) { return m.point < i; });
    for (; at != measurements_.end() && at->point == i; ++at) visit(at->value, at->level);
  }

  /// Σ ((y − merged y) / level)² over repeated measurements.
  [[nodiscard]] double scatter() const { return scatter_; }

  /// The part of the Gaussian log-likelihood that merging leaves out.
  [[nodiscard]] double log_likelihood_of_repeats(double sd) const {
    return log_level_ratio_ -
           0.5 * (scatter_ / (sd * sd) + repeats_ * (log_two_pi + 2 * std::log(sd)));
  }

  /// The median time between observations; 1 if there is only one.
  [[nodiscard]] double typical_step() const {
    return median_step([this](Index i) { return observed(i); });
  }

  /// The median time between the data's rows, missing or not.
  [[nodiscard]] double typical_spacing() const {
    return median_step([this](Index i) { return given_.empty() || given_[i]; });
  }

  /// The observed points alone: all of them, or the middle `most`.
  [[nodiscard]] Timeline observed_only(Index most = std::numeric_limits<Index>::max()) const {
    std::vector<double> times;
    std::vector<double> values;
    std::vector<double> levels;
    for (Index i = 0, skip = (observed_points() - most) / 2; i < size() && std::ssize(times) < most;
         ++i) {
      if (!observed(i) || skip-- > 0) continue;
      times.push_back(time(i));
      values.push_back(value(i));
      if (has_levels()) levels.push_back(level(i));
    }
    return {std::move(times), std::move(values), std::move(levels)};
  }

  void require_nothing_before_origin() const {
    if (origin_ > 0) {
      refuse("the time ", time(0), " comes before the zero start at ", time(origin_));
    }
  }

 private:
  [[nodiscard]] double median_step(const std::function<bool(Index)>& counts) const {
    if (times_.empty() && is_complete()) return 1;
    std::vector<double> steps;
    const Index stride = 1 + size() / 20000;  // a sample of them is as good
    for (Index i = 0; i < size(); i += stride == 1 ? 1 : stride + i % 3) {
      if (!counts(i)) continue;
      Index next = i + 1;
      while (next < size() && !counts(next)) ++next;
      if (next < size()) steps.push_back(time(next) - time(i));
    }
    return steps.empty() ? 1 : median(std::move(steps));
  }

  void validate() {
    if (values_.empty()) refuse("there is no data");
    if (!levels_.empty() && levels_.size() != size()) {
      refuse("there are ", levels_.size(), " noise levels or weights but ", size(), " values");
    }
    require_all_finite("time", times_);
    for (Index i = 0; i < size(); ++i) {
      if (!(std::abs(values_[i]) <= 1e150)) {
        if (!observed(i)) continue;
        refuse("value[", i, "] is ", values_[i], "; a value is NaN (missing) or within 1e150 of 0");
      }
      ++observation_count_;
      if (!(level(i) > 0 && level(i) < infinity)) {
        refuse("noise level[", i, "] must be positive and finite, but is ", level(i));
      }
    }
    if (observation_count_ == 0) refuse("there is no data: all ", size(), " values are missing");
  }

  void merge(const Column& at) {
    const Index given = size();
    std::vector<double> all_times(std::size_t(given + at.size()));
    for (Index i = 0; i < given; ++i) all_times[std::size_t(i)] = time(i);
    std::ranges::copy(at, all_times.begin() + given);

    std::vector<double> times;
    std::vector<double> values;
    std::vector<double> levels;
    point_of_row_.resize(std::size_t(at.empty() ? given : at.size()));
    origin_ = -1;
    for (const Index i : time_order(all_times)) {
      if (times.empty() || all_times[std::size_t(i)] > times.back()) {
        times.push_back(all_times[std::size_t(i)]);
        values.push_back(not_a_number);
        levels.push_back(1);
        wanted_.push_back(false);
        given_.push_back(i < given);
      }
      const Index point = std::ssize(times) - 1;
      if (at.empty() || i >= given) {
        point_of_row_[std::size_t(at.empty() ? i : i - given)] = point;
        wanted_.back() = true;
      }
      if (i < given && origin_ < 0) origin_ = point;
      if (i >= given || !observed(i)) continue;
      absorb(value(i), level(i), values.back(), levels.back());
      measurements_.push_back({point, value(i), level(i)});
    }
    if (repeats_ == 0) measurements_ = std::vector<Measurement>();
    times_ = std::move(times);
    values_ = std::move(values);
    if (has_levels() || repeats_ > 0) levels_ = std::move(levels);
  }

  void absorb(double value, double level, double& merged_value, double& merged_level) {
    if (std::isnan(merged_value)) {
      merged_value = value;
      merged_level = level;
      return;
    }
    const double spread = std::hypot(level, merged_level);
    scatter_ += square((value - merged_value) / spread);
    log_level_ratio_ -= std::log(spread);
    repeats_ += 1;
    merged_value += (value - merged_value) * square(merged_level / spread);
    merged_level *= level / spread;
  }

  struct Measurement {
    Index point;
    double value, level;
  };

  Column times_, values_, levels_;
  std::vector<Measurement> measurements_;  // kept only if some time is repeated
  std::vector<Index> point_of_row_;
  std::vector<bool> wanted_, given_;
  Index origin_ = 0, observation_count_ = 0;
  double scatter_ = 0, log_level_ratio_ = 0, repeats_ = 0;
};

/// The timeline whose noise levels stand for the weights.
inline Timeline weighted_timeline(const Column& times, const Column& values, const Column& weights,
                                  const Column& levels) {
  if (weights.empty()) return {times, values, levels};
  if (!levels.empty()) refuse("give weights or a noise level for each sample, not both");
  if (weights.size() != values.size())
    refuse("there are ", weights.size(), " weights but ", values.size(), " values");
  std::vector<double> kept(values.begin(), values.end());
  std::vector<double> from_weights(kept.size());
  for (Index i = 0; i < values.size(); ++i) {
    if (!(weights[i] >= 0 && weights[i] < 1e100) && !std::isnan(values[i])) {
      refuse("weight[", i, "] must lie in [0, 1e100), but is ", weights[i]);
    }
    if (weights[i] == 0) kept[i] = not_a_number;
    from_weights[i] = 1 / std::sqrt(weights[i]);
  }
  return {times, std::move(kept), std::move(from_weights)};
}

}  // namespace saltus::detail
