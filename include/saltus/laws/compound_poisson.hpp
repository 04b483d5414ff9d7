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

  [[nodiscard]] auto exponent(double omega) const {
    return rate_ * jumps_.characteristic_minus_one(omega);
  }
  [[nodiscard]] double levy_density(double x) const {
    return rate_ * std::exp(jumps_.log_density_of_sum(x, 1));
  }
  [[nodiscard]] double mean() const { return rate_ * mean_jump(); }
  [[nodiscard]] double variance() const {
    return rate_ * (jumps_.variance() + detail::square(mean_jump()));
  }
  [[nodiscard]] double log_density(double x, double step) const {
    const auto of_sum = [&](double count) { return jumps_.log_density_of_sum(x, count); };
    if constexpr (requires { jumps_.mean(); }) {
      return detail::log_rough_poisson_mixture(of_sum, mean_count(step));
    } else {
      return detail::log_poisson_mixture(of_sum, mean_count(step));
    }
  }
  [[nodiscard]] double sample(double step, Random& random) const {
    const auto count = std::poisson_distribution<std::int64_t>{mean_count(step)}(random);
    return count == 0 ? 0 : jumps_.sample_sum(double(count), random);
  }
  [[nodiscard]] double sample_jump(Random& random) const { return jumps_.sample_sum(1, random); }
  [[nodiscard]] std::vector<ClockNode> clock(double step) const
    requires requires(Jumps jumps) { jumps.clock_of_sum(1.0); }
  {
    return over_counts<ClockNode>(step, [&](double count) { return jumps_.clock_of_sum(count); });
  }

  [[nodiscard]] std::vector<MixtureNode> mixture(double step) const
    requires requires(Jumps jumps) { jumps.mixture_of_sum(1.0); }
  {
    return over_counts<MixtureNode>(step,
                                    [&](double count) { return jumps_.mixture_of_sum(count); });
  }

  [[nodiscard]] static std::vector<Parameter> parameters() {
    std::vector<Parameter> all{{std::string(Jumps::size_name), 1e-4}};
    if constexpr (has_several) all = Jumps::parameters();
    all.insert(all.begin(), {"rate", 1e-8, 100, {0.01, 0.3}});
    return all;
  }
  [[nodiscard]] std::vector<double> values() const {
    std::vector<double> all{jumps_.size()};
    if constexpr (has_several) all = jumps_.values();
    all.insert(all.begin(), rate_);
    return all;
  }
  [[nodiscard]] static CompoundPoisson with(const std::vector<double>& values) {
    if constexpr (has_several) {
      return CompoundPoisson{values[0], Jumps::with({values.begin() + 1, values.end()})};
    } else {
      return CompoundPoisson{values[0], Jumps{values[1]}};
    }
  }
  [[nodiscard]] CompoundPoisson rescaled(double time, double value) const {
    if constexpr (has_several) {
      return CompoundPoisson{rate_ / time, jumps_.rescaled(value)};
    } else {
      return with({rate_ / time, jumps_.size() * value});
    }
  }

 private:
  static constexpr bool has_several =
      Parametric<Jumps> && requires(Jumps jumps) { jumps.rescaled(1.0); };

  [[nodiscard]] double mean_jump() const {
    if constexpr (requires { jumps_.mean(); }) {
      return jumps_.mean();
    } else {
      return 0;
    }
  }

  /// Rest, and the nodes of each likely count of jumps; of every few, if there are many.
  template <std::copyable Node, std::invocable<double> OfSum>
  [[nodiscard]] std::vector<Node> over_counts(double step, const OfSum& of_sum) const {
    const double mean = mean_count(step);
    const double stride = std::max(1.0, std::floor(std::sqrt(mean) / 2));
    const double first = std::max(1.0, std::floor(mean - 7 * std::sqrt(mean)));
    std::vector<Node> nodes{{std::exp(-mean), 0, 0}};
    for (int k = 0; first + k * stride < mean + 7 * std::sqrt(mean) + 6; ++k) {
      const double probability =
          stride * std::exp(detail::log_poisson_probability(first + k * stride, mean));
      for (Node node : of_sum(first + k * stride)) {
        node.probability *= probability;
        nodes.push_back(node);
      }
    }
    return nodes;
  }

  [[nodiscard]] double mean_count(double step) const {
    return detail::require_within("rate times step", rate_ * step, 1e-200, 1e12);
  }

  double rate_;
  Jumps jumps_;
};

}  // namespace saltus
