#pragma once

#include <algorithm>
#include <cmath>
#include <random>
#include <span>
#include <vector>

#include <saltus/detail/sum/solver.hpp>

/// The law of a new observation.
namespace saltus::detail {

/// What an instrument makes of that input in a sample of this level, in order.
inline std::vector<double> drawn_values(const Instrument& instrument, const MixtureMarginal& input,
                                        double level, Index draws, Random& random) {
  constexpr double largest_input = 33;  // of a count's logarithm
  const std::vector<MixtureMarginal::Part> parts = input.parts();
  std::vector<double> values;
  double passed = 0;
  for (auto part = parts.begin(); std::ssize(values) < draws;) {
    while (part + 1 != parts.end() &&
           (passed + part->weight) * double(draws) < double(values.size()) + 0.5)
      passed += part++->weight;
    double drawn = part->mean + std::sqrt(part->variance) * standard_normal(random);
    if (instrument.level == Instrument::Level::exposure)
      drawn = std::min(drawn, largest_input - std::log(level));
    values.push_back(instrument.value_of(drawn, level, random));
  }
  std::ranges::sort(values);
  return values;
}

/// The law of a new observation at each row of some samples, which has its own error, exposure or
/// trials. It is a mixture over models that read the values alike.
template <Deferred = void>
class Predictive {
 public:
  Predictive(const Samples& samples, std::span<const double> levels)
      : samples_(samples),
        levels_(levels),
        profile_(samples.rows()),
        inputs_(samples.rows()),
        expected_(samples.rows()) {
    for (Index i = 0; i < samples.size(); ++i) {
      if (samples.row(i) >= 0) profile_[samples.row(i)] = samples[i].profile;
    }
  }

  /// Adds the model's independent noise to its signal and correlated noise.
  void add(const SumModel& model, double share, const Request& request) {
    constexpr double least_weight = 1e-6;  // far below the tail of the band
    std::vector<MixtureNode> noise = model.noise_modes;
    for (const ClockNode& node : noise.empty() ? model.noise_law : std::vector<ClockNode>())
      noise.push_back({node.probability, 0, node.variance});
    const auto record = [&](Index row, const MixtureMarginal& signal, double unit, double origin) {
      const double sd = model.noise_level.sd() *
                        (model.variation == Variation::none ? 1 : profile_[row]) *
                        (model.is_counted() ? 1 : levels_[row]);
      for (const auto& [weight, mean, variance] : signal.parts()) {
        for (const MixtureNode& node : noise) {
          if (weight * node.probability > least_weight)
            inputs_[row].add(share * weight * node.probability,
                             origin + unit * mean + sd * node.mean,
                             square(unit) * variance + square(sd) * node.variance);
        }
      }
      if (model.is_counted())
        expected_[row] +=
            share * levels_[row] * estimate_response(model, signal, unit, origin).value;
    };
    solve_sum(model, samples_, request, false, {.is_predictive = true}, record);
  }

  struct Summary {
    Eigen::VectorXd centre;  ///< The median; for counted values, their expected number.
    Eigen::MatrixXd quantiles;
  };

  /// As any of the models reads them.
  Summary summary(const SumModel& model, std::span<const double> probabilities) && {
    Summary next{Eigen::VectorXd(samples_.rows()),
                 Eigen::MatrixXd(samples_.rows(), probabilities.size())};
    // The fewest give a band's tails to a tenth of their mass, and the most to a fiftieth.
    const Index draws = std::clamp<Index>(1000000 / samples_.rows(), 4000, 100000);
    Random random(1);  // NOLINT(*-msc*): results must repeat
    for (Index row = 0; MixtureMarginal & input : inputs_) {
      input.sum_up();
      const std::vector<double> drawn =
          model.instrument ? drawn_values(*model.instrument, input, levels_[row], draws, random)
                           : std::vector<double>();
      const auto quantile = [&](double probability) {
        if (model.instrument) return drawn[std::size_t(probability * double(drawn.size()))];
        return model.multiplies ? model.response(input.quantile(probability))
                                : input.quantile(probability);
      };
      next.centre[row] = model.is_counted() ? expected_[row] : quantile(0.5);
      for (Index q = 0; const double probability : probabilities)
        next.quantiles(row, q++) = quantile(probability);
      ++row;
    }
    return next;
  }

 private:
  const Samples& samples_;
  std::span<const double> levels_;
  std::vector<double> profile_;
  std::vector<MixtureMarginal> inputs_;  // to any instrument
  std::vector<double> expected_;
};

}  // namespace saltus::detail
