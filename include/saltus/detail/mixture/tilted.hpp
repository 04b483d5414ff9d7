#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include <saltus/detail/mixture/correction.hpp>
#include <saltus/detail/sum/system.hpp>

/// Measurements through an instrument. Each hypothesis takes the mean and covariance of its exact
/// posterior, which is assumed density filtering.
namespace saltus::detail {

/// Of a bundle whose first `used` lanes matter. Models very near the first, as for a gradient,
/// share its Gaussian factor. That gives the slope of the mass exactly, at an eighth of the cost.
template <Lanewise T>
[[gnu::noinline]] Residual tilted_residual(const System<T>& system, const Sample& sample,
                                           const Lanes& prediction_error, const Lanes& variance,
                                           int used) {
  constexpr double nearby = 3e-3;  // nats; what is left out is its square
  const double unit = system.layout().unit();
  const auto in_lane = [&](int k) {
    const Tilt tilt =
        system.instrument(k % lane_count<T>)
            .tilt(sample.datum.value, sample.datum.trials,
                  sample.value + sample.datum.offset - unit * lane(prediction_error, k),
                  square(unit) * lane(variance, k));
    return std::array{tilt.log_mass + 0.5 * log_two_pi, unit * tilt.slope,
                      square(unit) * tilt.curvature};
  };
  std::array<std::array<double, 3>, Lanes::size> own{in_lane(0)};
  if constexpr (std::same_as<T, Lanes>) {
    const Lanes rise = lane(prediction_error) - prediction_error;
    const Lanes widening = variance - lane(variance);
    const auto [exponent, shift, shrinkage] = own[0];
    const Lanes distance = larger(larger(rise * rise * shrinkage, magnitude_of(rise * shift)),
                                  magnitude_of(widening) * (shrinkage + square(shift)));
    if (!system.instrument(0).has_parameters && distance.largest() < nearby)
      return {1.0, exponent + shift * rise + 0.5 * (square(shift) - shrinkage) * widening,
              shift - shrinkage * (rise + shift * widening),
              shrinkage - square(shrinkage) * widening};
  }
  for (int k = 1; k < Lanes::size; ++k) own[k] = k < used ? in_lane(k) : own[k - 1];
  const auto column = [&](int j) { return by_lane<Lanes>([&](int k) { return own[k][j]; }); };
  return {1.0, column(0), column(1), column(2)};
}

}  // namespace saltus::detail
