#pragma once

#include <concepts>

namespace saltus {

/// Roughly where one value puts the signal. It only sets scales and starting points.
struct Reading {
  double signal, sd;
};

/// How values come of the signal, if not by adding noise: the likelihood of a value, which should
/// have one peak in the signal. Estimators take such a policy in place of a noise.
///
/// Optional members: `response(signal)`, an increasing function to report instead of the signal;
/// `sample(signal, random)`, for `simulate` and `check_model`; and those of `Parametric`, whose
/// ranges are in the user's units, for `fit`.
template <class O>
concept ObservationPolicy =
    std::copy_constructible<O> && requires(const O& policy, double value, double signal) {
      { policy.log_likelihood(value, signal) } -> std::convertible_to<double>;
      { policy.reading(value) } -> std::same_as<Reading>;
    };

}  // namespace saltus
