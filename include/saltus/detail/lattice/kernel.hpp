#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <boost/math/quadrature/gauss.hpp>
#include <cmath>
#include <vector>

#include <saltus/detail/lattice/cardinal.hpp>
#include <saltus/detail/levy_model.hpp>

namespace saltus::detail {

/// Stands for log 0, and survives arithmetic.
inline constexpr double log_zero = -1e280;

/// Corrections to a kernel's weights at the offsets −16 … 16.
using KernelCore = Eigen::Array<double, 2 * Cardinal::reach + 1, 1>;

/// The increment's distribution integrated against the cardinal function at offsets −16 … 16:
/// (1/π) ∫ φ(θ/h) Λ(θ) cos kθ dθ. It needs only the exponent, whatever the density does at 0.
inline KernelCore spectral_weights(const Exponent& exponent, double step, double spacing) {
  constexpr int reach = Cardinal::reach;
  struct Node {
    double theta;
    Eigen::Array<double, reach + 1, 1> weights;
  };
  static const std::vector<Node> nodes = [] {
    using Rule = boost::math::quadrature::gauss<double, 20>;
    std::vector<Node> all;
    // Panels shrink towards 0, where the spectrum of a wide or heavy-tailed law is rough.
    for (double upper = 6.75; upper > 1e-17;) {
      const double lower = upper > 1 ? upper - 1 : upper / 5;
      for (std::size_t j = 0; j < 2 * Rule::abscissa().size(); ++j) {
        const double half = (upper - lower) / 2;
        const double theta = lower + half * (1 + (j % 2 == 0 ? 1 : -1) * Rule::abscissa()[j / 2]);
        const double weight = half * Rule::weights()[j / 2] * Cardinal::spectrum(theta) / pi;
        all.push_back({theta, weight * (theta * decltype(Node::weights)::LinSpaced(0, reach)).cos()});
      }
      upper = lower;
    }
    return all;
  }();

  // For a narrow law φ − 1 is integrated instead, which keeps its small weights accurate.
  const bool narrow = step * exponent(pi / spacing) > -0.5;
  decltype(Node::weights) sum = decltype(Node::weights)::Zero();
  for (const Node& node : nodes) {
    const double log_spectrum = step * exponent(node.theta / spacing);
    sum += (narrow ? std::expm1(log_spectrum) : std::exp(log_spectrum)) * node.weights;
  }
  if (narrow) sum[0] += 1;
  KernelCore weights;
  weights << sum.reverse(), sum.tail<reach>();
  return weights;
}

/// One step's transition weights on the lattice hℤ: w[k] = h·p(kh) + core[k].
///
/// Point samples are positive and hold their relative accuracy in any tail. The core carries the
/// atom and makes up for what the lattice cannot resolve: a cusp, a pole or a narrow peak.
class Kernel {
 public:
  /// The identity: a step of no time.
  Kernel() { core_[Cardinal::reach] = 1; }

  /// Corrections smaller than `negligible` are left out. So are all but the central one if the
  /// kernel must stay `positive`; it is then fit only to find where the posterior lies.
  Kernel(const LevyModel& model, LogDensityTable& density, double step, double spacing,
         double negligible, bool positive)
      : density_(&density), spacing_(spacing) {
    constexpr int reach = Cardinal::reach;
    samples_.resize(2 * reach + 1);
    samples_[reach] = log_zero;
    for (int k = 1; k <= reach; ++k) {
      samples_[reach + k] = samples_[reach - k] = std::log(spacing) + density.exact(k * spacing);
    }
    const double atom = std::exp(-step * model.jump_rate);
    const auto aliases = [&](double theta) {
      const double f = model.exponent(theta / spacing);
      return std::abs(std::exp(step * f) * std::expm1(-step * (f + model.jump_rate))) >
             negligible * std::exp(samples_[reach + 1]);
    };
    if (std::ranges::none_of(std::array{4.7, 5.5, 2 * pi, 7.3, 4 * pi}, aliases) &&
        samples_[reach + 1] > -600) {
      core_[reach] = atom + spacing * std::exp(density.exact(0));
      is_sampled_ = atom < negligible * core_[reach];
      return;
    }
    const KernelCore weights = spectral_weights(model.exponent, step, spacing);
    if (!positive) core_ = weights - samples_.max(-700).exp();
    core_[reach] = weights[reach];
  }

  [[nodiscard]] const KernelCore& core() const { return core_; }

  /// True if the weights are the density's own values, so that it is smooth on this lattice.
  [[nodiscard]] bool is_sampled() const { return is_sampled_; }

  /// Whether the offsets first … first + count − 1 are near enough to 0 to be worth keeping.
  static bool is_near(double first, Index count) {
    return std::abs(first) <= std::max(2048.0, 2.0 * double(count));
  }

  /// log(h·p(kh)) from k = first on, with log_zero at k = 0. The view lasts until the next call.
  Eigen::Map<const Eigen::ArrayXd> log_samples(double first, Index count) {
    if (density_ == nullptr) return {far_.setConstant(count, log_zero).data(), count};
    if (!is_near(first, count)) {
      far_.resize(count);
      sample(first, far_);
      return {far_.data(), count};
    }
    while (extent() < std::max(-Index(first), Index(first) + count)) grow();
    return {samples_.data() + extent() + Index(first), count};
  }

 private:
  [[nodiscard]] Index extent() const { return samples_.size() / 2; }

  void sample(double first, Eigen::ArrayXd& out) {
    density_->fill(first * spacing_, spacing_, out);
    out += std::log(spacing_);
  }

  void grow() {
    Eigen::ArrayXd outer(extent());
    sample(double(extent() + 1), outer);
    Eigen::ArrayXd all(samples_.size() + 2 * outer.size());
    all << outer.reverse(), samples_, outer;
    samples_ = std::move(all);
  }

  LogDensityTable* density_ = nullptr;
  double spacing_ = 1;
  KernelCore core_ = KernelCore::Zero();
  bool is_sampled_ = false;
  Eigen::ArrayXd samples_, far_;
};

}  // namespace saltus::detail
