#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include <saltus/detail/lattice/cardinal.hpp>
#include <saltus/detail/levy_model.hpp>
#include <saltus/detail/numerics/gauss_legendre.hpp>

namespace saltus::detail {

/// Stands for log 0, and survives arithmetic.
inline constexpr double log_zero = -1e280;

/// Corrections to a kernel's weights at the offsets 0 … 15 either side.
using KernelCore = std::array<double, Cardinal::reach>;

/// The increment's distribution integrated against the cardinal function at offsets 0 … 15:
/// (1/π) ∫ φ(θ/h) Λ(θ) cos kθ dθ. It needs only the exponent, whatever the density does at 0.
inline KernelCore spectral_weights(const Exponent& exponent, double step, double spacing) {
  struct Node {
    double theta;
    KernelCore weights;
  };
  static const std::vector<Node> nodes = [] {
    std::vector<Node> all;
    // Panels shrink towards 0, where the spectrum of a wide or heavy-tailed law is rough.
    for (double upper = 6.75; upper > 1e-17;) {
      const double lower = upper > 1 ? upper - 1 : upper / 5;
      for (const auto& [place, share] : gauss_legendre(20)) {
        const double theta = lower + (upper - lower) * place;
        const double weight = (upper - lower) * share * Cardinal::spectrum(theta) / pi;
        Node& node = all.emplace_back(Node{theta, {}});
        for (int k = 0; k < Cardinal::reach; ++k) node.weights[k] = weight * std::cos(k * theta);
      }
      upper = lower;
    }
    return all;
  }();

  // For a narrow law φ − 1 is integrated instead, which keeps its small weights accurate.
  const bool narrow = step * exponent(pi / spacing) > -0.5;
  KernelCore weights{};
  for (const Node& node : nodes) {
    const double log_spectrum = step * exponent(node.theta / spacing);
    const double spectrum = narrow ? std::expm1(log_spectrum) : std::exp(log_spectrum);
    for (int k = 0; k < Cardinal::reach; ++k) weights[k] += spectrum * node.weights[k];
  }
  if (narrow) weights[0] += 1;
  return weights;
}

/// One step's transition weights on the lattice hℤ: w[k] = h·p(kh) + core[k].
///
/// Point samples are positive and hold their relative accuracy in any tail. The core carries the
/// atom and makes up for what the lattice cannot resolve: a cusp, a pole or a narrow peak.
class Kernel {
 public:
  /// The identity: a step of no time.
  Kernel() { core_[0] = 1; }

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
      core_[0] = atom + spacing * std::exp(density.exact(0));
      is_sampled_ = atom < negligible * core_[0];
      return;
    }
    const KernelCore weights = spectral_weights(model.exponent, step, spacing);
    core_[0] = weights[0];
    for (int k = 1; k < reach && !positive; ++k)
      core_[k] = weights[k] - std::exp(samples_[reach + k]);
  }

  [[nodiscard]] const KernelCore& core() const { return core_; }

  /// True if the weights are the density's own values, so that it is smooth on this lattice.
  [[nodiscard]] bool is_sampled() const { return is_sampled_; }

  /// Whether the offsets first … first + count − 1 are near enough to 0 to be worth keeping.
  static bool is_near(double first, Index count) {
    return std::abs(first) <= std::max(2048.0, 2.0 * double(count));
  }

  /// log(h·p(kh)) from k = first on, with log_zero at k = 0. The view lasts until the next call.
  const double* log_samples(double first, Index count) {
    if (density_ == nullptr || !is_near(first, count)) {
      far_.assign(count, log_zero);
      if (density_ != nullptr) sample(first, far_);
      return far_.data();
    }
    while (extent() < std::max(-Index(first), Index(first) + count)) grow();
    return samples_.data() + extent() + Index(first);
  }

 private:
  [[nodiscard]] Index extent() const { return std::ssize(samples_) / 2; }

  void sample(double first, std::vector<double>& out) {
    density_->fill(first * spacing_, spacing_, out.data(), std::ssize(out));
    const double log_spacing = std::log(spacing_);
    for (double& value : out) value += log_spacing;
  }

  void grow() {
    std::vector<double> outer(extent());
    sample(double(extent() + 1), outer);
    samples_.insert(samples_.begin(), outer.rbegin(), outer.rend());
    samples_.insert(samples_.end(), outer.begin(), outer.end());
  }

  LogDensityTable* density_ = nullptr;
  double spacing_ = 1;
  KernelCore core_{};
  bool is_sampled_ = false;
  std::vector<double> samples_, far_;
};

}  // namespace saltus::detail
