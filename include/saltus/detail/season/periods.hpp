#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <unordered_map>
#include <vector>

#include <saltus/detail/season/exact_period.hpp>
#include <saltus/detail/season/first_pattern.hpp>
#include <saltus/detail/season/periodogram.hpp>
#include <saltus/model/season.hpp>

namespace saltus::detail {

inline bool divides(double period, double other) {
  constexpr double slack = 1e-3;  // in cycles, for a period that was fitted
  return std::abs(std::remainder(other / period, 1)) < slack && other > period / 2;
}

/// Proposes the period of a season before any model is fitted, from the changes between samples:
/// there a step is one outlier, and a wander is noise.
class PeriodFinder {
 public:
  struct Proposal {
    double period = 0;
    double score = -infinity;  ///< Roughly the log odds that it is there.
    double log_prior = 0;      ///< Of this period among all.
    double widest = period;    ///< The multiple of it that shows best.
  };

  static constexpr double log_prior_of_date = -1;  ///< Of a day, a week, a month or a year.

  /// The samples are all observed.
  PeriodFinder(const Samples& samples, Calendar calendar)
      : calendar_(std::move(calendar)),
        step_(samples.typical_step()),
        span_(samples.span() + step_),
        exact_(exact_period(samples)) {
    for (Index i = 1; i < samples.size(); ++i)
      times_.push_back(samples[i].time),
          changes_.push_back(samples[i].value - samples[i - 1].value);
    const double middle = median(changes_);
    double sd = robust_sd(changes_);
    if (const double resolution = samples.resolution(); sd < resolution)
      sd = std::max(std::ranges::max(changes_) - std::ranges::min(changes_), resolution);
    is_silent_ =
        exact_ == step_ ||
        std::ranges::all_of(changes_, [&, resolution = samples.resolution()](double change) {
          return std::abs(change - middle) < resolution;
        });
    constexpr double clip = 4;  // sds, as in a periodogram
    for (double& change : changes_) change = std::clamp((change - middle) / sd, -clip, clip);
    // Without dates, lone spikes are left to the outliers.
    for (std::size_t i = 1; i < changes_.size() && calendar_.day == 0; ++i) {
      if (std::abs(changes_[i] - changes_[i - 1]) == 2 * clip) changes_[i] = changes_[i - 1] = 0;
    }
    std::vector<double> local = times_;
    for (double latest = -infinity; double& time : local)
      latest = time = std::max(latest, calendar_.local(time));
    count_recurrences(local, clip);
    spectrum_ = Periodogram(std::move(local), changes_, step_).spectrum();
    flatten_spectrum();
    sums_.resize(spectrum_.powers.size() + 1);
    std::partial_sum(spectrum_.powers.begin(), spectrum_.powers.end(), sums_.begin() + 1);
  }

  /// The likeliest period, however unlikely, that does not divide one of the `known`.
  [[nodiscard]] Proposal best(const std::vector<double>& known = {}) const {
    Proposal best = likeliest(known);
    const double period = best.period;
    for (int multiple = 2; multiple <= most_multiple && period > 0; ++multiple) {
      if (is_untested(period, multiple)) best.period = multiple * period;
    }
    best.widest = std::max(best.widest, best.period);
    return best;
  }

  /// Whether a few sinusoids would hold all that shows of it. A period of up to nine whole steps
  /// has no more harmonics than that, and is a cycle only if one of them is all.
  [[nodiscard]] bool is_cycle(double period) const {
    constexpr double plain = 4;  // nats
    if (period == 0 || recurrence(period) > plain - log_prior_of_date + std::log(span_ / step_))
      return false;
    if (calendar_days({.period = period, .calendar = calendar_}) > 0 && fold(period) > comb(period))
      return false;
    return comb(period, period < 9.5 * step_ && is_whole(period / step_) ? 1 : 3) < plain;
  }

 private:
  /// Whether the samples never show that a period repeats within a multiple of it, as those of
  /// office hours cannot tell 12 hours from 24. The longer claims nothing of the hours not seen.
  [[nodiscard]] bool is_untested(double period, int multiple) const {
    if (multiple * period * Periodogram::least_repeats > span_) return false;
    const auto phases_seen = [&](double length) {
      std::vector<bool> seen(std::size_t(std::lround(length / step_)) + 1);
      for (const double time : times_) {
        const double turns = (calendar_.local(time) - times_[0] + step_ / 2) / length;
        seen[std::size_t((turns - std::floor(turns)) * length / step_)] = true;
      }
      return std::ranges::count(seen, true);
    };
    return is_whole(period / step_) && phases_seen(multiple * period) == phases_seen(period);
  }

  [[nodiscard]] Proposal likeliest(const std::vector<double>& known) const {
    Proposal best;
    const auto is_new = [&](double period) {
      return std::ranges::none_of(known, [period](double other) { return divides(period, other); });
    };
    const auto offer = [&](double period, double log_prior, double score) {
      if (score + log_prior > best.score && is_new(period))
        best = {period, score + log_prior, log_prior};
    };
    const double most = std::min(
        longest_period, (covered_span(times_, step_) / step_ + 2) / Periodogram::least_repeats);
    const auto log_prior_of = [&](double steps) { return -std::log(steps * std::log(1 + most)); };
    if (exact_ > step_ && is_new(exact_)) return {exact_, infinity, log_prior_of_date};
    if (is_silent_) return {2 * step_};
    for (int steps = 2; steps <= most; ++steps)
      offer(steps * step_, log_prior_of(steps), score_of(steps * step_));
    // Any other period is one of so many more as there are samples in the trace for each of its
    // own.
    const auto [free, free_score] = free_period();
    if (free > 0)
      offer(free, log_prior_of(free / step_) - std::log(span_ / step_), near_enough * free_score);
    // Twice a period is a period too. What a shorter one leaves is proposed next.
    const Proposal whole = best;
    for (int parts = 2; whole.period >= 2 * parts * step_; ++parts) {
      const double steps = whole.period / parts / step_;
      if (parts > most_multiple && !is_whole(steps)) continue;
      const double score = score_of(steps * step_) + log_prior_of(steps);
      if (score > whole.score / 2 && is_new(steps * step_))
        best = {steps * step_, score, log_prior_of(steps), whole.period};
    }
    // The calendar's shortest period that shows comes first.
    constexpr double shows = 10;  // nats
    const Proposal other = std::exchange(best, {});
    std::optional<Proposal> shortest;
    for (const double days : {1.0, 7.0, days_in_month, days_in_year}) {
      constexpr double least_repeats = 1.95;  // a known period needs fewer
      const double period = days * calendar_.day;
      if (period < 2 * step_ || least_repeats * period > span_ || !is_new(period)) continue;
      const double score = days > 7 ? std::max(fold(period), comb(period)) : score_of(period);
      offer(period, log_prior_of_date, score);
      if (shortest && score > shows && divides(shortest->period, period)) shortest->widest = period;
      if (!shortest && score > shows) shortest = {period, score, log_prior_of_date};
    }
    if (shortest && divides(shortest->period, best.period))
      shortest->widest = std::max(shortest->widest, best.period), best = *shortest;
    if (best.score < std::min(shows, near_enough * other.score) ||
        (is_cycle(best.widest) && other.score > best.score / near_enough))
      return other;
    return best;
  }

  static constexpr double tiny = 1e-300;
  static constexpr int most_multiple = 8;  // of the strongest frequency's period; a choice
  /// The share of a score by which a plainer period may trail: a grid point loses as much power.
  static constexpr double near_enough = 0.9;

  [[nodiscard]] double score_of(double period) const {
    return std::max(comb(period), recurrence(period));
  }

  /// A few sharp edges in a long period are lost among its harmonics. So pairs of large changes
  /// that go the same way are counted, by the steps between them.
  void count_recurrences(const std::vector<double>& times, double large) {
    constexpr std::size_t most = 600;  // bounds the work
    std::vector<std::size_t> rows;
    for (std::size_t i = 0; i < changes_.size() && rows.size() < most; ++i) {
      if (std::abs(changes_[i]) == large) rows.push_back(i);
    }
    for (const std::size_t later : rows) {
      for (const std::size_t i : rows) {
        if (i < later && changes_[i] == changes_[later])
          ++pairs_[std::llround((times[later] - times[i]) / step_)];
      }
    }
    large_changes_ = double(rows.size());
    reach_ = rows.size() == most ? double(rows.back()) : double(changes_.size());
  }

  /// The log likelihood ratio of those pairs' number, if a good share of the changes have one.
  [[nodiscard]] double recurrence(double period) const {
    constexpr double least_share = 0.3;
    constexpr double fewest = 3;
    const auto found = pairs_.find(std::llround(period / step_));
    const double count = found == pairs_.end() ? 0 : found->second;
    const double expected = square(large_changes_) / (2 * reach_);
    if (count < std::max({fewest, least_share * large_changes_, expected})) return 0;
    return count * std::log(count / expected) - count + expected;
  }

  /// Divides out the noise's colour, by lines through the medians of blocks.
  void flatten_spectrum() {
    constexpr std::size_t terms = 40;  // independent ones in a block, whose median is good to 25 %
    std::vector<double>& powers = spectrum_.powers;
    const std::size_t stride = std::max<std::size_t>(
        std::lround(1 / (covered_span(times_, step_) * spectrum_.spacing)), 1);
    const std::size_t blocks = std::max<std::size_t>(powers.size() / (terms * stride), 1);
    std::vector<double> middles;
    for (std::size_t b = 0; b < blocks; ++b) {
      std::vector<double> own;
      for (std::size_t k = b * powers.size() / blocks; k < (b + 1) * powers.size() / blocks;
           k += stride)
        own.push_back(powers[k]);
      middles.push_back(median(std::move(own)) + 1e-12);
    }
    for (std::size_t k = 0; k < powers.size(); ++k) {
      const double place =
          std::clamp(double(k * blocks) / double(powers.size()) - 0.5, 0.0, double(blocks - 1));
      const auto b = std::size_t(place);
      powers[k] /= std::lerp(middles[b], middles[std::min(b + 1, blocks - 1)], place - double(b));
    }
  }

  /// The log likelihood ratio of two variances against one, if `part` of `whole` complex terms have
  /// a `share` of the power; less what the second variance costs.
  static double excess(double part, double whole, double share) {
    constexpr double most_share = 0.995;  // a peak's power is not known better
    constexpr double cost = 2.5;          // nats, as for a `Band`
    share = std::min(share, most_share);
    if (!(share * whole > part)) return 0;
    return std::max(0.0, (part - whole) * std::log((1 - share) / (1 - part / whole)) -
                             part * std::log(share * whole / part) - cost);
  }

  /// Octave by octave, how far the power at a period's harmonics exceeds that between them, once
  /// the strongest few are left out.
  [[nodiscard]] double comb(double period, int left_out = 0) const {
    const std::vector<double>& powers = spectrum_.powers;
    const double spacing = 1 / (period * spectrum_.spacing);
    const auto bin = [&](double k) {
      return std::min(std::size_t(std::lround(k * spacing)), powers.size() - 1);
    };
    const auto count = int(period / (2 * step_) + 1e-6);
    std::vector<double> strongest;
    for (int k = 1; k <= count && left_out > 0; ++k) strongest.push_back(-powers[bin(k)]);
    std::ranges::sort(strongest);
    strongest.resize(left_out + 1);
    const double most = left_out == 0 ? infinity : -strongest[left_out];
    const double repeats = double(times_.size()) * step_ / period;
    double score = 0;
    for (int first = 1; first <= count; first *= 2) {
      const int last = std::min(2 * first - 1, count);
      const std::size_t from = bin(first - 0.5);
      const std::size_t to = std::max(bin(last + 0.5), from + 1);
      double teeth = last - first + 1;
      double terms = std::max(teeth * std::min(repeats, span_ / period), teeth + 1);
      double all = terms * (sums_[to] - sums_[from]) / double(to - from);
      double own = 0;
      for (int k = first; k <= last; ++k) {
        const double power = powers[bin(k)];
        power > most ? void((--teeth, --terms, all -= power)) : void(own += power);
      }
      if (all > 0) score += excess(teeth, terms, own / all);
    }
    return score;
  }

  /// The same by the mean change on each date, for a month or a year, whose lengths vary.
  [[nodiscard]] double fold(double period) const {
    Season season{.period = period, .calendar = calendar_};
    season.pattern.resize(
        std::size_t(std::min(double(calendar_days(season)), std::round(1.02 * period / step_))));
    std::vector<double> counts(season.pattern.size());
    double all = tiny;
    for (std::size_t i = 0; i < times_.size(); ++i) {
      const std::size_t j = Phase(season, times_[i]).before;
      season.pattern[j] += changes_[i], counts[j] += 1, all += square(changes_[i]);
    }
    double own = 0;
    for (std::size_t j = 0; j < counts.size(); ++j)
      own += square(season.pattern[j]) / std::max(counts[j], 1.0);
    return excess(double(counts.size()) / 2, double(times_.size()) / 2, own / all);
  }

  /// A multiple of the strongest frequency's period, and its score.
  [[nodiscard]] std::pair<double, double> free_period() const {
    constexpr double least_power = 30;  // far above chance, whatever the noise's colour
    constexpr int fineness = 8;         // trials on either side, within a grid point
    const auto peak = std::ranges::max_element(spectrum_.powers);
    std::pair best{0.0, 0.0};
    for (int multiple = 1; multiple <= most_multiple && *peak > least_power; ++multiple) {
      for (int k = -fineness; k <= fineness; ++k) {
        const double place = double(peak - spectrum_.powers.begin()) + double(k) / fineness;
        const double period = multiple / (place * spectrum_.spacing);
        if (!(period >= 2 * step_ && period * Periodogram::least_repeats < span_)) continue;
        if (const double score = comb(period); score > best.second) best = {period, score};
      }
    }
    return best;
  }

  Calendar calendar_;
  double step_, span_, exact_;
  bool is_silent_;  // whether nothing changes but by a constant slope
  std::vector<double> times_, changes_, sums_;
  Periodogram::Spectrum spectrum_;
  std::unordered_map<long long, double> pairs_;
  double large_changes_ = 0, reach_ = 1;
};

}  // namespace saltus::detail
