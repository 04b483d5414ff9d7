#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include <saltus/automatic/levels/fitter.hpp>
#include <saltus/automatic/results.hpp>
#include <saltus/detail/levels/draw.hpp>
#include <saltus/detail/numerics/symmetric_eigen.hpp>

/// How well fitted levels are known.
namespace saltus::detail {

/// The sds of the levels' values. Beside a free constant, those are about their mean.
inline std::vector<double> value_sds(const LevelFitter& fitter, const FittedLevels& fitted) {
  const LevelModel model = fitter.model_with(fitted.levels);
  const std::vector<LevelSums>& sums = fitted.statistics.sums;
  const double doubt = fitter.doubt_of(model.levels);
  const LevelSmoother<> smoother(model, fitter.samples, fitter.frame, fitter.waits, doubt);
  const bool is_free = smoother.layout().constant() >= 0 && model.count() > 1;
  std::vector<double> sds;
  for (int j = 0; j < model.count(); ++j) {
    double precision = sums[j].precision;
    if (doubt > 0) {
      std::vector<double> form(model.count());
      double prior = 0;
      for (int k = 0; k < model.count(); ++k) {
        form[k] = double(k == j) - (is_free ? sums[k].count / double(fitter.samples.size()) : 0);
        prior += square(doubt * form[k]);
      }
      precision =
          (1 / smoother.error_of(form).second - 1 / prior) / square(smoother.layout().unit());
    }
    const double widest = std::max(fitter.frame.range, smoother.layout().unit());
    sds.push_back(precision > 0 ? std::min(1 / std::sqrt(precision), widest) : widest);
  }
  return sds;
}

/// The covariance of the rates' logarithms. If the path were seen, that of a rate would be 1 over
/// its number of moves. The rest of the information is found by differences of the score.
class RateErrors {
 public:
  RateErrors(const LevelFitter& fitter, const FittedLevels& fitted)
      : moves_(fitted.statistics.counts.moves) {
    constexpr double least_moves = 3;  // fewer are far less sure than any doubt of the path
    constexpr std::size_t most_passes = 20;
    constexpr double step = 0.05;
    for (int i = 0; i < moves_.n; ++i) {
      for (int j = 0; j < moves_.n; ++j) {
        if (i != j && moves_(i, j) >= least_moves) pairs_.emplace_back(i, j);
      }
    }
    sort_stably(pairs_, [&](auto pair) { return -moves_(pair.first, pair.second); });
    pairs_.resize(std::min(pairs_.size(), most_passes));
    SymmetricEigen::Matrix information(pairs_.size(), std::vector<double>(pairs_.size()));
    const auto scores_at = [&](const Levels& levels) {
      const LevelModel model = fitter.model_with(levels);
      const ChainCounts counts =
          LevelSmoother<>(model, fitter.samples, fitter.frame, fitter.waits).smooth().counts;
      std::vector<double> scores;
      scores.reserve(pairs_.size());
      for (const auto& [i, j] : pairs_)
        scores.push_back(counts.moves(i, j) - levels.rates[i][j] * counts.times[i]);
      return scores;
    };
    const std::vector<double> centre = scores_at(fitted.levels);
    for (std::size_t a = 0; a < pairs_.size(); ++a) {
      Levels moved = fitted.levels;
      moved.rates[pairs_[a].first][pairs_[a].second] *= 1 + step;
      const std::vector<double> scores = scores_at(moved);
      for (std::size_t b = 0; b < pairs_.size(); ++b) {
        const double half = (centre[b] - scores[b]) / (2 * step * root_of(a) * root_of(b));
        information[a][b] += half, information[b][a] += half;
      }
    }
    shares_ = SymmetricEigen(std::move(information));
  }

  /// Of Σ weights[j] · log rate(from, j).
  [[nodiscard]] double sd_of(int from, const std::vector<double>& weights) const {
    constexpr double least_share = 0.01;  // of the information, below which differences are noise
    double variance = 0;
    std::vector<double> form(pairs_.size());
    for (int to = 0; to < moves_.n; ++to) {
      const std::size_t a = std::ranges::find(pairs_, std::pair{from, to}) - pairs_.begin();
      if (a < pairs_.size()) form[a] = weights[to] / root_of(a);
      if (a == pairs_.size() && weights[to] > 0)
        variance += square(weights[to]) * (moves_(from, to) + 1) /
                    square(std::max(moves_(from, to), prior_moves));
    }
    for (std::size_t k = 0; k < pairs_.size(); ++k) {
      double along = 0;
      for (std::size_t a = 0; a < pairs_.size(); ++a) along += form[a] * shares_.vectors[a][k];
      variance += square(along) / std::clamp(shares_.value(k), least_share, 1.0);
    }
    return std::sqrt(variance);
  }

 private:
  [[nodiscard]] double root_of(std::size_t a) const {
    return std::sqrt(moves_(pairs_[a].first, pairs_[a].second));
  }

  Square moves_;
  std::vector<std::pair<int, int>> pairs_;
  SymmetricEigen shares_;
};

/// The briefest visit to a level that would be found if there happened to be no noise, which is
/// about the one that is found half the time. It is infinite if none would.
inline double briefest_dwell(LevelModel model, const Frame& frame, int from, int to) {
  constexpr Index margin = 200;  // samples on either side
  constexpr Index longest = 4096;
  SumModel& sum = model.background;
  std::erase_if(sum.terms, [](const Term& term) { return term.part >= 0; });
  sum.noise_level = std::hypot(sum.noise_level.sd() * frame.level, frame.reading_sd);
  sum.instrument.reset();
  const auto is_found = [&](Index length) {
    const Eigen::VectorXd times = even_times(2 * margin + length, frame.step);
    std::vector<double> values;
    SeenLevel seen(model.response, model.levels.values[from], 0);
    for (Index i = 0; i < times.size(); ++i) {
      if (i == margin || i == margin + length)
        seen.move(times[i] - frame.step / 2, model.levels.values[i == margin ? to : from]);
      values.push_back(seen.at(times[i]));
    }
    const Samples samples(times, values, {});
    const Waits waits(samples);
    bool found = false;
    LevelSmoother<>(model, samples, Frame(samples), waits)
        .smooth([&](Index, const auto& weights, double) { found = found || weights[to] > 0.5; });
    return found;
  };
  Index enough = 1;
  while (enough <= longest && !is_found(enough)) enough *= 2;
  if (enough > longest) return infinity;
  for (Index half = enough / 4; half > 0; half /= 2) enough -= is_found(enough - half) ? half : 0;
  return double(enough) * frame.step;
}

/// `levels` are the fitted ones as the `background` holds them, with their sds.
inline std::vector<LevelEstimate> level_estimates(const LevelFitter& fitter,
                                                  const FittedLevels& fitted,
                                                  const Model& background, const Levels& levels) {
  const LevelModel model = level_model(background, levels);
  const RateErrors errors(fitter, fitted);
  const Square& moves = fitted.statistics.counts.moves;
  std::vector<LevelEstimate> all;
  for (int j = 0; j < model.count(); ++j) {
    const double exit = exit_rate(model.levels, j);
    const auto reported = [&](double sds) {
      return model.background.reported(levels.values[j] + sds * levels.sds[j]);
    };
    LevelEstimate one{
        reported(0),
        model.background.has_response() ? (reported(1) - reported(-1)) / 2 : levels.sds[j],
        model.levels.noise[j] * noise_sd_at(background, {0, 0, fitter.frame.level, nullptr}),
        fitted.statistics.sums[j].count / double(fitter.samples.size()),
        1 / exit,
        infinity,
        0,
        model.levels.rates[j],
        {}};
    std::vector<double> shares(model.count());
    int source = int(j == 0);
    for (int k = 0; k < model.count(); ++k) {
      std::vector<double> alone(model.count());
      alone[k] = one.rates[k];
      one.rate_sds.push_back(errors.sd_of(j, alone));
      shares[k] = one.rates[k] / exit;
      if (k != j && moves(k, j) > moves(source, j)) source = k;
    }
    if (model.count() > 1) {
      one.mean_dwell_sd = one.mean_dwell * errors.sd_of(j, shares);
      one.briefest_dwell = briefest_dwell(model, fitter.frame, source, j);
    }
    all.push_back(std::move(one));
  }
  return all;
}

}  // namespace saltus::detail
