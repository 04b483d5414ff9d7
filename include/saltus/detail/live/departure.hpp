#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include <saltus/detail/sum/samples.hpp>
#include <saltus/detail/sum/terms.hpp>

namespace saltus::detail {

/// Tells when the data have left a model, by Page's cumulative sums of the residuals about the
/// filter's estimate.
class Departure {
 public:
  explicit Departure(double noise_sd) : sd_(noise_sd) {}

  /// The estimate leaves out correlated noise and modes, which may keep to one side for long.
  explicit Departure(const SumModel& model) : sd_(model.noise_level.sd()) {
    constexpr double farthest = 3.5;  // sds, of either
    for (const MixtureNode& mode : model.noise_modes)
      lasting_ = std::max(lasting_, sd_ * std::abs(mode.mean));
    for (const Term& term : model.terms) {
      if (term.part < 0)
        lasting_ += farthest * std::sqrt(term.diffusion) * stationary_gain(term.poles);
    }
  }

  /// Takes a sample and the signal's estimate there, both on the model's own scale.
  bool operator()(const Sample& sample, double estimate) {
    // In noise sds. A shift of 3 shows in 10 samples, and in Gaussian noise nothing else ever does.
    constexpr double slack = 1;
    constexpr double most_per_sample = 2;
    const double sd = std::hypot(sd_ * sample.level, sample.datum.reading_sd);
    for (double sign = 1; double& sum : sums_) {
      const double excess = (sign * (sample.value - estimate) - lasting_) / sd - slack;
      if (!std::isnan(excess))
        sum = std::clamp(sum + std::min(excess, most_per_sample), 0.0, 2 * limit);
      sign = -sign;
    }
    return is_plain();
  }

  [[nodiscard]] bool is_plain() const { return std::ranges::max(sums_) >= limit; }

  void reset() { sums_ = {}; }

 private:
  static constexpr double limit = 20;

  double sd_, lasting_ = 0;
  std::array<double, 2> sums_{};
};

}  // namespace saltus::detail
