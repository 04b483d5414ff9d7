#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include <saltus/automatic/model.hpp>
#include <saltus/automatic/search/budget.hpp>
#include <saltus/detail/fit/mode_mixture.hpp>
#include <saltus/detail/kalman/given_jumps.hpp>

/// The fit of noise with several modes, by expectation and maximisation.
namespace saltus::detail {

/// Gives each sample a mode, at random by its posterior: the likeliest would leave too little noise
/// where modes overlap. The draws are the golden ratio's multiples by the samples' times, and so
/// the same in every round, and wherever a trace is cut. `errors` and `blurs` are in `sds`, which
/// are the main mode's.
inline void assign_modes(const std::vector<Mode>& modes, const std::vector<double>& errors,
                         const std::vector<double>& blurs, const std::vector<double>& sds,
                         const Samples& samples, Indicators& given) {
  ModeMixture mixture(modes);
  given.shifts.clear(), given.inflations.clear();
  for (std::size_t i = 0; i < errors.size(); ++i) {
    const double turns =
        (std::round(samples.time(Index(i)) / samples.typical_step()) + 1) * std::numbers::phi;
    const MixtureNode& mode = mixture.drawn(errors[i], blurs[i], turns - std::floor(turns));
    given.shifts.push_back(mode.mean * sds[i]), given.inflations.push_back(mode.variance);
  }
}

/// Fits the modes, as far as the user left them open, to each sample's error against the others.
inline void fit_modes(const Interventions& seen, const Samples& samples, const NoiseModel& known,
                      NoiseModel& noise, Indicators& given) {
  std::vector<double> errors = seen.error;
  std::vector<double> blurs = seen.prediction_variance;
  std::vector<double> sds;
  for (std::size_t i = 0; i < errors.size(); ++i)
    errors[i] /= sds.emplace_back(std::sqrt(seen.noise_variance[i])),
        blurs[i] /= seen.noise_variance[i];
  if (known.modes.empty()) {
    ModeMixture mixture(noise.modes);
    for (int round = 0; round < usual_budget.modes_rounds; ++round) mixture.improve(errors, blurs);
    noise.modes = mixture.modes(1);
    for (double& error : errors) error -= mixture.main_mode().mean;
    // The background's fit has the last word on the sd, so here it only scales the others.
    for (Mode& mode : noise.modes)
      mode.scale = std::max(mode.scale / std::sqrt(mixture.main_mode().variance), 0.1);
  }
  assign_modes(noise.modes, errors, blurs, sds, samples, given);
}

/// A first guess of the modes, from the values about their level in short blocks.
struct ModeGuess {
  double sd = 0;
  std::vector<Mode> modes{};
  bool is_plain =
      false;  ///< Whether they are independent from sample to sample, and plainly apart.

  ModeGuess(const std::vector<double>& values, double least_sd) {
    constexpr double cost_of_mode = 8;  // nats, for three parameters
    double best = -infinity;
    // The main mode may be the lowest, the middle one or the highest.
    for (const double level : {0.15, 0.5, 0.85}) {
      const std::vector<double> errors = about_level(values, level);
      const std::vector<double> thinned = quantiles_of(errors);
      const std::vector<double> blurs(thinned.size(), square(least_sd));
      const auto at = [&](double share) {
        return thinned[std::size_t(share * double(thinned.size()))];
      };
      const double narrow = square(std::max((at(level + 0.1) - at(level - 0.1)) / 2, least_sd));
      const double weight = double(errors.size()) / double(thinned.size());
      for (const std::vector<double>& places : {std::vector{0.1, 0.9}, {0.03, 0.5, 0.97}}) {
        std::vector<MixtureNode> nodes;
        nodes.reserve(places.size());
        for (const double place : places)
          nodes.push_back(
              {1 / double(places.size()), at(place), narrow + square((at(0.97) - at(0.03)) / 8)});
        ModeMixture mixture(nodes);
        double fit = 0;
        for (int round = 0; round < usual_budget.guessing_rounds; ++round)
          fit = mixture.improve(thinned, blurs);
        // A block's level is rough, and steps spoil some, so a further mode must gain in
        // proportion.
        fit = weight * fit - double(places.size()) * (cost_of_mode + 0.02 * double(errors.size()));
        if (!(fit > best)) continue;
        best = fit, sd = std::sqrt(mixture.main_mode().variance + square(least_sd)),
        modes = mixture.modes(sd);
        is_plain = are_apart() && are_independent(errors, at(0.5));
      }
    }
  }

  /// Whether the changes between samples are far from Gaussian, which spares most traces a guess.
  static bool may_be_needed(const std::vector<double>& values) {
    constexpr double least_ratio = 9;  // of the 90th percentile to the 20th; Gaussian noise has 6.5
    std::vector<double> sizes;
    for (std::size_t i = 1; i < std::min(values.size(), std::size_t(usual_budget.modes_length));
         ++i)
      sizes.push_back(std::abs(values[i] - values[i - 1]));
    const auto at = [&](double share) {
      const auto place = sizes.begin() + Index(share * double(sizes.size()));
      return std::ranges::nth_element(sizes, place), *place;
    };
    return at(0.9) > least_ratio * at(0.2) && at(0.2) > 0;
  }

 private:
  static std::vector<double> about_level(const std::vector<double>& values, double level) {
    constexpr std::size_t block =
        24;  // a choice: few hold a step, and each has a few of every mode
    std::vector<double> errors(
        values.begin(),
        values.begin() + Index(std::min(values.size(), std::size_t(usual_budget.modes_length))));
    const std::size_t blocks = std::max<std::size_t>(errors.size() / block, 1);
    for (std::size_t k = 0; k < blocks; ++k) {
      const std::span own(errors.begin() + Index(k * errors.size() / blocks),
                          errors.begin() + Index((k + 1) * errors.size() / blocks));
      std::vector<double> sorted(own.begin(), own.end());
      std::ranges::sort(sorted);
      const auto place = std::size_t(level * double(sorted.size()));
      const double centre = (sorted[place] + sorted[std::max<std::size_t>(place, 1) - 1]) / 2;
      for (double& error : own) error -= centre;
    }
    return errors;
  }

  static std::vector<double> quantiles_of(std::vector<double> errors) {
    const std::size_t count = std::min<std::size_t>(errors.size(), 120);  // enough for three modes
    std::ranges::sort(errors);
    std::vector<double> quantiles(count);
    for (std::size_t k = 0; k < count; ++k)
      quantiles[k] = errors[(2 * k + 1) * errors.size() / (2 * count)];
    return quantiles;
  }

  /// Symmetric outliers have no mean to speak of.
  [[nodiscard]] bool are_apart() const {
    constexpr double least_share = 0.04;  // fewer are outliers, whatever their side
    double pull = 0;
    for (const auto& [share, shift, scale] : modes) {
      if (share > least_share && std::abs(shift) > 2 * (1 + scale)) return true;
      pull += share * shift / std::max(scale, 1.0);
    }
    return std::abs(pull) > 2 * least_share;
  }

  /// Steps and wander put neighbours on the same side of the middle.
  static bool are_independent(const std::vector<double>& errors, double middle) {
    constexpr double most_agreement = 0.62;  // a margin above chance's half
    double agreements = 0;
    for (std::size_t i = 1; i < errors.size(); ++i)
      agreements += double((errors[i] > middle) == (errors[i - 1] > middle));
    return agreements < most_agreement * double(errors.size());
  }
};

}  // namespace saltus::detail
