#pragma once

#include <algorithm>
#include <cmath>
#include <random>
#include <span>
#include <vector>

#include <saltus/detail/sum/solver.hpp>
#include <saltus/estimators/posterior.hpp>

/// The law of a new observation.
namespace saltus::detail {

/// The signal, which is origin + unit·x for x of the given mixture, plus independent noise of this
/// sd.
inline MixtureMarginal with_noise_added(const SumModel& model, const MixtureMarginal& signal,
                                        double unit, double origin, double sd) {
  constexpr double least_weight = 1e-9;  // far below the tail of any band
  std::vector<MixtureNode> noise = model.noise_modes;
  for (const ClockNode& node : noise.empty() ? model.noise_law : std::vector<ClockNode>())
    noise.push_back({node.probability, 0, node.variance});
  MixtureMarginal sum;
  for (const auto& [weight, mean, variance] : signal.parts()) {
    for (const MixtureNode& node : noise) {
      if (weight * node.probability > least_weight)
        sum.add(weight * node.probability, origin + unit * mean + sd * node.mean,
                square(unit) * variance + square(sd) * node.variance);
    }
  }
  sum.sum_up();
  return sum;
}

/// What an instrument makes of that input in a sample of this level, in order.
inline std::vector<double> drawn_values(const Instrument& instrument, const MixtureMarginal& input,
                                        double level, Random& random) {
  constexpr int draws = 4000;           // which give a band's tails to a tenth of their mass
  constexpr double largest_input = 33;  // of a count's logarithm
  const std::vector<MixtureMarginal::Part> parts = input.parts();
  std::vector<double> values;
  double passed = 0;
  for (auto part = parts.begin(); std::ssize(values) < draws;) {
    while (part + 1 != parts.end() && (passed + part->weight) * draws < double(values.size()) + 0.5)
      passed += part++->weight;
    double drawn = part->mean + std::sqrt(part->variance) * standard_normal(random);
    if (instrument.level == Instrument::Level::exposure)
      drawn = std::min(drawn, largest_input - std::log(level));
    values.push_back(instrument.value_of(drawn, level, random));
  }
  std::ranges::sort(values);
  return values;
}

/// At each row of the samples, with its own error, exposure or trials. The `mean` is the median,
/// but for counted values, where it is their expected number.
template <Deferred = void>
Posterior<> predictive(const SumModel& model, const Samples& samples,
                       std::span<const double> levels, std::span<const double> probabilities) {
  std::vector<double> profile(samples.rows());
  for (Index i = 0; i < samples.size(); ++i) {
    if (samples.row(i) >= 0) profile[samples.row(i)] = samples[i].profile;
  }
  const bool is_counted = model.instrument && model.instrument->level != Instrument::Level::noise;
  Posterior<> next{
      Eigen::VectorXd(samples.rows()), {}, Eigen::MatrixXd(samples.rows(), probabilities.size())};
  Random random(1);  // NOLINT(*-msc*): results must repeat
  const auto record = [&](Index row, const MixtureMarginal& signal, double unit, double origin) {
    const MixtureMarginal input =
        with_noise_added(model, signal, unit, origin,
                         model.noise_level.sd() * profile[row] * (is_counted ? 1 : levels[row]));
    const std::vector<double> drawn =
        model.instrument ? drawn_values(*model.instrument, input, levels[row], random)
                         : std::vector<double>();
    const auto quantile = [&](double probability) {
      if (model.instrument) return drawn[std::size_t(probability * double(drawn.size()))];
      return model.multiplies ? model.response(input.quantile(probability))
                              : input.quantile(probability);
    };
    next.mean[row] = is_counted ? levels[row] * estimate_response(model, signal, unit, origin).value
                                : quantile(0.5);
    for (Index q = 0; const double probability : probabilities)
      next.quantiles(row, q++) = quantile(probability);
  };
  solve_sum(model, samples, {}, false, {.with_correlated_noise = true}, record);
  return next;
}

}  // namespace saltus::detail
