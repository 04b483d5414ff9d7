#pragma once

#include <algorithm>
#include <concepts>
#include <string>
#include <vector>

#include "support/common.hpp"

inline VectorXd white_noise(Index count, double sd, std::uint64_t seed) {
  return simulate(drift(), even_times(count), GaussianNoise{sd}, seed).value;
}

template <std::invocable<Index> F>
VectorXd tabulated(Index count, const F& value_at) {
  return VectorXd::NullaryExpr(count, [&](Index i) { return double(value_at(i)); });
}

inline VectorXd poisson_counts(const VectorXd& rates, std::uint64_t seed) {
  Random random(seed);
  VectorXd counts = rates;
  for (double& count : counts) count = count > 0 ? std::poisson_distribution(count)(random) : 0;
  return counts;
}

inline bool any_holds(const std::vector<std::string>& lines, const std::string& words) {
  return std::ranges::any_of(
      lines, [&](const std::string& line) { return line.find(words) != std::string::npos; });
}

inline bool has_note(const Denoised& result, const std::string& words) {
  return any_holds(result.notes, words);
}

inline const PartModel* part_of(const Model& model, PartKind kind) {
  const auto part = std::ranges::find(model.parts, kind, &PartModel::kind);
  return part == model.parts.end() ? nullptr : &*part;
}

/// That of a season or a cycle; 0 if there is none.
inline double period_of(const Model& model) {
  double longest = 0;
  for (const PartModel& part : model.parts) longest = std::max(longest, part.period.value_or(0));
  return longest;
}

inline std::vector<double> times_of(const std::vector<Event>& events) {
  std::vector<double> times(events.size());
  std::ranges::transform(events, times.begin(), &Event::time);
  return times;
}

inline bool lies_in_its_band(const Denoised& result) {
  return (result.quantiles.col(0).array() <= result.mean.array() &&
          result.mean.array() <= result.quantiles.col(1).array())
      .all();
}

inline double share_in_band(const Denoised& result, const VectorXd& truth) {
  return coverage({.truth = truth}, result.quantiles);
}
