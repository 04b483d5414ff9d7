#pragma once

#include <algorithm>
#include <cmath>

#include <saltus/detail/engine/mixture_marginal.hpp>
#include <saltus/detail/sum/terms.hpp>

namespace saltus::detail {

/// What is reported of a model's response to the signal, such as a rate.
struct ResponseEstimate {
  double value, sd;
  bool is_median = false;
};

/// Where the signal is origin + unit·x for x of the given mixture.
///
/// It is the mean, unless a far tail makes that: an exponential's mean then leaves the 95 % band,
/// or is small beside its sd. The median takes its place, with the sd of a Gaussian as wide as
/// that band.
inline ResponseEstimate estimate_response(const SumModel& model, const MixtureMarginal& marginal,
                                          double unit, double origin) {
  // A lighter part is skipped: it costs a quadrature, and may be too wide for one. A choice.
  constexpr double least_weight = 1e-9;
  constexpr double tail = 0.025;
  constexpr double band_in_sds = 3.92;
  // The sd over the mean. A log-normal law's mean is then 2.2 times its median.
  constexpr double most_variation = 2;
  MixtureMarginal responses;
  for (const auto& [weight, mean, variance] : marginal.parts()) {
    if (weight < least_weight) continue;
    const auto [own_mean, own_variance] = response_moments(
        [&](double x) { return model.response(x); }, origin + unit * mean, square(unit) * variance);
    responses.add(weight, own_mean, own_variance);
  }
  responses.sum_up();
  const ResponseEstimate moments{responses.mean(), responses.sd()};
  if (marginal.sd() == 0) return moments;
  const auto quantile = [&](double probability) {
    return model.response(origin + unit * marginal.quantile(probability));
  };
  const auto [lower, upper] = std::minmax({quantile(tail), quantile(1 - tail)});
  if (lower <= moments.value && moments.value <= upper &&
      (lower < 0 || moments.sd <= most_variation * moments.value))
    return moments;
  return {quantile(0.5), (upper - lower) / band_in_sds, true};
}

}  // namespace saltus::detail
