#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include <saltus/detail/events/jump_moments.hpp>
#include <saltus/detail/season/patterns.hpp>

/// Where a season's pattern changes.
namespace saltus::detail {

inline double root_mean_square(const std::vector<double>& values) {
  return values.empty() ? 0
                        : std::sqrt(dot(values.data(), values.data(), std::ssize(values)) /
                                    double(values.size()));
}

/// The shortest lag at which values come back, whatever their pattern does in time; 0 if none does.
/// The changes over it have less spread than those over some shorter one.
inline Index recurring_lag(const std::vector<double>& values) {
  constexpr Index longest = 400;        // above a year of days
  constexpr Index most_changes = 2000;  // which give a spread to 3 %
  constexpr double least_dip = 0.7;     // of the spread; choices
  constexpr double alike = 1.5;
  const Index count = std::ssize(values);
  std::vector<double> dips;
  double highest = 0;
  for (Index lag = 1; lag <= std::min(longest, count / 4); ++lag) {
    std::vector<double> changes;
    for (Index i = lag; i < std::min(count, lag + most_changes); ++i)
      changes.push_back(values[i] - values[i - lag]);
    const double spread = robust_sd(std::move(changes));
    highest = std::max(highest, spread);
    dips.push_back(highest > 0 ? spread / highest : 1);
  }
  const double deepest = dips.empty() ? 1 : std::ranges::min(dips);
  const auto first = std::ranges::find_if(
      dips, [&](double dip) { return dip <= std::min(alike * deepest, least_dip); });
  return first == dips.end() ? 0 : first - dips.begin() + 1;
}

/// What each sample says of the signal, beyond a model with its patterns: its score over its
/// information. The scores have the background whitened out of them, and are taken as independent.
class SeasonResiduals {
 public:
  /// The `samples` are all observed, and less the patterns.
  SeasonResiduals(const SumModel& model, Samples samples) : times_(samples.column(&Sample::time)) {
    samples.report_at({});
    scores_ =
        solve_sum(model.bare(), samples, {.tolerance = coarse_tolerance}, false, {.scores = true})
            .scores;
    for (Index i = 0; i < samples.size(); ++i)
      information_.push_back(white_precision(model, samples[i]));
    double ratio = 0;  // of the scores' variance to the white noise's precision
    for (Index i = 0; i < samples.size(); ++i)
      ratio += square(scores_[i]) / information_[i] / double(samples.size());
    // Where there is no noise, what is left of a pattern's own error is no evidence.
    constexpr double least_ratio = 0.1;
    for (double& information : information_) information *= std::max(ratio, least_ratio);
  }

  struct Change {
    double local_time, log_odds;
  };

  /// The likeliest time of a change from one pattern to the one `after` it, and the odds that there
  /// is any. If the two are one, it is of a change within that.
  [[nodiscard]] Change likeliest_between(const Season& before, const Season& after) const {
    const std::vector<double> odds = log_odds_between(before, after);
    return {before.calendar.local(times_[std::ranges::max_element(odds) - odds.begin()]),
            std::accumulate(odds.begin(), odds.end(), -infinity, log_add)};
  }

  /// The size is the root mean square of the two patterns' difference.
  [[nodiscard]] JumpMoments posterior_between(const Season& before, const Season& after) const {
    std::vector<double> difference = after.pattern;
    std::ranges::transform(difference, before.pattern, difference.begin(), std::minus{});
    const double variance =
        (square(root_mean_square(before.sds)) + square(root_mean_square(after.sds))) /
        double(difference.size());
    const double size = root_mean_square(difference);
    const std::vector<double> odds = log_odds_between(before, after);
    const double total = std::accumulate(odds.begin(), odds.end(), 0.0, log_add);
    JumpMoments moments(std::ssize(odds));
    for (Index i = 0; const double own : odds)
      moments.add(i++, std::exp(own - total), size, variance);
    return moments;
  }

 private:
  /// A sample's place in a regression on some coefficients.
  struct Loading {
    std::size_t coefficient;
    double weight;
  };

  /// For each sample, that the change comes just before it. A pattern changes its size, its phase
  /// or each of its values, at even odds, and must repeat twice on either side.
  [[nodiscard]] std::vector<double> log_odds_between(const Season& before,
                                                     const Season& after) const {
    constexpr double prior_odds = 0.3;  // of a change somewhere in the trace; a choice
    Season steady = before;
    steady.until = after.until;
    const auto row_of = [&](double local) {
      return std::size_t(
          std::ranges::lower_bound(times_, local, {},
                                   [&](double time) { return steady.calendar.local(time); }) -
          times_.begin());
    };
    const std::size_t first = row_of(steady.since);
    const std::size_t end = row_of(steady.until);
    std::vector<double> odds(times_.size(), -infinity);
    if (first == end) return odds;
    const std::size_t count = steady.pattern.size();
    std::vector<double> slopes(count);
    for (std::size_t j = 0; j < count; ++j)
      slopes[j] = steady.pattern[(j + 1) % count] - steady.pattern[(j + count - 1) % count];
    std::vector<double> scores;
    std::array<std::vector<Loading>, 3> designs;
    for (std::size_t i = first; i < end; ++i) {
      const Phase phase(steady, times_[i]);
      const double change = steady.calendar.local(times_[i]) < after.since
                                ? 0
                                : phase.of(after.pattern) - phase.of(steady.pattern);
      scores.push_back(scores_[Index(i)] + information_[i] * change);
      designs[0].push_back({0, phase.of(steady.pattern)});
      designs[1].push_back({0, phase.of(slopes)});
      designs[2].push_back({phase.share < 0.5 ? phase.before : phase.after, 1});
    }
    for (const std::vector<Loading>& design : designs)
      add_log_factors(design, count, scores, std::span(information_).subspan(first),
                      std::span(odds).subspan(first));
    for (std::size_t i = first; i < end; ++i) {
      const bool has_room =
          std::min(times_[i] - times_[first], times_[end - 1] - times_[i]) >= 2 * steady.period &&
          times_[i] > times_[i - 1];
      odds[i] = has_room ? odds[i] + std::log(prior_odds / double(designs.size() * times_.size()))
                         : -infinity;
    }
    return odds;
  }

  /// Adds, for each place, the Bayes factor of a change there in so many coefficients. Each one's
  /// estimates before and after differ by d ± √V, which a change of variance v favours by
  /// exp(½ d² v / V(v + V)) / √(1 + v/V). That variance is flat in its logarithm.
  static void add_log_factors(const std::vector<Loading>& design, std::size_t count,
                              std::span<const double> scores, std::span<const double> information,
                              std::span<double> log_factors) {
    // From what the whole trace could just show of each coefficient, up by 4⁷.
    constexpr int rungs = 8;
    constexpr double ratio = 4;
    struct Sums {
      double score = 0, information = 0;
    };
    std::vector<Sums> all(count);
    const auto add = [&](std::size_t i, Sums& sums) {
      sums.score += design[i].weight * scores[i],
          sums.information += square(design[i].weight) * information[i];
    };
    for (std::size_t i = 0; i < design.size(); ++i) add(i, all[design[i].coefficient]);
    const double most = std::ranges::max(all, {}, &Sums::information).information;
    for (int rung = 1; rung <= rungs && most > 0; ++rung) {
      const double variance = std::pow(ratio, rung) / most;
      std::vector<Sums> passed(count);
      std::vector<double> terms(count);
      double sum = -std::log(rungs);
      for (std::size_t i = 0; i < design.size(); ++i) {
        log_factors[i] = log_add(log_factors[i], sum);
        const std::size_t j = design[i].coefficient;
        add(i, passed[j]);
        // The score and the information of the difference.
        const double share =
            all[j].information > 0 ? passed[j].information / all[j].information : 0;
        const double score = share * all[j].score - passed[j].score;
        const double gain = variance * passed[j].information * (1 - share);
        const double term = 0.5 * (variance * score * score / (1 + gain) - std::log1p(gain));
        sum += term - std::exchange(terms[j], term);
      }
    }
  }

  std::vector<double> times_, information_;
  Eigen::VectorXd scores_;
};

}  // namespace saltus::detail
