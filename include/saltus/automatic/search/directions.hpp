#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include <saltus/automatic/detail/recurring.hpp>
#include <saltus/detail/kalman/directions.hpp>
#include <saltus/detail/kalman/given_jumps.hpp>
#include <saltus/detail/trace/scales.hpp>

/// The indicators of the parts that jump beside the main one, and where those of kinks start.
namespace saltus::detail {

inline std::vector<std::size_t> jumping_parts(const Model& model) {
  std::vector<std::size_t> places;
  for (std::size_t k = 0; k < model.parts.size(); ++k) {
    if (jumps(model.parts[k])) places.push_back(k);
  }
  return places;
}

/// One for each part that jumps.
inline void add_directions(const Model& model, Indicators& given) {
  const std::vector<std::size_t> parts = jumping_parts(model);
  const std::size_t known = std::min(given.directions.size(), parts.size() + 1);
  given.directions.resize(known);
  for (const std::size_t part : std::span(parts).subspan(known - 1))
    given.directions.push_back({.variance = square(*model.parts[part].sigma)});
}

/// Gives a model's kinks, and its steps, the breaks between the straight pieces of the trend.
/// Returns their `share_of_brief_moves`.
inline double start_at_breaks(const Model& model, const GivenJumps& kalman,
                              const TraceScales& scales, Indicators& given) {
  // Where a piece may begin; a placement then finds the sample.
  constexpr double places_per_trace = 300;
  constexpr double places_per_kink = 40;
  const Samples& samples = kalman.samples();
  const std::vector<std::size_t> parts = jumping_parts(model);
  const auto turning =
      std::ranges::find_if(parts, [&](std::size_t k) { return turns(model.parts[k]); });
  const double rate = turning == parts.end() ? *model.law.rate : *model.parts[*turning].rate;
  // What the noise adds to a long mean, as the variance of white noise would.
  double variance = square(scales.roughness / scales.level);
  for (const PartModel& part : model.parts)
    variance += is_noise(part) ? square(*part.sigma / scales.level) *
                                     std::max(1.0, 2 * correlation_time(part.poles) / scales.step)
                               : 0;
  const Eigen::VectorXd recurring = recurring_in(model, samples);
  std::vector<double> values = kalman.values();
  std::vector<double> weights(values.size());
  for (Index i = 0; i < samples.size(); ++i) {
    values[i] -= given.shift(i) + (recurring.size() > 0 ? recurring[i] : 0);
    weights[i] = 1 / (variance * given.inflation(i) *
                      square(samples[i].level * (varies(model.noise) ? samples[i].profile : 1)));
  }
  Breaks breaks(samples, values, weights,
                Index(std::max(places_per_trace, places_per_kink * rate * samples.span())),
                given.main_part());
  add_directions(model, given);
  if (model.is_first_derivative()) given.main_part() = std::move(breaks.steps);
  given.directions[turning == parts.end() ? 0 : turning - parts.begin() + 1] =
      std::move(breaks.kinks);
  return breaks.brief_share;
}

}  // namespace saltus::detail
