#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>
#include <vector>

#include <saltus/detail/levels/smoother.hpp>
#include <saltus/detail/sum/solver.hpp>

namespace saltus::detail {

struct LevelMarginals {
  SumMarginals sum;
  Eigen::MatrixXd probabilities;  ///< By row and level.
};

/// The samples, less a number for each.
inline Samples less_path(Samples samples, const std::vector<double>& path) {
  const Column times = samples.times().owned();
  samples.take_out(
      [&](double time) { return path[std::ranges::lower_bound(times, time) - times.begin()]; });
  return samples;
}

/// The samples as if all were at the lowest level, and had a noise factor of 1.
inline Samples less_levels(Samples samples, const Levels& levels, const std::vector<int>& states) {
  std::vector<double> path;
  path.reserve(states.size());
  for (const int state : states) path.push_back(levels.values[state] - levels.values[0]);
  samples = less_path(std::move(samples), path);
  Index i = 0;
  samples.change_each([&](Sample& sample) { sample.level *= levels.noise[states[i++]]; });
  return samples;
}

/// The background's share of the signal, by sample, once the chain's mean `path` is taken out.
template <Deferred = void>
SumMarginals baseline_given(const LevelModel& model, const Samples& samples,
                            const std::vector<double>& path, bool wants_parts) {
  Samples rest = less_path(samples, path);
  rest.set_rows({}, rest.size());
  return solve_sum(model.background.on_own_scale(), rest, {.tolerance = coarse_tolerance},
                   wants_parts);
}

/// Of the mixture of some parts, in rising order. Most often it lies within one, far from the
/// others.
inline double quantile_among(const std::vector<MixtureMarginal::Part>& parts,
                             const MixtureMarginal& mixture, double probability) {
  constexpr double far_sds = 6;
  constexpr double least_tail = 1e-9;  // what lies beyond them
  std::size_t own = 0;
  double left = probability;
  while (own + 1 < parts.size() && left > parts[own].weight) left -= parts[own++].weight;
  const double x = parts[own].mean + std::sqrt(parts[own].variance) *
                                         normal_quantile(std::clamp(left / parts[own].weight,
                                                                    least_tail, 1 - least_tail));
  const auto is_near = [&](const MixtureMarginal::Part& other) {
    return &other != &parts[own] && square(other.mean - x) < square(far_sds) * other.variance;
  };
  return std::ranges::any_of(parts, is_near) ? mixture.quantile(probability, x) : x;
}

/// The signal is the level itself, before any response, with the background. Its marginal has a
/// Gaussian for each level.
template <Deferred = void>
LevelMarginals solve_levels(const LevelModel& model, const Samples& samples, const Request& request,
                            bool wants_parts) {
  const SumModel& sum = model.background;
  const Levels& levels = model.levels;
  const Waits waits(samples);
  const LevelSmoother<> smoother(model, samples, Frame(samples), waits);
  LevelMarginals out{{Marginals(samples.rows(), request)},
                     Eigen::MatrixXd(samples.rows(), model.count())};
  Marginals& signal = out.sum.signal;
  std::vector<double> path(samples.size());
  double still = 1;  // the chance of no move from a sample to the next row
  Index later_row = -1;
  smoother.smooth([&](Index i, const auto& weights, double moved) {
    for (int j = 0; j < model.count(); ++j) path[i] += weights[j] * levels.values[j];
    if (const Index row = samples.row(i); row >= 0) {
      for (int j = 0; j < model.count(); ++j) out.probabilities(row, j) = weights[j];
      if (request.jumps && later_row >= 0) signal.jump[later_row] = std::max(1 - still, 0.0);
      still = 1, later_row = row;
    }
    still *= 1 - moved;
  });
  if (request.jumps && later_row >= 0) signal.jump[later_row] = 0;

  SumMarginals baseline = model.has_baseline() ? baseline_given(model, samples, path, wants_parts)
                                               : SumMarginals{Marginals(0, {})};
  out.sum.coefficients = std::move(baseline.coefficients);
  out.sum.parts = out.sum.part_sds = Eigen::MatrixXd(samples.rows(), wants_parts ? sum.parts : 0);
  signal.log_likelihood = smoother.log_likelihood() - log_jacobian(sum, samples);
  signal.exact = sum.terms.empty() && model.response.empty() && waits.is_exact();
  MixtureMarginal marginal;
  std::vector<MixtureMarginal::Part> parts(model.count());
  for (Index i = 0; i < samples.size(); ++i) {
    const Sample sample = samples[i];
    const auto [season, season_variance] = sum.seasons_at(sample.time);
    const Index row = samples.row(i);
    if (row < 0) continue;
    const auto mix = [&](double variance) {
      marginal.clear();
      for (int j = 0; j < model.count(); ++j) {
        parts[j] = {out.probabilities(row, j), levels.values[j] - path[i],
                    square(levels.sds[j]) + variance};
        marginal.add(parts[j].weight, parts[j].mean, parts[j].variance);
      }
      marginal.sum_up();
    };
    for (int part = 0; part < out.sum.parts.cols(); ++part) {
      auto [mean, variance] = sum.seasons_at(sample.time, part);
      if (model.has_baseline())
        mean += baseline.parts(i, part), variance += square(baseline.part_sds(i, part));
      if (part == 0) mix(0), mean = path[i], variance = square(marginal.sd());
      out.sum.parts(row, part) = mean, out.sum.part_sds(row, part) = std::sqrt(variance);
    }
    mix(season_variance + (model.has_baseline() ? square(baseline.signal.sd[i]) : 0));
    const double origin = path[i] + season + (model.has_baseline() ? baseline.signal.mean[i] : 0);
    signal.mean[row] = origin, signal.sd[row] = marginal.sd();
    for (Index q = 0; const double probability : request.probabilities)
      signal.quantiles(row, q++) =
          sum.reported(origin + quantile_among(parts, marginal, probability));
    if (!sum.has_response()) continue;
    const ResponseEstimate estimate = estimate_response(sum, marginal, 1, origin);
    signal.mean[row] = estimate.value, signal.sd[row] = estimate.sd;
    out.sum.has_medians = out.sum.has_medians || estimate.is_median;
  }
  return out;
}

#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE LevelMarginals solve_levels(const LevelModel&, const Samples&, const Request&,
                                            bool);
#endif

}  // namespace saltus::detail
