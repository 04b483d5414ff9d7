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
    for (int octave = central; octave < last_octave; ++octave) {
      const Band& band = add(octave);
      if (band.unresolved || std::ldexp(x, octave) > 2 * band.extent()) break;
    }
    for (int octave = central - 1; octave > -last_octave; --octave) {
      const double size = std::ldexp(add(octave).size, octave);
      if (size > 0 ? size < negligible_share * sum.error : sum.error > 0) break;
    }
    return sum;
  }

 private:
  /// A window rises and falls as erfc(steepness·(v − fall)), about fall/2 and fall. A steeper one
  /// has a narrower band but a longer transform.
  static constexpr double steepness = 10, fall = 1.5;
  /// Of v. Outside, the window is below erfc(7)/2 = 2e-23.
  static constexpr double band_begin = 0.4, band_end = 2.2;
  /// Of ξ = ωx. Its Nyquist frequency is 16, which oversamples the band sevenfold.
  static constexpr double spacing = pi / 16;
  /// Interpolation errs by about (v·spacing/2)^taps, which is 2e-17 at v = `fall`.
  static constexpr Index taps = 20;
  /// Lengths of an FFT. The shortest reaches ξ = 402, where the window's own transform, which falls
  /// as exp(−(ξ/40)²), is long gone. The longest, a choice, bounds a band's memory and time.
  static constexpr Index shortest = 4096, longest = 1 << 19;
  static constexpr int last_octave = 1000;  // normal doubles end at 2^±1022
  /// Of the error so far. Lower octaves shrink geometrically, so the sum stops at one this small.
  static constexpr double negligible_share = 0.1;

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
      constexpr double on_node = 1e-100;  // guards the division by the distance
      double binomial = 1;
      double numerator = 0;
      double denominator = 0;
      for (Index j = 0; j < taps; ++j) {
        const double value = first + j < 0 ? before[taps + first + j] : transform[first + j];
        const double distance = position - double(first + j);
        if (std::abs(distance) < on_node) return value;
        numerator += binomial / distance * value;
        denominator += binomial / distance;
        binomial *= -double(taps - 1 - j) / double(j + 1);
      }
      return numerator / denominator;
    }
  };

  /// Σ over octaves of window(ω / 2^octave) is 1 for every ω > 0.
  static double window(double v) {
    return 0.5 * (std::erfc(steepness * (v - fall)) - std::erfc(steepness * (2 * v - fall)));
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

  [[nodiscard]] std::complex<double> windowed(int octave, double v) const {
    return window(v) * spectrum_(std::ldexp(v, octave));
  }

  [[nodiscard]] Band transform(int octave, Index length) const {
    const double step = 2 * pi / (spacing * double(length));
    Spectrum samples(length / 2 + 1);
    Band band;
    for (auto k = Index(band_begin / step); double(k) * step < band_end; ++k) {
      const std::complex<double> sample = windowed(octave, double(k) * step);
      band.size = std::max(band.size, std::abs(sample));
      samples[k] = std::conj(sample) * step / (2 * pi);
    }
    if (band.size <= noise_) return {};
    band.transform = unscaled_inverse_fft(std::move(samples));
    estimate_error(band, aliasing_misfit(band.transform, octave, step));
    std::copy_n(band.transform.end() - taps, taps, band.before.begin());
    band.transform.resize(length / 2);
    return band;
  }

  /// An aliased transform does not give the spectrum back between the frequencies sampled, which
  /// are `step` apart. `period` is the whole of the FFT's output.
  [[nodiscard]] double aliasing_misfit(const std::vector<double>& period, int octave,
                                       double step) const {
    constexpr double band_middle = 1.1;          // where the window is 1
    constexpr double golden_section = 0.381966;  // of a step, so that no alias is in phase
    const Index length = std::ssize(period);
    const double probe = step * (std::round(band_middle / step) + golden_section);
    const std::complex<double> turn = std::polar(1.0, probe * spacing);
    std::complex<double> sum = 0;
    std::complex<double> earlier = 0;
    for (Index j = length / 2 - 1; j >= 0; --j) {
      sum = sum * turn + period[j];
      if (j > 0) earlier = (earlier + period[length - j]) * std::conj(turn);
    }
    const std::complex<double> rebuilt = spacing * (sum + earlier);
    return std::abs(rebuilt - windowed(octave, probe));
  }

  void estimate_error(Band& band, double misfit) const {
    // Margins over the rounding of the misfit's own long sum, and over the spectrum's noise.
    constexpr double relative_misfit = 1e-11;
    constexpr double noise_margin = 10;
    constexpr double rounding = 1e-16;
    // Noise averages out: the shortest FFT has 100 samples under the window; √100·step/π = 0.025.
    constexpr double noise_gain = 0.02;
    constexpr double unresolved_accuracy = 1e3;  // a guess: three digits
    band.unresolved = misfit > relative_misfit * band.size + noise_margin * noise_;
    band.error = rounding * band.size + noise_gain * noise_ +
                 (band.unresolved ? band.size / unresolved_accuracy : 0);
  }

  Function spectrum_;
  double noise_;
  std::map<int, Band> bands_;
};

}  // namespace saltus::detail
