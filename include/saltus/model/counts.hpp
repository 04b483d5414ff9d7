#pragma once

#include <cmath>
#include <cstdint>
#include <random>
#include <vector>

#include <saltus/detail/numerics/tilts.hpp>
#include <saltus/laws/law.hpp>
#include <saltus/model/column.hpp>
#include <saltus/model/observation_policy.hpp>

namespace saltus {

/// Poisson counts whose mean is the exposure times a rate. The signal is the logarithm of that
/// rate, and estimators report the rate itself.
///
/// `overdispersion` is the sd of independent Gaussian noise in the logarithm. `fit` estimates it
/// unless it is 0.
class Counts {
 public:
  /// With no exposures, each is 1.
  explicit Counts(const Column& exposure = {}, double overdispersion = 0)
      : exposure_(exposure.owned()),
        overdispersion_(detail::require_within("overdispersion", overdispersion, 0, 20)) {}

  [[nodiscard]] const Column& exposure() const { return exposure_; }
  [[nodiscard]] double overdispersion() const { return overdispersion_; }

  /// At an exposure of 1.
  [[nodiscard]] double log_likelihood(double count, double signal) const {
    return detail::poisson_tilt(count, signal, detail::square(overdispersion_)).log_mass;
  }
  [[nodiscard]] static Reading reading(double count) {
    if (!(count >= 0 && count < 1e15) || count != std::floor(count))
      detail::refuse("a count is a whole number from 0, but one value is ", count);
    return {std::log(count + 0.5), 1 / std::sqrt(count + 0.5)};
  }
  [[nodiscard]] double response(double signal) const {
    return std::exp(signal + detail::square(overdispersion_) / 2);
  }
  [[nodiscard]] double sample(double signal, Random& random) const {
    if (overdispersion_ > 0) signal += overdispersion_ * detail::standard_normal(random);
    detail::require_within("the logarithm of a mean count", signal, -detail::infinity, 34);
    return double(std::poisson_distribution<std::int64_t>{std::exp(signal) + 1e-300}(random));
  }

  [[nodiscard]] std::vector<Parameter> parameters() const {
    if (overdispersion_ == 0) return {};
    return {{"overdispersion", 1e-4, 5, {0.2}}};
  }
  [[nodiscard]] std::vector<double> values() const {
    return std::vector<double>(parameters().size(), overdispersion_);
  }
  [[nodiscard]] Counts with(const std::vector<double>& values) const {
    return Counts(exposure_, values.empty() ? 0 : values[0]);
  }

 private:
  Column exposure_;
  double overdispersion_;
};

}  // namespace saltus
