#pragma once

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

/// Turns values, in order of time, back into readings.
class Transcriber {
 public:
  explicit Transcriber(const Transcription& how = {}) : how_(how) {
    require_within("the modulus", how.modulus, 0, 1e150);
  }

  double operator()(double value) {
    if (!std::isfinite(value)) return value;
    if (std::exchange(previous_, value) == value && how_.is_held) return not_a_number;
    if (how_.modulus == 0) return value;
    // The centre follows the values over a few samples, so that no outlier takes it round.
    constexpr double pull = 1.0 / 3;
    if (std::isnan(centre_)) centre_ = value;
    value -= how_.modulus * std::round((value - centre_) / how_.modulus);
    centre_ += pull * (value - centre_);
    return value;
  }

 private:
  Transcription how_;
  double previous_ = not_a_number, centre_ = not_a_number;
};

}  // namespace detail

/// The data as they were read: a held reading's repeats are missing, and values that wrap are
/// continued from the first. They may move by up to a sixth of the modulus in every step.
template <Data D>
Observations<> readings(const D& data, const Transcription& how) {
  Observations<> given = detail::as_doubles(data);
  if (how.is_plain()) return given;
  std::vector<double> values(given.values().begin(), given.values().end());
  detail::Transcriber read(how);
  if (given.times().empty()) {
    for (double& value : values) value = read(value);
    return Observations<>(std::move(values));
  }
  detail::require_all_finite("time", given.times());
  for (const detail::Index row : detail::time_order(given.times())) values[row] = read(values[row]);
  return {given.times(), std::move(values)};
}

}  // namespace saltus
