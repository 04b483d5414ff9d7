#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include <saltus/automatic/live/caution.hpp>
#include <saltus/automatic/live/stream_reader.hpp>
#include <saltus/automatic/live/watched_model.hpp>
#include <saltus/estimators/detail/event_kinds.hpp>

namespace saltus::detail {

/// Finds the changes in a stream under one model, by the rule of Shiryaev and Roberts.
///
/// Their statistic R is the sum, over the places of a change, of its likelihood ratio. Without one,
/// R − n is a martingale, so R takes N samples or more on average to reach N. If a change has the
/// chance ρ at each sample, its posterior odds are ρR. So ρ is set to make those the `least_odds`
/// where R = N.
class Detector {
 public:
  Detector(const Model& model, const WatchOptions& options, const Observations<>& history,
           Index fitted_on)
      : Detector(model, options, history, own_scale(model, history), fitted_on) {}

  entry::Sighting operator()(double time, double value) {
    // In sds. The last would leave a covariance too few digits.
    constexpr double wild = 50;
    constexpr double out_of_reach = 1e5;
    entry::Sighting seen;
    Sample sample = read_(filter_.model(), time, value, seen);
    const double surprise = std::abs(filter_.predict(sample));
    seen.is_wild = surprise > wild && !was_wild_;
    if (sample.observed()) {
      was_wild_ = surprise > wild;
      if (std::exchange(was_far_, false) && was_wild_) return leap_to(sample, seen), seen;
      was_far_ = surprise > out_of_reach;
    }
    if (was_far_) sample.value = not_a_number;
    filter_.correct(sample);
    if (filter_.has_begun()) decide(time, seen);
    return seen;
  }

 private:
  static constexpr double least_odds = 0.65 / 0.35;  // as for the events of `denoise`

  Detector(const Model& model, const WatchOptions& options, const Observations<>& history,
           const Samples& scaled, Index fitted_on)
      : read_(model, history),
        filter_(WatchedModel(model, scaled, double(fitted_on), least_odds / options.false_alerts)
                    .filter()),
        caution_(model, scaled, fitted_on),
        false_alerts_(options.false_alerts),
        least_size_(options.least_size),
        least_percent_(options.least_percent) {}

  /// The observations as the model reads them, but with their seasons.
  static Samples own_scale(const Model& model, const Observations<>& history) {
    SumModel sum = sum_model(model, false);
    sum.seasons.clear();
    StreamReader read(model, history);
    entry::Sighting ignored;
    Samples samples(history.times(), history.values(), {});

    Index row = 0;
    samples.change_each(
        [&](Sample& sample) { sample = read(sum, sample.time, history.values()[row++], ignored); });
    std::vector<Index> rows(samples.size());
    std::iota(rows.begin(), rows.end(), 0);
    return samples.subset(rows);
  }

  /// The likeliest unreported change, pooled over the hypotheses that date it alike.
  struct Candidate {
    Hypotheses::Latest move;
    double probability = 0;  ///< Of any unreported change.
    double size = 0, variance = 0, noise_scale = 1;
  };

  [[nodiscard]] double news_in(int k) const {
    return filter_.hypotheses().get(k, Hypotheses::weight) * filter_.hypotheses().latest[k].news;
  }

  [[nodiscard]] std::optional<Candidate> candidate() const {
    // A return is expected, and so needs odds that its prior alone does not give.
    constexpr double odds_for_return = 40;
    const Hypotheses& all = filter_.hypotheses();
    Candidate found;
    int best = 0;
    for (int k = 0; k < Hypotheses::count; ++k) {
      if (news_in(k) * all.latest[k].share > news_in(best) * all.latest[best].share) best = k;
    }
    // A small change that waits for its alert lends no weight to one far value.
    constexpr double alike_sds = 5;
    const auto is_apart = [&](int k) {
      return all.latest[best].row == filter_.row() &&
             all.latest[k].family == all.latest[best].family &&
             square((all.size(k) - all.size(best)) / alike_sds) >
                 all.size_variance(k) + all.size_variance(best);
    };
    for (int k = 0; k < Hypotheses::count; ++k) found.probability += is_apart(k) ? 0 : news_in(k);
    found.move = all.latest[best], found.noise_scale = all.get(best, Hypotheses::scale);
    // Jumps that the model has fitted come more often than ρ, and R must still reach N.
    const double odds = std::max(found.move.is_return ? odds_for_return : least_odds,
                                 filter_.chance_of(found.move.family) * false_alerts_);
    if (!(found.probability >= odds / (1 + odds))) return {};
    double mass = 0;
    for (int k = 0; k < Hypotheses::count; ++k) {
      if (all.latest[k].family != found.move.family ||
          2 * std::abs(all.latest[k].row - found.move.row) > filter_.row() - found.move.row)
        continue;
      mass += news_in(k), found.size += news_in(k) * all.size(k);
      found.variance += news_in(k) * (square(all.size(k)) + all.size_variance(k));
    }
    found.size /= mass, found.variance = std::abs(found.variance / mass - square(found.size));
    return found;
  }

  void decide(double time, entry::Sighting& seen) {
    const std::optional<Candidate> found = candidate();
    if (!found) return;
    const SumModel& model = filter_.model();
    const Layout& layout = filter_.layout();
    Alert alert{.kind = kind_of(model.terms[found->move.family].own_poles()),
                .probability = std::min(found->probability, 1.0)};
    const double unit = layout.jump_unit(model, found->move.family);
    alert.size = unit * found->size, alert.size_sd = unit * std::sqrt(found->variance);
    const Index age = filter_.row() - found->move.row;
    const bool turns = is_kink(Event{.kind = alert.kind});
    const double lever = turns ? double(age + 1) * layout.frame().step : 1;
    if (!caution_.allows({turns, lever * alert.size, lever * alert.size_sd,
                          layout.unit() * std::sqrt(found->noise_scale), age + 1},
                         filter_.row()))
      return;
    if (!tell(alert, filter_.signal().first + model.seasons_at(time).first, lever, turns)) return;
    for (Hypotheses::Latest& move : filter_.hypotheses().latest) move.news = 0;
    seen.alert = alert, seen.age = age;
  }

  /// Puts an alert in the user's units, given the signal `now` and the `lever` from its size to its
  /// effect on that. Returns whether it exceeds the least size, by its sd.
  [[nodiscard]] bool tell(Alert& alert, double now, double lever, bool turns) const {
    constexpr double clear_sds = 3;  // of the level before, from 0
    const SumModel& model = filter_.model();
    const double effect = lever * alert.size;
    const double before = model.reported(now - effect);
    const double gain = model.has_response() ? (model.reported(now) - before) / effect : 1;
    alert.size *= gain, alert.size_sd *= gain;
    if (!turns && (model.has_response() || std::abs(before) > clear_sds * alert.size_sd))
      alert.percent = 100 * alert.size / std::abs(before);
    return lever * (std::abs(alert.size) - alert.size_sd) >=
           std::max(least_size_, least_percent_ / 100 * std::abs(before));
  }

  /// Two samples in a row lie out of the filter's reach, so it starts again from the second.
  void leap_to(const Sample& sample, entry::Sighting& seen) {
    const double before = filter_.signal().first;
    filter_.reset(), filter_.predict(sample), filter_.correct(sample);
    Alert alert{.kind = kind_that(true),
                .size = sample.value - before,
                .size_sd = filter_.layout().unit(),
                .probability = 1};
    if (tell(alert, sample.value + filter_.model().seasons_at(sample.time).first, 1, false))
      seen.alert = alert, seen.age = 1;
  }

  StreamReader read_;
  BoundedMixture filter_;
  Caution caution_;
  double false_alerts_, least_size_, least_percent_;
  bool was_wild_ = false, was_far_ = false;  // the latest value
};

}  // namespace saltus::detail
