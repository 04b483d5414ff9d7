#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <mutex>
#include <numeric>
#include <vector>

#include <saltus/detail/numerics/chebyshev.hpp>

namespace saltus::detail {

/// The density with characteristic function exp(−|ω|^α), for 0.2 ≤ α < 2. Thread-safe.
///
/// p(x) = Re ∫₀^∞ exp(ixω − ω^α) dω / π is taken along a ray in the upper half plane, where
/// the integrand decays instead of oscillating; the trapezoidal rule in log |ω| then converges
/// geometrically, and α = 1 is no special case. The result is tabulated in log x on demand.
class StableDensity {
 public:
  explicit StableDensity(double alpha) : alpha_(alpha) {
    double factorial = 1;
    for (int k = 1; k <= series_terms; ++k) {
      factorial *= k;
      series_[std::size_t(k - 1)] =
          std::tgamma(alpha * k + 1) / factorial * std::sin(k * pi * (1 - alpha / 2)) / pi;
    }
  }

  /// log p(x), given log |x|.
  [[nodiscard]] double log_density(double log_x) const {
    if (log_x >= series_start) return log_tail(log_x);
    log_x = std::max(log_x, flat_end);
    const int index = std::min(int((log_x - flat_end) / section_width), section_count - 1);
    Section& section = sections_[std::size_t(index)];
    std::call_once(section.built, [&] {
      const double lower = flat_end + section_width * index;
      section.table =
          PiecewiseChebyshev([this](double u) { return std::log(integrate(std::exp(u))); }, lower,
                             lower + section_width);
    });
    return section.table(log_x);
  }

 private:
  /// From x = e^3.5 = 33 on, the first term left out of the series is under 1e-16 of the leading
  /// one, for any α.
  static constexpr int series_terms = 24;
  static constexpr double series_start = 3.5;
  /// In log x. The tables reach down to x = 3e-12, below which the density is taken as constant.
  static constexpr int section_count = 15;
  static constexpr double section_width = 2;
  static constexpr double flat_end = series_start - section_count * section_width;

  struct Section {
    std::once_flag built;
    PiecewiseChebyshev table;
  };
  struct Node {
    std::complex<double> omega, weight;
  };

  /// Σ Γ(αk + 1)/k! · sin(kπ(1 − α/2)) · x^(−αk−1) / π.
  [[nodiscard]] double log_tail(double log_x) const {
    const double z = std::exp(-alpha_ * log_x);
    const double sum = std::accumulate(series_.rbegin(), series_.rend(), 0.0,
                                       [z](double later, double term) { return later * z + term; });
    return std::log(sum) - (1 + alpha_) * log_x;
  }

  /// Near α = 2 the tail is a small remainder, so the Gaussian is taken out in closed form.
  [[nodiscard]] bool near_gaussian() const {
    constexpr double least_alpha = 1.5;  // a choice: both forms hold on either side of it
    return alpha_ > least_alpha;
  }

  void build_nodes() const {
    const auto expm1 = [](std::complex<double> z) {
      return 2.0 * std::exp(z / 2.0) * std::sinh(z / 2.0);
    };
    // In log ω the integrand decays within `angle` of the ray, so the error is exp(−2π·7) = 8e-20.
    constexpr double steps_per_angle = 7;
    // Of |ω|^α. On the ray the spectrum is then at most exp(−80 cos(π/4)) = 3e-25.
    constexpr double largest_power = 80;
    constexpr double least_log_omega = -38;  // the integral below it is at most exp(−38) = 3e-17
    const double angle = pi / 4 / (near_gaussian() ? 2 : std::max(1.0, alpha_));
    const double step = angle / steps_per_angle;
    const double last = std::log(largest_power) / alpha_;
    for (int j = 0; last - j * step > least_log_omega; ++j) {
      const std::complex<double> log_omega(last - j * step, angle);
      const std::complex<double> omega = std::exp(log_omega);
      const std::complex<double> spectrum =
          near_gaussian()
              ? std::exp(-omega * omega) * expm1(-omega * omega * expm1((alpha_ - 2) * log_omega))
              : std::exp(-std::exp(alpha_ * log_omega));
      nodes_.push_back({omega, spectrum * omega * step / pi});
    }
  }

  [[nodiscard]] double integrate(double x) const {
    constexpr double log_negligible = -50;  // exp(−50) = 2e-22
    constexpr double taylor_limit = 1e-5;   // |z| ≤ √2 Im z, so the next term is under 5e-16
    std::call_once(nodes_built_, [this] { build_nodes(); });
    double sum = near_gaussian() ? std::exp(log_normal_density(x, 2)) : 0;
    for (const auto& [omega, weight] : nodes_) {
      const std::complex<double> z(-x * omega.imag(), x * omega.real());
      if (z.real() < log_negligible) continue;
      sum += (weight * (z.imag() < taylor_limit ? 1.0 + z + 0.5 * z * z : std::exp(z))).real();
    }
    return sum;
  }

  double alpha_;
  std::array<double, series_terms> series_{};
  mutable std::once_flag nodes_built_;
  mutable std::vector<Node> nodes_;
  mutable std::array<Section, section_count> sections_;
};

}  // namespace saltus::detail
