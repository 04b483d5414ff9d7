#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/detail/sum/solver.hpp>
#include <saltus/estimators/detail/prominence.hpp>

/// Sizes in per cent of the level.
namespace saltus::detail {

/// The estimate of a signal without its seasons, or of its logarithm if the model multiplies.
struct TrendLevel {
  static constexpr double clear_sds = 3;  ///< Which a level of 0 seldom reaches anywhere.

  Column mean{}, sd{};

  /// 0 where it may be 0.
  [[nodiscard]] int sign_at(Index row) const {
    return std::abs(mean[row]) > clear_sds * sd[row] ? int(std::copysign(1, mean[row])) : 0;
  }

  [[nodiscard]] bool changes_sign() const {
    std::array<bool, 3> has{};
    for (Index row = 0; row < mean.size(); ++row) has.at(1 + sign_at(row)) = true;
    return has[0] && has[2];
  }
};

/// Of a `bare` model, at samples that are all observed.
template <Deferred = void>
TrendLevel levels_of(const SumModel& model, const Samples& samples) {
  Marginals signal = solve_sum(model, samples, {.tolerance = coarse_tolerance}).signal;
  return {std::move(signal.mean), std::move(signal.sd)};
}

/// Gives the events their `percent`. If the model multiplies, those of its logarithm also become
/// those of the values, but for a coefficient's; and so do the kinks of a log rate or of log odds.
inline void tell_in_per_cent(const SumModel& model, const Column& times, const TrendLevel& levels,
                             const EventOptions& options, std::vector<Event>& events) {
  if (!model.has_response() && levels.changes_sign()) {
    if (options.least_percent)
      refuse("the level changes its sign, so a least size in per cent has no meaning");
    return;
  }
  for (Event& event : events) {
    const Index row = row_at(times, event.earliest);
    if (model.multiplies && event.kind != EventKind::coefficient) {
      const double level = std::exp(levels.mean[row]);
      const double share = is_of_level(event) ? std::expm1(event.size) : event.size;
      if (is_of_trend(event)) event.percent = 100 * share;
      event.size = level * share, event.size_sd *= level * (is_of_level(event) ? 1 + share : 1);
      continue;
    }
    if (model.instrument && is_kink(event)) {
      const double gain = model.instrument->gain_at(levels.mean[row]);
      event.size *= gain, event.size_sd *= gain;
    }
    if (is_of_trend(event) && (model.has_response() || levels.sign_at(row) != 0)) {
      event.percent = 100 * event.size / std::abs(levels.mean[row]);
    }
  }
}

}  // namespace saltus::detail
