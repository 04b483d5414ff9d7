#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <random>
#include <vector>

#include <saltus/detail/densities/mixtures.hpp>
#include <saltus/laws/jumps.hpp>

namespace saltus {

/// Rest, broken by jumps at `rate` per unit of time: f(ω) = rate (p̂(ω) − 1).
template <JumpLaw Jumps = GaussianJumps>
class CompoundPoisson {
 public:
  explicit CompoundPoisson(double rate = 1, Jumps jumps = Jumps{1.0})
      : rate_(detail::require_positive("rate", rate)), jumps_(jumps) {}

  [[nodiscard]] double jump_rate() const { return rate_; }
  [[nodiscard]] double rate() const { return rate_; }
  [[nodiscard]] const Jumps& jumps() const { return jumps_; }

  [[nodiscard]] double exponent(double omega) const {
    return rate_ * jumps_.characteristic_minus_one(omega);
  }
  [[nodiscard]] double levy_density(double x) const {
    return rate_ * std::exp(jumps_.log_density_of_sum(x, 1));
  }
  [[nodiscard]] double variance() const { return rate_ * jumps_.variance(); }
  [[nodiscard]] double log_density(double x, double step) const {
    return detail::log_poisson_mixture(
        [&](double count) { return jumps_.log_density_of_sum(x, count); }, mean_count(step));
  }
  [[nodiscard]] double sample(double step, Random& random) const {
    const auto count = std::poisson_distribution<std::int64_t>{mean_count(step)}(random);
    return count == 0 ? 0 : jumps_.sample_sum(double(count), random);
  }
  [[nodiscard]] double sample_jump(Random& random) const { return jumps_.sample_sum(1, random); }
  [[nodiscard]] std::vector<ClockNode> clock(double step) const
    requires requires(Jumps jumps) { jumps.clock_of_sum(1.0); }
  {
    const double mean = mean_count(step);
    const double stride = std::max(1.0, std::floor(std::sqrt(mean) / 2));
    const double first = std::max(1.0, std::floor(mean - 7 * std::sqrt(mean)));
    std::vector<ClockNode> nodes{{std::exp(-mean), 0, 0}};
    for (int k = 0; first + k * stride < mean + 7 * std::sqrt(mean) + 6; ++k) {
      const double probability =
          stride * std::exp(detail::log_poisson_probability(first + k * stride, mean));
      for (ClockNode node : jumps_.clock_of_sum(first + k * stride)) {
        node.probability *= probability;
        nodes.push_back(node);
      }
    }
    return nodes;
  }

  [[nodiscard]] static std::vector<Parameter> parameters() {
    return {{"rate", 1e-8, 100, {0.01, 0.3}}, {std::string(Jumps::size_name), 1e-4}};
  }
  [[nodiscard]] std::vector<double> values() const { return {rate_, jumps_.size()}; }
  [[nodiscard]] static CompoundPoisson with(const std::vector<double>& values) {
    return CompoundPoisson{values[0], Jumps{values[1]}};
  }
  [[nodiscard]] CompoundPoisson rescaled(double time, double value) const {
    return with({rate_ / time, jumps_.size() * value});
  }

 private:
  [[nodiscard]] double mean_count(double step) const {
    return detail::require_within("rate times step", rate_ * step, 1e-200, 1e12);
  }

  double rate_;
  Jumps jumps_;
};

}  // namespace saltus
