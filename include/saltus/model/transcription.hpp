#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include <saltus/model/observations.hpp>
#include <saltus/model/timeline.hpp>

namespace saltus {

/// How readings were written down.
struct Transcription {
  bool is_held = false;  ///< Whether a value that equals the one before is that reading again.
  double modulus = 0;    ///< At which values wrap, such as 360 for a heading; 0 if they do not.

  [[nodiscard]] bool is_plain() const { return !is_held && modulus == 0; }
};

namespace detail {

/// The latest readings of something that may turn steadily, such as a shaft.
class Rotation {
 public:
  void add(double time, double value) { latest_[count_++ % latest_.size()] = {time, value}; }

  /// How far it has gone in a gap that ends at `time`: 0 if there was none, or unless each quarter
  /// of the latest readings shows about the same rate, which noise does once in 300 times.
  [[nodiscard]] double across_gap(double time) const {
    constexpr double least_gap = 2;   // mean steps
    constexpr double most_ratio = 2;  // between those rates
    const std::size_t quarter = (std::clamp<std::size_t>(count_, 1, latest_.size()) - 1) / 4;
    const auto back = [&](std::size_t k) { return latest_[(count_ - 1 - k) % latest_.size()]; };
    const auto rate = [&](std::size_t from, std::size_t to) {
      return (back(to).value - back(from).value) / (back(to).time - back(from).time);
    };
    const double gap = time - back(0).time;
    if (quarter == 0 ||
        gap * double(4 * quarter) <= least_gap * (back(0).time - back(4 * quarter).time))
      return 0;
    const double mean = rate(4 * quarter, 0);
    for (std::size_t k = 0; k < 4; ++k) {
      const double ratio = rate((k + 1) * quarter, k * quarter) / mean;
      if (!(ratio * most_ratio > 1 && ratio < most_ratio)) return 0;
    }
    return mean * gap;
  }

 private:
  struct Point {
    double time, value;
  };

  std::array<Point, 33> latest_{};
  std::size_t count_ = 0;
};

/// Turns values, in order of time, back into readings.
class Transcriber {
 public:
  explicit Transcriber(const Transcription& how = {}) : how_(how) {
    require_within("the modulus", how.modulus, 0, 1e150);
  }

  double operator()(double time, double value) {
    if (!std::isfinite(value)) return value;
    if (std::exchange(previous_, value) == value && how_.is_held) return not_a_number;
    if (how_.modulus == 0) return value;
    // The centre follows the values over a few samples, so that no outlier takes it round.
    constexpr double pull = 1.0 / 3;
    centre_ = std::isnan(centre_) ? value : centre_ + rotation_.across_gap(time);
    value -= how_.modulus * std::round((value - centre_) / how_.modulus);
    centre_ += pull * (value - centre_);
    rotation_.add(time, value);
    return value;
  }

 private:
  Transcription how_;
  double previous_ = not_a_number, centre_ = not_a_number;
  Rotation rotation_;
};

}  // namespace detail

/// The data as they were read: a held reading's repeats are missing, and values that wrap are
/// continued from the first. They may move by up to a sixth of the modulus in every step, and
/// across a gap a steady rotation is taken to go on.
template <Data D>
Observations<> readings(const D& data, const Transcription& how) {
  Observations<> given = detail::as_doubles(data);
  if (how.is_plain()) return given;
  std::vector<double> values(given.values().begin(), given.values().end());
  detail::Transcriber read(how);
  if (given.times().empty()) {
    for (double time = 0; double& value : values) value = read(time++, value);
    return Observations<>(std::move(values));
  }
  detail::require_all_finite("time", given.times());
  for (const detail::Index row : detail::time_order(given.times()))
    values[row] = read(given.times()[row], values[row]);
  return {given.times(), std::move(values)};
}

}  // namespace saltus
