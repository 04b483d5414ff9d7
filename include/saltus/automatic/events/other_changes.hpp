#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/automatic/events/decision.hpp>
#include <saltus/detail/season/changes.hpp>

/// Changes of the noise's spread and of a season's pattern, on the model's own scale. The `samples`
/// are all observed.
namespace saltus::detail {

/// Under models with a changing noise level, whose weights total `share`.
template <Deferred = void>
std::vector<Event> spread_changes(const Model& model, Samples samples, double share,
                                  double least_probability) {
  constexpr Index nearby = 25;  // samples, whose profile tells the sd before a change; a choice
  // Where the signal rests and the noise is white, the residuals are that noise.
  const bool is_white = !wanders(model) && !has_noise_part(model);
  const Eigen::VectorXd known = is_white ? solve_sum(sum_model(model, false).on_own_scale(),
                                                     samples, {.tolerance = coarse_tolerance})
                                               .signal.mean
                                         : recurring_in(bare(model), samples);
  for (Index i = 0; i < known.size(); ++i) samples.set_value(i, samples[i].value - known[i]);
  const NoiseProfile profile(samples, is_white ? NoiseProfile::Source::student_residuals
                                               : NoiseProfile::Source::student_differences);
  const Column times = samples.times();
  std::vector<Event> events = probable_changes(EventKind::spread, profile.jumps(),
                                               1 / samples.span(), share, times, least_probability);
  for (Event& event : events) {
    std::vector<double> sds;
    const Index last = row_at(times, event.earliest);
    for (Index i = std::max<Index>(last - nearby, 0); i <= last; ++i)
      sds.push_back(noise_sd_at(model, samples[i]));
    const double before = median(std::move(sds));
    event.percent = 100 * std::expm1(event.size);
    event.size_sd *= before * std::exp(event.size), event.size = before * std::expm1(event.size);
  }
  return events;
}

/// From each of the model's patterns to the one that follows it.
template <Deferred = void>
std::vector<Event> season_changes(const SumModel& model, const Samples& samples,
                                  double least_probability) {
  std::vector<Event> events;
  for (const SeasonTerm& after : model.seasons) {
    const auto before = std::ranges::find_if(
        model.seasons, [&](const SeasonTerm& one) { return follows(after.season, one.season); });
    if (before == model.seasons.end()) continue;
    const JumpMoments moments =
        SeasonResiduals(model, samples).posterior_between(before->season, after.season);
    for (Event event : probable_changes(EventKind::season, moments, 1 / samples.span(), 1,
                                        samples.times(), least_probability)) {
      event.part = after.part,
      event.percent = 100 * event.size / root_mean_square(before->season.pattern);
      events.push_back(event);
    }
  }
  return events;
}

}  // namespace saltus::detail
