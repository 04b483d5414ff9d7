#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>
#include <vector>

#include <saltus/automatic/levels/background.hpp>
#include <saltus/detail/levels/smoother.hpp>

namespace saltus::detail {

/// Added to those that are counted, so that a move that was not seen stays possible.
inline constexpr double prior_moves = 0.02;

/// Levels, with what the data make of them.
struct FittedLevels {
  Levels levels;
  double evidence = -infinity;  ///< The log-likelihood, less what the levels' parameters cost.
  ChainStatistics statistics{};
  bool converged = false;

  [[nodiscard]] int count() const { return int(levels.values.size()); }
};

/// Fits levels on a given background, by expectation and maximisation, and grows their number.
class LevelFitter {
 public:
  /// The `samples` are all observed. Unless it `fits_noise`, the noise keeps the background's sd.
  LevelFitter(const Model& background, Samples samples, bool fits_noise,
              std::function<void()> on_pass)
      : samples(std::move(samples)),
        frame(this->samples),
        waits(this->samples),
        model_(level_model(background, {{0}, {{0}}})),
        fits_noise_(fits_noise),
        on_pass_(std::move(on_pass)) {
    const double unit = Layout(model_.background, frame).unit();
    const double rounding = this->samples.has_instrument() ? 0 : rounding_of(this->samples);
    least_noise_ = std::max(this->samples.resolution(), rounding) / unit;
    for (const PartModel& part : background.parts) {
      const double steps = has_poles(part.kind) ? 2 * correlation_time(part.poles) / frame.step : 0;
      if (is_noise(part))
        correlated_variance_ += square(*part.sigma), memory_ = std::max(memory_, steps);
      if (shapes_main(part)) rise_ = std::max(rise_, steps / 2);
    }
    has_state_ = !model_.background.terms.empty() || !model_.response.empty();
  }

  Samples samples;
  Frame frame;
  Waits waits;

  [[nodiscard]] LevelFitter on(Samples others) const {
    LevelFitter fitter = *this;
    fitter.samples = std::move(others), fitter.frame = Frame(fitter.samples),
    fitter.waits = Waits(fitter.samples);
    return fitter;
  }

  [[nodiscard]] LevelModel model_with(const Levels& levels) const {
    LevelModel model = model_;
    model.levels = checked(levels);
    return model;
  }

  [[nodiscard]] FittedLevels one_level() const {
    return improved({checked(Levels{{median(samples.column(&Sample::value))}, {{0}}})},
                    first_rounds);
  }

  /// It stops early if the evidence plainly cannot reach `to_beat`.
  [[nodiscard]] FittedLevels improved(FittedLevels fitted, int rounds = most_rounds,
                                      double to_beat = -infinity) const {
    // In nats. One in a long trace is far below what changes an estimate.
    const double negligible = 0.05 + 2e-6 * double(samples.size());
    constexpr double hoped_rounds = 25;  // at the latest rise
    double before = -infinity;
    for (int round = 0; round <= rounds; ++round) {
      Levels next = maximised(fitted, rounds > first_rounds);
      const double rise = fitted.evidence - std::exchange(before, fitted.evidence);
      fitted.converged = rise < negligible;
      if (fitted.converged || round == rounds || fitted.evidence + hoped_rounds * rise < to_beat)
        break;
      fitted.levels = std::move(next);
    }
    return fitted;
  }

  /// Adds levels until there are so many; or for 0, while each adds to the evidence and is
  /// distinct, up to the `most`.
  [[nodiscard]] FittedLevels grown(FittedLevels fitted, int count, int most = most_levels) const {
    while (fitted.count() < (count > 0 ? count : most)) {
      FittedLevels best;
      for (Levels& start : starts_from(fitted)) {
        FittedLevels one = improved({std::move(start)}, first_rounds);
        if (one.evidence > best.evidence) best = std::move(one);
      }
      best = improved(std::move(best), most_rounds, count > 0 ? -infinity : fitted.evidence);
      if (count == 0 && (best.evidence < fitted.evidence || !are_distinct(best))) break;
      fitted = std::move(best);
    }
    return fitted;
  }

  /// Without the lesser of its two closest levels, if that has more evidence or they are not
  /// distinct.
  [[nodiscard]] FittedLevels pruned(FittedLevels fitted) const {
    while (fitted.count() > 2) {
      std::vector<double> gaps(fitted.count());
      std::adjacent_difference(fitted.levels.values.begin(), fitted.levels.values.end(),
                               gaps.begin());
      const Index upper = std::min_element(gaps.begin() + 1, gaps.end()) - gaps.begin();
      const std::vector<LevelSums>& sums = fitted.statistics.sums;
      std::vector<Index> places(fitted.count());
      std::iota(places.begin(), places.end(), 0);
      places.erase(places.begin() + upper - Index(sums[upper - 1].count < sums[upper].count));
      const double to_beat = are_distinct(fitted) ? fitted.evidence : -infinity;
      FittedLevels fewer = improved({picked(fitted.levels, places)}, most_rounds, to_beat);
      if (fewer.evidence < to_beat) break;
      fitted = std::move(fewer);
    }
    return fitted;
  }

  /// Whether a usual dwell tells each level from the next, and lasts. Other levels would only shape
  /// the noise: its skew, or its outliers.
  [[nodiscard]] bool are_distinct(const FittedLevels& fitted) const {
    // Conventions: the sds of a dwell's mean between two levels, and the samples in a dwell.
    constexpr double least_sds = 3;
    constexpr double least_samples = 1.5;
    const Square chances =
        chain_exponential(fitted.levels, frame.step, Square(fitted.count())).first;
    const auto information = [&](int j) {
      const LevelSums& own = fitted.statistics.sums[j];
      const double dwell = std::min(own.count, 1 / (1 - chances(j, j)));
      return std::max(dwell / memory_, 1.0) /
             (own.count / own.precision + correlated_variance_ * square(fitted.levels.noise[j]));
    };
    for (int j = 0; j < fitted.count(); ++j) {
      if ((least_samples + rise_) * (1 - chances(j, j)) > 1 ||
          fitted.statistics.sums[j].count < least_samples)
        return false;
      if (j > 0 && square((fitted.levels.values[j] - fitted.levels.values[j - 1]) / least_sds) *
                           std::min(information(j), information(j - 1)) <
                       1)
        return false;
    }
    return true;
  }

  /// The prior sd of a level about its estimate, in the noise's, under which a pass makes one step
  /// of Newton's. It is small enough to mislead no early sample.
  [[nodiscard]] double doubt_of(const Levels& levels) const {
    constexpr double sds = 0.3;
    const int states = Layout(model_.background, frame).size() + int(model_.response.size());
    return states + std::ssize(levels.values) > most_states ? 0
                                                            : sds * std::ranges::min(levels.noise);
  }

 private:
  /// Of a start, before the best is taken; and of that.
  static constexpr int first_rounds = 3, most_rounds = 60;

  /// What it costs to fit a parameter, in nats, whose posterior sd is this share of its prior's.
  static double cost_of(double share) { return 0.5 * std::log1p(1 / square(share)); }

  /// Scores the levels, and returns better ones. A background's state passes a level's error on to
  /// later samples; `by_newton` follows that, at several times the cost.
  Levels maximised(FittedLevels& fitted, bool by_newton) const {
    on_pass_();
    const LevelModel model = model_with(fitted.levels);
    const double doubt = has_state_ && by_newton ? doubt_of(model.levels) : 0;
    const LevelSmoother<> smoother(model, samples, frame, waits, doubt);
    const auto& [counts, sums, farthest] = fitted.statistics = smoother.smooth();
    const double unit = smoother.layout().unit();
    Levels next = model.levels;
    fitted.evidence = smoother.log_likelihood();
    for (int j = 0; j < model.count(); ++j) {
      double precision = sums[j].precision + 1 / square(frame.spread + unit);
      if (doubt == 0) {
        next.values[j] += sums[j].slope / precision;
      } else {
        // The likelihood is at the estimate once that prior's cost is given back.
        const auto [mean, variance] =
            smoother.error_of(std::span<const double>(form_of(j)).first(model.count()));
        next.values[j] += unit * mean;
        fitted.evidence += std::log(doubt / std::sqrt(std::max(variance, 1e-300)));
        precision = std::min(precision, 1 / (square(unit) * std::max(variance, 1e-300)));
      }
      fitted.evidence -= cost_of(1 / (std::sqrt(precision) * (frame.spread + unit)));
      fitted.evidence -= fit_rates(counts, j, next.rates[j]);
    }
    if (fits_noise_) fitted.evidence -= fit_noise(sums, next.noise);
    return in_order(next);
  }

  /// Those out of a level. Returns their cost.
  double fit_rates(const ChainCounts& counts, int from, std::vector<double>& rates) const {
    constexpr double prior_sd = 3;  // of a rate's logarithm
    constexpr double fastest = 3;   // in a step, after which the level is all but forgotten
    double cost = 0;
    for (int to = 0; to < std::ssize(rates); ++to) {
      if (to == from) continue;
      rates[to] =
          std::min((counts.moves(from, to) + prior_moves) / (counts.times[from] + frame.step),
                   fastest / frame.step);
      cost += cost_of(1 / (prior_sd * std::sqrt(counts.moves(from, to) + 1)));
    }
    return cost;
  }

  /// One factor for all the levels, unless a factor for each gains more than it costs. Returns that
  /// cost.
  double fit_noise(const std::vector<LevelSums>& sums, std::vector<double>& factors) const {
    constexpr double least_share = 0.01;  // of the pooled sd, for a level that holds one value
    constexpr double most_fall = 0.01;    // of a variance, in a round
    const bool were_apart = std::ranges::min(factors) < std::ranges::max(factors);
    double pooled = 0;
    for (std::size_t j = 0; j < sums.size(); ++j) {
      factors[j] *= std::sqrt(std::max(1 + sums[j].excess / (sums[j].count + 1), most_fall));
      pooled += sums[j].count * square(factors[j]) / double(samples.size());
    }
    pooled = std::max(std::sqrt(pooled), least_noise_);
    double gain = 0;
    double cost = 0;
    for (std::size_t j = 0; j < sums.size(); ++j) {
      factors[j] = std::max({factors[j], least_share * pooled, least_noise_});
      gain += sums[j].count * std::log(pooled / factors[j]);
      cost += cost_of(1 / std::sqrt(2 * sums[j].count + 1));
    }
    if (gain < cost) std::ranges::fill(factors, pooled);
    return were_apart ? cost : 0;
  }

  /// The levels at these places, which may repeat.
  static Levels picked(const Levels& levels, const std::vector<Index>& places) {
    Levels all;
    for (const Index from : places) {
      all.values.push_back(levels.values[from]), all.noise.push_back(levels.noise[from]);
      all.rates.emplace_back();
      for (const Index to : places) all.rates.back().push_back(levels.rates[from][to]);
    }
    return all;
  }

  static Levels in_order(const Levels& levels) { return picked(levels, time_order(levels.values)); }

  /// Each level split in two; and one more where the data most lack it.
  [[nodiscard]] std::vector<Levels> starts_from(const FittedLevels& fitted) const {
    constexpr double half_gap = 0.7;    // noise sds: two levels there hold half the variance
    constexpr double usual_dwell = 20;  // steps
    constexpr double rare_share = 0.01;
    const int count = fitted.count();
    const double rate = 1 / (usual_dwell * frame.step);
    std::vector<Levels> starts;
    std::vector<Index> places(count + 1);
    std::iota(places.begin(), places.end(), 0);
    for (int j = 0; j < count; ++j) {
      const LevelSums& own = fitted.statistics.sums[j];
      places.back() = j;
      Levels split = picked(fitted.levels, places);
      const double variance =
          own.precision > 0 ? std::max(own.count + own.excess, own.count) / own.precision : 0;
      const double gap =
          half_gap *
          std::max(std::sqrt(variance), Layout(model_.background, frame).unit() * split.noise[j]);
      split.values[j] -= gap, split.values[count] += gap;
      split.rates[j][count] = split.rates[count][j] = rate;
      starts.push_back(in_order(split));
    }
    Levels more = picked(fitted.levels, places);
    more.values[count] = fitted.statistics.farthest;
    for (int j = 0; j < count; ++j)
      more.rates[j][count] = rare_share * rate, more.rates[count][j] = rate;
    starts.push_back(in_order(more));
    return starts;
  }

  LevelModel model_;
  bool fits_noise_, has_state_;
  double correlated_variance_ = 0;
  double memory_ = 1, rise_ = 0;  // in steps: of the noise, and of a response
  double least_noise_;            // of a factor
  std::function<void()> on_pass_;
};

}  // namespace saltus::detail
