#pragma once

#include <cmath>
#include <cstdint>
#include <random>
#include <vector>

#include <saltus/detail/numerics/tilts.hpp>
#include <saltus/laws/law.hpp>
#include <saltus/model/column.hpp>
#include <saltus/model/counts.hpp>
#include <saltus/model/observation_policy.hpp>

namespace saltus {

/// Values of 0 and 1, or successes in so many trials. The signal is the log odds of a success, and
/// estimators report its chance.
///
/// `overdispersion` is the sd of independent Gaussian noise in the log odds. `fit` estimates it
/// unless it is 0.
class Binary {
 public:
  /// With no trials, each value is of one.
  explicit Binary(const Column& trials = {}, double overdispersion = 0)
      : trials_(trials.owned()),
        overdispersion_(detail::require_within("overdispersion", overdispersion, 0, 20)) {}

  [[nodiscard]] const Column& trials() const { return trials_; }
  [[nodiscard]] double overdispersion() const { return overdispersion_; }

  [[nodiscard]] double log_likelihood(double successes, double signal, double trials = 1) const {
    return detail::binomial_tilt(successes, trials, signal, detail::square(overdispersion_))
        .log_mass;
  }

  [[nodiscard]] static Reading reading(double successes, double trials = 1) {
    require_whole(trials);
    if (!(successes >= 0) || successes != std::floor(successes))
      detail::refuse("successes are a whole number from 0, but one value is ", successes);
    if (successes > trials)
      detail::refuse("there are more successes than trials: ", successes, " in ", trials);
    const double failures = trials - successes;
    return {std::log((successes + 0.5) / (failures + 0.5)),
            std::sqrt(1 / (successes + 0.5) + 1 / (failures + 0.5))};
  }

  /// The mean chance. The logistic curve is taken for the Gaussian's of the same slope, which is
  /// right to 0.02 with any overdispersion.
  [[nodiscard]] double response(double signal) const {
    return detail::logistic(signal /
                            std::sqrt(1 + detail::pi / 8 * detail::square(overdispersion_)));
  }

  [[nodiscard]] double sample(double signal, Random& random, double trials = 1) const {
    require_whole(trials);
    if (overdispersion_ > 0) signal += overdispersion_ * detail::standard_normal(random);
    return double(std::binomial_distribution<std::int64_t>{std::int64_t(trials),
                                                           detail::logistic(signal)}(random));
  }

  [[nodiscard]] std::vector<Parameter> parameters() const {
    return Counts({}, overdispersion_).parameters();
  }
  [[nodiscard]] std::vector<double> values() const { return Counts({}, overdispersion_).values(); }
  [[nodiscard]] Binary with(const std::vector<double>& values) const {
    return Binary(trials_, values.empty() ? 0 : values[0]);
  }

 private:
  static void require_whole(double trials) {
    if (!(trials >= 1 && trials < 1e15) || trials != std::floor(trials))
      detail::refuse("trials are a whole number from 1, but one is ", trials);
  }

  Column trials_;
  double overdispersion_;
};

}  // namespace saltus
