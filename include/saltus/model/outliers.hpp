#pragma once

#include <cmath>
#include <concepts>
#include <random>
#include <utility>
#include <vector>

#include <saltus/detail/numerics/pack.hpp>
#include <saltus/laws/clocks.hpp>
#include <saltus/model/noise.hpp>

namespace saltus {

/// Gaussian noise, but a fraction `outlier_rate` of the samples has `outlier_scale` times the sd.
class ContaminatedNoise {
 public:
  explicit ContaminatedNoise(NoiseLevel level = {}, double outlier_rate = 0.01,
                             double outlier_scale = 10)
      : level_(std::move(level)),
        rate_(detail::require_within("outlier_rate", outlier_rate, 1e-12, 0.5)),
        scale_(detail::require_within("outlier_scale", outlier_scale, 1, 1e12)) {}

  [[nodiscard]] const NoiseLevel& level() const { return level_; }
  [[nodiscard]] double sd() const { return level_.sd(); }
  [[nodiscard]] double outlier_rate() const { return rate_; }
  [[nodiscard]] double outlier_scale() const { return scale_; }

  [[nodiscard]] double log_density(double z) const {
    return log_density(detail::Pack<double>(z)).lane(0);
  }
  /// \cond
  [[nodiscard]] detail::Pack<double> log_density(detail::Pack<double> z) const {
    const detail::Pack<double> wide = z * z * (-0.5 / (scale_ * scale_));
    return wide - 0.5 * detail::log_two_pi +
           (rate_ / scale_ + (1 - rate_) * exp(max(-0.5 * z * z - wide, -100.0))).log();
  }
  /// \endcond
  [[nodiscard]] double sample(Random& random) const {
    const bool is_outlier = detail::open_uniform(random) < rate_;
    return (is_outlier ? scale_ : 1) * detail::standard_normal(random);
  }
  [[nodiscard]] std::vector<ClockNode> variances() const {
    return {{1 - rate_, 1, 1}, {rate_, scale_ * scale_, 1}};
  }

  [[nodiscard]] static std::vector<Parameter> parameters() {
    return {GaussianNoise::parameters()[0],
            {"outlier_rate", 1e-6, 0.3, {0.01}, 0.5},
            {"outlier_scale", 2, 1e9, {10}}};
  }
  [[nodiscard]] std::vector<double> values() const { return {sd(), rate_, scale_}; }
  [[nodiscard]] ContaminatedNoise with(const std::vector<double>& values) const {
    return ContaminatedNoise{level_.with_sd(values[0]), values[1], values[2]};
  }

 private:
  NoiseLevel level_;
  double rate_, scale_;
};

/// Student's t with `dof` degrees of freedom. The level is its scale, which is less than its sd.
class StudentNoise {
 public:
  explicit StudentNoise(NoiseLevel level = {}, double dof = 4)
      : level_(std::move(level)),
        dof_(detail::require_within("dof", dof, 1, 1e6)),
        log_peak_(detail::log_gamma_remainder((dof + 1) / 2) -
                  detail::log_gamma_remainder(dof / 2) +
                  0.5 * ((dof + 1) * std::log1p(1 / dof) - 1 - detail::log_two_pi)) {}

  [[nodiscard]] const NoiseLevel& level() const { return level_; }
  [[nodiscard]] double sd() const { return level_.sd(); }
  [[nodiscard]] double dof() const { return dof_; }

  [[nodiscard]] double log_density(double z) const {
    return log_density(detail::Pack<double>(z)).lane(0);
  }
  /// \cond
  [[nodiscard]] detail::Pack<double> log_density(detail::Pack<double> z) const {
    return log_peak_ - 0.5 * (dof_ + 1) * (1.0 + z * z * (1 / dof_)).log();
  }
  /// \endcond
  [[nodiscard]] double sample(Random& random) const {
    return std::student_t_distribution<>{dof_}(random);
  }
  [[nodiscard]] std::vector<ClockNode> variances() const {
    std::vector<ClockNode> nodes = detail::gamma_clock(dof_ / 2);
    for (ClockNode& node : nodes) node = {node.probability, dof_ / 2 / node.variance, 0};
    return nodes;
  }

  [[nodiscard]] static std::vector<Parameter> parameters() {
    return {GaussianNoise::parameters()[0], {"dof", 1.4, 300, {4}}};
  }
  [[nodiscard]] std::vector<double> values() const { return {sd(), dof_}; }
  [[nodiscard]] StudentNoise with(const std::vector<double>& values) const {
    return StudentNoise{level_.with_sd(values[0]), values[1]};
  }

 private:
  NoiseLevel level_;
  double dof_, log_peak_;
};

}  // namespace saltus
