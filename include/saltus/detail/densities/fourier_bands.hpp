#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <map>
#include <utility>

#include <saltus/detail/numerics/fft.hpp>
#include <saltus/detail/numerics/special.hpp>

namespace saltus::detail {

struct ValueWithError {
  double value = 0, error = 0;
};

/// Re ∫₀^∞ g(ω) e^−iωx dω / π, for a spectrum g that may be rough at 0 and need not decay.
///
/// One FFT would alias heavy tails and truncate cusps. Here smooth windows split g into octaves
/// of ω. Each octave has a short, quickly decaying transform, taken by its own FFT; their sum
/// holds its relative accuracy over any range of x. Not for use from several threads.
class FourierBands {
 public:
  using Function = std::function<std::complex<double>(double)>;

  /// Values of `spectrum` below `noise` in size are rounding error.
  FourierBands(Function spectrum, double noise) : spectrum_(std::move(spectrum)), noise_(noise) {}

  /// The transform at x > 0.
  ValueWithError operator()(double x) {
    const int central = -std::ilogb(x);
    ValueWithError sum;
    const auto add = [&](int octave) -> const Band& {
      const Band& band = band_at(octave);
      const double omega = std::ldexp(1.0, octave);
      sum.value += omega * band.at(omega * x);
      sum.error += omega * band.error * (omega * x < band.extent() ? 1 : 0);
      return band;
    };
    for (int octave = central; octave < 1000; ++octave) {
      const Band& band = add(octave);
      if (band.unresolved || std::ldexp(x, octave) > 2 * band.extent()) break;
    }
    for (int octave = central - 1; octave > -1000; --octave) {
      const double size = std::ldexp(add(octave).size, octave);
      if (size > 0 ? size < 0.1 * sum.error : sum.error > 0) break;
    }
    return sum;
  }

 private:
  static constexpr double spacing = pi / 16;  // of ξ = ωx; the band ends at ω = 2.2
  static constexpr Index taps = 20, shortest = 4096, longest = 1 << 19;

  struct Band {
    std::vector<double> transform;      // at ξ = 0, spacing, 2·spacing, …; empty if it vanishes
    std::array<double, taps> before{};  // at ξ = −taps·spacing … −spacing
    double size = 0, error = 0;
    bool unresolved = false;

    [[nodiscard]] double extent() const {
      return spacing * double(std::max(std::ssize(transform), shortest / 2) - taps);
    }

    /// Barycentric Lagrange interpolation about the middle of `taps` points.
    [[nodiscard]] double at(double xi) const {
      if (transform.empty() || xi >= extent()) return 0;
      const double position = xi / spacing;
      const Index first = Index(position) - taps / 2 + 1;
      double binomial = 1;
      double numerator = 0;
      double denominator = 0;
      for (Index j = 0; j < taps; ++j) {
        const double value = first + j < 0 ? before[taps + first + j] : transform[first + j];
        const double distance = position - double(first + j);
        if (std::abs(distance) < 1e-100) return value;
        numerator += binomial / distance * value;
        denominator += binomial / distance;
        binomial *= -double(taps - 1 - j) / double(j + 1);
      }
      return numerator / denominator;
    }
  };

  /// Σ over octaves of window(ω / 2^octave) is 1 for every ω > 0.
  static double window(double v) {
    return 0.5 * (std::erfc(10 * (v - 1.5)) - std::erfc(10 * (2 * v - 1.5)));
  }

  const Band& band_at(int octave) {
    const auto [entry, is_new] = bands_.try_emplace(octave);
    Band& band = entry->second;
    for (Index length = shortest; is_new; length *= 2) {
      band = transform(octave, length);
      if (!band.unresolved || length == longest) break;
    }
    return band;
  }

  [[nodiscard]] Band transform(int octave, Index length) const {
    const double step = 2 * pi / (spacing * double(length));
    const auto windowed = [&](double v) { return window(v) * spectrum_(std::ldexp(v, octave)); };
    Spectrum samples(length / 2 + 1);
    Band band;
    for (auto k = Index(0.4 / step); double(k) * step < 2.2; ++k) {
      const std::complex<double> sample = windowed(double(k) * step);
      band.size = std::max(band.size, std::abs(sample));
      samples[k] = std::conj(sample) * step / (2 * pi);
    }
    if (band.size <= noise_) return {};
    band.transform = unscaled_inverse_fft(std::move(samples));
    // An aliased transform does not give the spectrum back between the frequencies sampled.
    const double probe = step * (std::round(1.1 / step) + 0.381966);
    const std::complex<double> turn = std::polar(1.0, probe * spacing);
    std::complex<double> sum = 0;
    std::complex<double> earlier = 0;
    for (Index j = length / 2 - 1; j >= 0; --j) {
      sum = sum * turn + band.transform[j];
      if (j > 0) earlier = (earlier + band.transform[length - j]) * std::conj(turn);
    }
    const std::complex<double> rebuilt = spacing * (sum + earlier);
    std::copy_n(band.transform.end() - taps, taps, band.before.begin());
    band.transform.resize(length / 2);
    const double misfit = std::abs(rebuilt - windowed(probe));
    band.unresolved = misfit > 1e-11 * band.size + 10 * noise_;
    band.error = 1e-16 * band.size + 0.02 * noise_ + (band.unresolved ? band.size / 1e3 : 0);
    return band;
  }

  Function spectrum_;
  double noise_;
  std::map<int, Band> bands_;
};

}  // namespace saltus::detail
