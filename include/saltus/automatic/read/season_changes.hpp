#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include <saltus/automatic/read/transforms.hpp>
#include <saltus/automatic/search/revision.hpp>
#include <saltus/detail/season/changes.hpp>

namespace saltus::detail {

/// Splits a transform's patterns where they change.
class SeasonSplitter {
 public:
  /// The `choice` judges on the `raw` samples, which are all observed.
  SeasonSplitter(const Model& given, const Samples& raw, const TransformChoice& choice)
      : given_(given), raw_(raw), choice_(choice) {}

  /// Nothing if none changes. A shift of phase bends a period that is fitted, or hides it, so the
  /// lag at which the values recur is tried too.
  [[nodiscard]] std::optional<Transform> best(const Transform& steady) const {
    Transform best = steady.seasons.size() > known_ ? split(steady) : steady;
    const double period =
        double(recurring_lag(steady.scaled(raw_).column(&Sample::value))) * raw_.typical_step();
    const auto has_period = [&](const LearntSeason& one) {
      return !one.fits_period && divides(period, one.season.period);
    };
    if (period > 0 && given_.choose_parts && std::ranges::none_of(given_.parts, is_season) &&
        std::ranges::none_of(steady.seasons, has_period)) {
      Transform whole{.multiplies = steady.multiplies, .log_prior = steady.log_prior};
      choice_.add(whole, period, false);
      whole = split(std::move(whole));
      if (whole.leader.evidence > best.leader.evidence) best = std::move(whole);
    }
    const auto lasts = [](const LearntSeason& one) { return is_lasting(one.season); };
    if (!best.leader.failure.empty() || std::ranges::all_of(best.seasons, lasts)) return {};
    return best;
  }

 private:
  [[nodiscard]] SeasonResiduals residuals_of(const Transform& transform, bool has_outliers) const {
    SumModel sum = sum_model(transform.leader.model, false);
    if (!has_outliers) sum.noise_law = SumModel{}.noise_law, sum.noise_modes.clear();
    for (const LearntSeason& one : transform.seasons)
      sum.seasons.push_back({sum.parts++, one.season});
    return {sum, less_seasons(sum, transform.scaled(raw_))};
  }

  /// From its own stretch's values, since a background may have taken up part of the old pattern.
  void restart(Transform& transform, std::size_t which) const {
    LearntSeason& one = transform.seasons[which];
    std::ranges::fill(one.drawn, 0);
    std::vector<Index> rows;
    for (Index i = 0; i < raw_.size(); ++i) {
      const double local = one.season.calendar.local(raw_[i].time);
      if (one.season.since <= local && local < one.season.until) rows.push_back(i);
    }
    one.drawn = one.season.pattern = first_pattern(one.season, transform.of(raw_).subset(rows));
  }

  /// Patterns and their background, by turns.
  void settle(Transform& transform) const {
    double before = -infinity;
    for (int turn = 0; turn < usual_budget.turns; ++turn) {
      choice_.fit(transform);
      if (!(transform.leader.evidence > before + margin_to_add)) break;
      before = transform.leader.evidence;
    }
  }

  /// The plainest change first. Each is then dated again between its new neighbours.
  [[nodiscard]] Transform split(Transform transform) const {
    std::vector<LearntSeason>& seasons = transform.seasons;
    seasons =
        merged(std::move(seasons), std::size_t(std::ranges::count_if(given_.parts, is_season)));
    for (LearntSeason& one : seasons) one.drawn = one.season.pattern, one.fits_period = false;
    const std::size_t unsplit = seasons.size();
    settle(transform);
    for (int round = 0; round < usual_budget.season_changes && transform.leader.failure.empty();
         ++round) {
      const SeasonResiduals left = residuals_of(transform, true);
      std::vector<SeasonResiduals::Change> changes;
      for (const LearntSeason& one : std::span(seasons).subspan(known_))
        changes.push_back(left.likeliest_between(one.season, one.season));
      const auto best = std::ranges::max_element(changes, {}, &SeasonResiduals::Change::log_odds);
      if (!(best->log_odds > margin_to_add)) break;
      const std::size_t earlier = known_ + (best - changes.begin());
      seasons.push_back(seasons[earlier]);
      seasons[earlier].season.until = seasons.back().season.since = best->local_time;
      restart(transform, earlier), restart(transform, seasons.size() - 1);
      transform.log_prior -= std::log(double(raw_.size()));
      settle(transform);
    }
    for (std::size_t k = unsplit; k < seasons.size() && transform.leader.failure.empty(); ++k) {
      Season& after = seasons[k].season;
      Season& before = std::ranges::find_if(seasons, [&](const LearntSeason& one) {
                         return follows(after, one.season);
                       })->season;
      // Samples on the wrong side would pass for outliers.
      const auto [time, log_odds] = residuals_of(transform, false).likeliest_between(before, after);
      if (time == after.since || !std::isfinite(log_odds)) continue;
      before.until = after.since = time;
      settle(transform);
    }
    return transform;
  }

  const Model& given_;
  const Samples& raw_;
  const TransformChoice& choice_;
  std::size_t known_ = TransformChoice::known_in(given_);
};

}  // namespace saltus::detail
