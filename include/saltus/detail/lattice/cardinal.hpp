#pragma once

#include <array>
#include <cmath>
#include <concepts>
#include <numbers>

#include <saltus/detail/numerics/chebyshev.hpp>

namespace saltus::detail {

/// The function that interpolates lattice values: sinc(u)·exp(−u² / 2r²). Its spectrum is flat
/// up to a smooth step at the Nyquist frequency, and it has died out 16 points away.
struct Cardinal {
  /// At this distance the envelope exp(−u² / 2r²) / πu is 3e-11.
  static constexpr int reach = 16;
  /// r. The spectrum's step has the sd 1/r, so a larger r passes more of the band but needs more
  /// reach. At frequency 0 the spectrum falls short of 1 by erfc(πr/√2) = 4e-15.
  static constexpr double radius = 2.5;

  static double spectrum(double theta) {
    constexpr double rate = radius / std::numbers::sqrt2;
    return 0.5 * (std::erfc((theta - pi) * rate) - std::erfc((theta + pi) * rate));
  }

  static double at(double u) {
    return u == 0 ? 1 : std::sin(pi * u) / (pi * u) * std::exp(-0.5 * square(u / radius));
  }
};

/// The integral from −∞ of the interpolant of lattice values, as a polynomial in the distance t
/// from one lattice point, for |t| ≤ 1. Its slope is the interpolant itself.
template <std::floating_point Scalar>
class LocalIntegral {
 public:
  // What the terms left out could add is less than a lattice that needed them would miss anyway.
  static constexpr int terms = std::same_as<Scalar, float> ? 8 : Chebyshev::size;

  /// About `*centre`, with `Cardinal::reach` values on either side. The plain sum of the values
  /// before it is left out.
  explicit LocalIntegral(const Scalar* centre) { expand(centre - Cardinal::reach); }

  /// About values[centre], of `count` values with zeros beyond.
  LocalIntegral(const Scalar* values, Index count, Index centre) {
    const Index first = centre - Cardinal::reach;
    const Index begin = std::max<Index>(first, 0);
    std::array<Scalar, taps> padded{};
    std::copy(values + begin, values + std::min(count, first + taps), &padded[begin - first]);
    expand(padded.data());
  }

  [[nodiscard]] Scalar coefficient(int k) const { return coefficients_[k]; }

  /// (integral, interpolant) at t.
  [[nodiscard]] std::pair<Scalar, Scalar> operator()(Scalar t) const {
    return at(t, [&](int k) { return coefficients_[k]; });
  }

  /// The same for any coefficients, by Horner's rule on the even and odd terms side by side.
  template <std::constructible_from<Scalar> T, std::invocable<int> Coefficient>
  static std::pair<T, T> at(T t, const Coefficient& coefficient) {
    const T t2 = t * t;
    T even = 0;
    T odd = 0;
    T even_slope = 0;
    T odd_slope = 0;
    for (int k = terms - 2; k >= 0; k -= 2) {
      even_slope = even_slope * t2 + even;
      odd_slope = odd_slope * t2 + odd;
      even = even * t2 + coefficient(k);
      odd = odd * t2 + coefficient(k + 1);
    }
    return {even + t * odd, odd + 2 * t * (even_slope + t * odd_slope)};
  }

 private:
  using P = Pack<Scalar>;
  static constexpr Index taps = 2 * Cardinal::reach;
  using Coefficients = std::array<Scalar, std::max<Index>(terms, P::size)>;
  using Table = std::array<Coefficients, taps>;

  void expand(const Scalar* values) {
    const Table& shares = table();
    for (Index k = 0; k < terms; k += P::size) {
      std::array<P, 4> sums{0, 0, 0, 0};  // independent, to hide the latency of an addition
      for (Index j = 0; j < taps; j += 4) {
        const auto term = [&](Index way) {
          return multiply_add(P(values[j + way]), P::load(shares[j + way].data() + k), sums[way]);
        };
        sums = {term(0), term(1), term(2), term(3)};
      }
      (sums[0] + sums[1] + (sums[2] + sums[3])).store(coefficients_.data() + k);
    }
  }

  static const Table& table() {
    alignas(64) static const Table shares = [] {
      Table all{};
      double below = 0;  // the integral up to t = −1, which grows as the point moves down
      for (int j = 2 * Cardinal::reach - 1; j >= 0; --j) {
        Chebyshev::Values values = Chebyshev::nodes();
        for (double& t : values) t = Cardinal::at(t - (j - Cardinal::reach));
        Chebyshev integral = Chebyshev::through(values).antiderivative();
        integral.coefficients[0] += below;
        below = integral(0.0);
        if (j < Cardinal::reach) integral.coefficients[0] -= 1;
        std::fill(integral.coefficients.begin() + terms, integral.coefficients.end(), 0.0);
        const Chebyshev::Values monomials = integral.monomials();
        for (int k = 0; k < terms; ++k) all[j][k] = Scalar(monomials[k]);
      }
      return all;
    }();
    return shares;
  }

  Coefficients coefficients_;
};

}  // namespace saltus::detail
