#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include <saltus/detail/engine/levy_model.hpp>
#include <saltus/detail/lattice/cardinal.hpp>
#include <saltus/detail/numerics/gauss_legendre.hpp>

namespace saltus::detail {

/// Stands for log 0, and survives arithmetic.
inline constexpr double log_zero = -1e280;

/// The even or the odd part of the corrections to a kernel's weights, at the offsets 0 … 15.
using KernelCore = std::array<double, Cardinal::reach>;

/// A node θ of the quadrature in `spectral_weights`, with its weight times Λ(θ) cos kθ and sin kθ.
struct SpectralNode {
  double theta;
  KernelCore cosines, sines;
};

/// Composite Gauss–Legendre over the band of the cardinal function's spectrum Λ.
inline const std::vector<SpectralNode>& spectral_nodes() {
  static const std::vector<SpectralNode> nodes = [] {
    std::vector<SpectralNode> all;
    constexpr double band_edge = 6.75;   // where the cardinal function's spectrum is 1e-19
    constexpr double narrowest = 1e-17;  // |φ| ≤ 1, so what lies below it is lost in rounding
    constexpr int panel_nodes = 20;  // exact to rounding for the 2.4 turns of cos 15θ in a panel
    // Panels shrink towards 0, where the spectrum of a wide or heavy-tailed law is rough. With a
    // singularity at 0, the rule's error on [a, 5a] is of the order of 2.618^−40 = 2e-17.
    constexpr double grading = 5;
    for (double upper = band_edge; upper > narrowest;) {
      const double lower = upper > 1 ? upper - 1 : upper / grading;
      for (const auto& [place, share] : gauss_legendre(panel_nodes)) {
        const double theta = lower + (upper - lower) * place;
        const double weight = (upper - lower) * share * Cardinal::spectrum(theta) / pi;
        SpectralNode& node = all.emplace_back(SpectralNode{theta, {}, {}});
        for (int k = 0; k < Cardinal::reach; ++k) {
          node.cosines[k] = weight * std::cos(k * theta);
          node.sines[k] = weight * std::sin(k * theta);
        }
      }
      upper = lower;
    }
    return all;
  }();
  return nodes;
}

/// The increment's distribution integrated against the cardinal function at offsets 0 … 15:
/// (1/π) Re ∫ φ(θ/h) Λ(θ) e^−ikθ dθ, as its even and odd parts. It needs only the exponent,
/// whatever the density does at 0.
inline std::pair<KernelCore, KernelCore> spectral_weights(const LevyModel& model, double step,
                                                          double spacing) {
  // For a narrow law φ − 1 is integrated instead, which keeps its small weights accurate. It is
  // the smaller of the two while φ > 1/2; narrow means |φ| > 0.61 at the Nyquist frequency.
  constexpr double narrow_log_modulus = -0.5;
  const bool narrow = step * model.exponent(pi / spacing) > narrow_log_modulus;
  KernelCore even{};
  KernelCore odd{};
  for (const SpectralNode& node : spectral_nodes()) {
    const std::complex<double> log_spectrum = step * model(node.theta / spacing);
    const double real = log_spectrum.real();
    std::complex<double> spectrum = narrow ? std::expm1(real) : std::exp(real);
    if (model.is_asymmetric()) {
      spectrum = narrow ? complex_expm1(log_spectrum) : std::exp(log_spectrum);
      for (int k = 0; k < Cardinal::reach; ++k) odd[k] += spectrum.imag() * node.sines[k];
    }
    for (int k = 0; k < Cardinal::reach; ++k) even[k] += spectrum.real() * node.cosines[k];
  }
  if (narrow) even[0] += 1;
  return {even, odd};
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
  /// A `direction` of −1 gives the kernel of −X, which carries messages back in time.
  Kernel(const LevyModel& model, LogDensityTable& density, double step, double spacing,
         double negligible, bool positive, double direction = 1)
      : density_(&density), spacing_(spacing), direction_(direction) {
    sample_centre();
    if (needs_correction(model, step, negligible)) {
      correct_core(model, step, positive);
    } else {
      const double atom = std::exp(-step * model.jump_rate);
      core_[0] = atom + spacing * std::exp(density.exact(0));
      is_sampled_ = atom < negligible * core_[0];
    }
  }

  [[nodiscard]] bool is_asymmetric() const {
    return density_ != nullptr && density_->is_asymmetric();
  }
  [[nodiscard]] const KernelCore& core() const { return core_; }
  [[nodiscard]] const KernelCore& odd_core() const { return odd_core_; }

  /// True if the weights are the density's own values, so that it is smooth on this lattice.
  [[nodiscard]] bool is_sampled() const { return is_sampled_; }

  /// Whether the offsets first … first + count − 1 are near enough to 0 to be worth keeping.
  static bool is_near(double first, Index count) {
    constexpr double always_kept = 2048;  // either side: 32 KiB, a first-level cache
    // Further out, a table that reached from 0 would cost many times the slice that is asked for.
    constexpr double slices_kept = 2;
    return std::abs(first) <= std::max(always_kept, slices_kept * double(count));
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
  static constexpr int reach = Cardinal::reach;

  [[nodiscard]] Index extent() const { return std::ssize(samples_) / 2; }

  /// The point samples within the core's reach.
  void sample_centre() {
    const auto sample_at = [&](int k) {
      return penalised_if_forbidden(std::log(spacing_) + density_->exact(direction_ * k * spacing_),
                                    k);
    };
    samples_.resize(2 * reach + 1);
    samples_[reach] = log_zero;
    for (int k = 1; k <= reach; ++k) {
      samples_[reach + k] = sample_at(k);
      samples_[reach - k] = is_asymmetric() ? sample_at(-k) : samples_[reach + k];
    }
  }

  /// Whether sampling aliases more than a `negligible` share of the weights next to the centre.
  [[nodiscard]] bool needs_correction(const LevyModel& model, double step,
                                      double negligible) const {
    const double nearest = std::min(samples_[reach - 1], samples_[reach + 1]);
    const auto aliases = [&](double theta) {
      return std::abs(spectrum_less_atom(step * model(theta / spacing_), step * model.jump_rate)) >
             negligible * std::exp(nearest);
    };
    // Sampling folds the spectrum at multiples of 2π onto 0. The others guard against a zero there.
    constexpr std::array alias_probes{4.7, 5.5, 2 * pi, 7.3, 4 * pi};
    // exp underflows at −708, and `negligible` takes its part.
    constexpr double least_comparable = -600;
    return std::ranges::any_of(alias_probes, aliases) || !(nearest > least_comparable);
  }

  /// Sets the core to the spectral weights less the point samples.
  void correct_core(const LevyModel& model, double step, bool centre_only) {
    const auto [even, odd] = spectral_weights(model, step, spacing_);
    core_[0] = even[0];
    for (int k = 1; k < reach && !centre_only; ++k) {
      const double above = std::exp(samples_[reach + k]);
      const double below = std::exp(samples_[reach - k]);
      core_[k] = even[k] - (above + below) / 2;
      odd_core_[k] = direction_ * odd[k] - (above - below) / 2;
    }
  }

  /// A move that the law forbids gets a cost that no likelihood can pay, but that grows with its
  /// length. Windows with no allowed path between them are then drawn towards each other.
  [[nodiscard]] double penalised_if_forbidden(double log_weight, double offset) const {
    constexpr double cost = 1e5;
    return log_weight < log_zero / 2 && is_asymmetric() ? -cost * (1 + std::abs(offset))
                                                        : log_weight;
  }

  void sample(double first, std::vector<double>& out) {
    density_->fill(first * direction_ * spacing_, direction_ * spacing_, out.data(),
                   std::ssize(out));
    const double log_spacing = std::log(spacing_);
    for (double& value : out) value = penalised_if_forbidden(value + log_spacing, first++);
  }

  void grow() {
    std::vector<double> outer(extent());
    sample(double(extent() + 1), outer);
    std::vector<double> opposite(outer.rbegin(), outer.rend());
    if (is_asymmetric()) sample(double(-2 * extent()), opposite);
    samples_.insert(samples_.begin(), opposite.begin(), opposite.end());
    samples_.insert(samples_.end(), outer.begin(), outer.end());
  }

  LogDensityTable* density_ = nullptr;
  double spacing_ = 1, direction_ = 1;
  KernelCore core_{}, odd_core_{};
  bool is_sampled_ = false;
  std::vector<double> samples_, far_;
};

}  // namespace saltus::detail
