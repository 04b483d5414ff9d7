#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include <saltus/automatic/read/transforms.hpp>
#include <saltus/automatic/search/revision.hpp>
#include <saltus/detail/season/changes.hpp>

namespace saltus::detail {

/// Splits a transform's patterns where they change, the plainest change first, and then dates each
/// change again between its new neighbours. Nothing if none changes. `raw` are all observed.
inline std::optional<Transform> with_season_changes(Transform transform, const Model& given,
                                                    const Samples& raw,
                                                    const TransformChoice::ScreeningFit& screen,
                                                    const Progress& progress) {
  const std::size_t known = TransformChoice::known_in(given);
  std::vector<LearntSeason>& seasons = transform.seasons;
  if (seasons.size() == known) return {};
  seasons = merged(std::move(seasons), std::size_t(std::ranges::count_if(given.parts, is_season)));
  const auto residuals = [&] {
    transform.refine(transform.leader.model, raw, known, progress);
    SumModel sum = sum_model(transform.leader.model, false);
    for (const LearntSeason& one : seasons) sum.seasons.push_back({sum.parts++, one.season});
    return SeasonResiduals(sum, less_seasons(sum, transform.scaled(raw)));
  };
  const std::size_t unsplit = seasons.size();
  for (int round = 0; round < usual_budget.season_changes; ++round) {
    const SeasonResiduals left = residuals();
    std::vector<SeasonResiduals::Change> changes;
    for (const LearntSeason& one : std::span(seasons).subspan(known))
      changes.push_back(left.likeliest_between(one.season, one.season));
    const auto best = std::ranges::max_element(changes, {}, &SeasonResiduals::Change::log_odds);
    if (!(best->log_odds > margin_to_add)) break;
    LearntSeason& split = seasons[known + (best - changes.begin())];
    split.fits_period = false;
    LearntSeason later = split;
    split.season.until = later.season.since = best->local_time;
    seasons.push_back(std::move(later));
    // The background had taken up some of the change.
    transform.refine(transform.leader.model, raw, known, progress);
    if (FittedCandidate leader =
            screen(transform.of(raw).observed_only(usual_budget.widening_length));
        leader.failure.empty())
      transform.leader = std::move(leader);
  }
  if (seasons.size() == unsplit) return {};
  for (LearntSeason& after : std::span(seasons).subspan(unsplit)) {
    Season& before = std::ranges::find_if(seasons, [&](const LearntSeason& one) {
                       return follows(after.season, one.season);
                     })->season;
    if (const auto [time, log_odds] = residuals().likeliest_between(before, after.season);
        std::isfinite(log_odds))
      before.until = after.season.since = time;
  }
  transform.refine(transform.leader.model, raw, known, progress);
  return transform;
}

}  // namespace saltus::detail
