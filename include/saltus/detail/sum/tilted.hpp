#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#include <saltus/detail/sum/correction.hpp>
#include <saltus/detail/sum/system.hpp>

/// Measurements through an instrument. Each hypothesis takes the mean and covariance of its exact
/// posterior, which is assumed density filtering.
namespace saltus::detail {

/// A prediction and one Gaussian of the noise against a datum, in the units of a `Residual`.
template <Lanewise T>
struct TiltedResidual {
  T exponent, shift, shrinkage;
};

/// Lanes very near the first, as for a gradient, share its Gaussian factor.
/// That gives the slope of the mass exactly, at an eighth of the cost.
template <Lanewise T>
TiltedResidual<T> tilted_residual(const System<T>& system, const Sample& sample,
                                  const T& prediction_error, const T& variance) {
  constexpr double nearby = 3e-3;  // nats; what is left out is its square
  const double unit = system.layout().unit();
  const auto in_lane = [&](int k) {
    const Tilt tilt = system.instrument(k).tilt(
        sample.datum.value, sample.value + sample.datum.offset - unit * lane(prediction_error, k),
        square(unit) * lane(variance, k));
    return TiltedResidual<double>{tilt.log_mass + 0.5 * log_two_pi, unit * tilt.slope,
                                  square(unit) * tilt.curvature};
  };
  const TiltedResidual<double> first = in_lane(0);
  if constexpr (std::same_as<T, double>) {
    return first;
  } else {
    const T rise = lane(prediction_error) - prediction_error;
    const T widening = variance - lane(variance);
    const auto [exponent, shift, shrinkage] = first;
    std::array<TiltedResidual<double>, Lanes::size> own{first};
    bool is_shared = !system.instrument(0).has_parameters;
    for (int k = 1; k < Lanes::size; ++k)
      is_shared = is_shared && square(lane(rise, k)) * shrinkage < nearby &&
                  std::abs(lane(widening, k)) * (shrinkage + square(shift)) < nearby &&
                  std::abs(lane(rise, k) * shift) < nearby;
    if (is_shared)
      return {exponent + shift * rise + 0.5 * (square(shift) - shrinkage) * widening,
              shift - shrinkage * (rise + shift * widening),
              shrinkage - square(shrinkage) * widening};
    for (int k = 1; k < Lanes::size; ++k) own[k] = in_lane(k);
    return {by_lane<T>([&](int k) { return own[k].exponent; }),
            by_lane<T>([&](int k) { return own[k].shift; }),
            by_lane<T>([&](int k) { return own[k].shrinkage; })};
  }
}

template <Lanewise T>
Correction<T> correction_for(std::span<const Scale<T>> noise, const TiltedResidual<T>* residuals,
                             const T& peak) {
  T likelihood = 0.0;
  T shift = 0.0;
  T second = 0.0;  // of the shift
  T shrinkage = 0.0;
  for (const Scale<T>& scale : noise) {
    const TiltedResidual<T>& own = *residuals++;
    const T weight = scale.probability * exp_of(larger(own.exponent - peak, least_exponent));
    if (noise.size() == 1) return {weight, own.shift, own.shrinkage, 0.0};
    likelihood += weight, shift += weight * own.shift, shrinkage += weight * own.shrinkage;
    second += weight * own.shift * own.shift;
  }
  shift = shift / likelihood;
  const T shift_variance = second / likelihood - shift * shift;
  return {likelihood, shift, shrinkage / likelihood - shift_variance, shift_variance};
}

}  // namespace saltus::detail
