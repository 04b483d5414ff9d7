#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <concepts>
#include <string>
#include <vector>

#include <saltus/detail/kalman/augmented_kalman.hpp>

/// The mixture filter cannot start from a flat density, so it gets a wide Gaussian.
namespace saltus::detail {

/// Independent Gaussians along the layout's free directions.
struct StartPrior {
  std::vector<double> means, sds;

  /// As a mean and a packed covariance, with the stationary terms' own.
  template <Lanewise T>
  [[nodiscard]] std::vector<T> moments(System<T>& system) const {
    const int n = system.size();
    std::vector<T> result = system.start_covariance();
    const std::vector<T> mean = system.start_mean();
    result.insert(result.begin(), mean.begin(), mean.end());
    for (int k = 0; const FreeDirection& direction : system.layout().free_directions()) {
      std::vector<T> vector(n, T(0.0));
      for (int i = system.layout().offset(direction.term); const double entry : direction.vector) {
        result[i] += means[k] * entry;
        vector[i++] = entry;
      }
      add_outer(n, &result[n], T(square(sds[k++])), vector.data());
    }
    return result;
  }

  /// What turns a log-likelihood under this prior into one under a flat start of density 1.
  [[nodiscard]] double flattening(const Layout& layout) const {
    double sum = 0;
    for (int k = 0; const FreeDirection& direction : layout.free_directions())
      sum += 0.5 * log_two_pi + std::log(sds[k++] * direction.unit);
    return sum;
  }
};

/// About 0, and `width` of the layout's units wide in its effect on the signal.
inline StartPrior centred_prior(const Layout& layout, double width) {
  StartPrior prior{std::vector<double>(layout.free_directions().size()), {}};
  for (const FreeDirection& direction : layout.free_directions())
    prior.sds.push_back(width * direction.rate);
  return prior;
}

/// A proper prior, `breadth` times as wide as the data, under which models with different parts can
/// be compared. The level may start at a lone first value, as it may end at a lone last one.
inline StartPrior comparable_prior(const Layout& layout, double breadth = 1) {
  const auto width = [&](double size) {
    return layout.prior_width(breadth * std::max(size, layout.unit()));
  };
  StartPrior prior = centred_prior(layout, width(layout.frame().spread));
  const auto& free = layout.free_directions();
  if (const auto level = std::ranges::find(free, layout.constant(), &FreeDirection::term);
      level != free.end())
    prior.sds[level - free.begin()] =
        level->rate * width(std::max(layout.frame().spread, layout.frame().lead));
  return prior;
}

/// The smoother's rounding error grows as the fourth power of the prior's width. At this width, in
/// noise sds, it is 1e-6 of the noise variance, and the prior's own pull is 1e-5.
inline constexpr double smoothable_width = 300;

/// Under an instrument. For rare counts this is a factor of 70 in the rate.
inline constexpr double instrument_width = 3;

/// Throws if the data leave part of the start open. A cycle may have a phase that no sample sees.
template <std::same_as<double> T>
void require_determined(const System<T>& system, const FreeStart& start) {
  for (int k = 0; const FreeDirection& direction : system.layout().free_directions()) {
    const bool is_term = direction.term < std::ssize(system.terms());
    if (start.is_determined(k++) ||
        (is_term && system.terms()[direction.term].shape == Term::Shape::sinusoid))
      continue;
    refuse("the data cannot tell ",
           is_term ? concatenate("part ", system.terms()[direction.term].part) : "the constant",
           " from the other parts: there are too few values, or a regressor is constant or repeats "
           "another part");
  }
}

/// Centres a prior on the best linear estimate, and widens it to far beyond that estimate's error.
/// With `thins`, that is of ever fewer samples as they go on, which tell a drift nearly as well.
template <std::same_as<double> T>
FreeStart widen_to_flat(System<T>& system, const Samples& samples, bool thins, StartPrior& prior) {
  // In sds of that estimate, so the prior has at most 1 % or 0.1 % of its precision. A Gaussian
  // cannot stand for a wide prior that a count of 0 or a clipped value has cut in half.
  const double margin = samples.has_instrument() ? 10 : 30;
  // Between looks at whether it is known well enough, and between doublings of the stride.
  constexpr std::size_t interval = 512;
  const std::vector<double> least = prior.sds;
  AugmentedKalman kalman(system);
  FreeStart start(system.layout());
  std::array<KalmanStep, 2> layers{kalman.start()};
  for (std::size_t i = 0, taken = 1; i < std::size_t(samples.size()); ++taken) {
    kalman.advance(layers[1 - taken % 2], samples[Index(i)], layers[taken % 2]);
    AugmentedKalman<T>::add_evidence(layers[taken % 2], start);
    i += thins ? std::bit_floor(i / (2 * interval)) | 1 : 1;
    if (taken % interval != 0 && i < std::size_t(samples.size())) continue;
    const FreeStart::Posterior posterior = start.posterior();
    prior.means = posterior.mean;
    bool suffices = true;
    for (int k = 0; k < std::ssize(least); ++k) {
      const double wanted = margin * std::sqrt(posterior.variance_of(form_of(k).data()));
      suffices = suffices && wanted < least[k];
      prior.sds[k] = start.is_determined(k) ? std::max(least[k], wanted) : least[k];
    }
    if (suffices) break;
  }
  return start;
}

/// A prior that stands for a flat one.
template <std::same_as<double> T>
StartPrior nearly_flat_prior(System<T>& system, const Samples& samples) {
  StartPrior prior = centred_prior(system.layout(),
                                   samples.has_instrument() ? instrument_width : smoothable_width);
  // Thinning might skip the few samples that have a value, or at which a regressor tells.
  const bool thins = samples.regressor_count() == 0 && samples.observations() == samples.size();
  require_determined(system, widen_to_flat(system, samples, thins, prior));
  return prior;
}

}  // namespace saltus::detail
