#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <vector>

#include <saltus/detail/densities/exponent_analysis.hpp>
#include <saltus/detail/numerics/fft.hpp>
#include <saltus/operators/functions.hpp>

namespace saltus::detail {

/// log E exp(i Σ ω_k u[k]) = ∫ f(Σ ω_k β(x − kT)) dx, for 1 to 3 consecutive differences.
class JointExponent {
 public:
  using Point = std::array<double, 3>;

  JointExponent(Exponent exponent, const StateSpace& system, double step, int dimensions)
      : exponent_(std::move(exponent)), dimensions_(dimensions) {
    const int parts =
        std::clamp(int(system.fastest() * step / 4) + 1, 1, dimensions == 1 ? 256 : 8);
    for (int part = 0; part < (system.order() + dimensions - 1) * parts; ++part) {
      for (const auto& [place, share] : gauss_legendre(dimensions == 3 ? 6 : 12)) {
        Node& node = nodes_.emplace_back(Node{share * step / parts, {}});
        for (int k = 0; k < dimensions; ++k)
          node.splines[k] = l_spline(system, step, ((part + place) / parts - k) * step);
      }
    }
  }

  [[nodiscard]] int dimensions() const { return dimensions_; }

  double operator()(const Point& omega) const {
    double sum = 0;
    for (const auto& [length, beta] : nodes_) {
      sum += length * exponent_(omega[0] * beta[0] + omega[1] * beta[1] + omega[2] * beta[2]);
    }
    return sum;
  }

 private:
  struct Node {
    double length;
    Point splines;
  };

  Exponent exponent_;
  int dimensions_;
  std::vector<Node> nodes_;
};

/// The logarithm of a joint density on a cubic grid, by one multi-dimensional FFT, and between
/// the points by a cubic spline, which is exact for a Gaussian.
class JointTable {
 public:
  JointTable(const JointExponent& exponent, const Tail& tail) : dimensions_(exponent.dimensions()) {
    constexpr std::array sides{65536, 512, 64};
    side_ = sides.at(dimensions_ - 1);
    const Exponent along_axis = [&](double omega) { return exponent({omega, 0, 0}); };
    // Neighbouring differences are alike, so the spectrum is widest where signs alternate.
    const Exponent slowest = [&](double omega) {
      return std::max(along_axis(omega), exponent({0.8 * omega, -omega, 0.8 * omega}));
    };
    const double width = 1 / refined_level(along_axis, 0.5);
    const double reach = std::isinf(tail.variance)
                             ? 12 * width
                             : std::max(8 * width, 30 * typical_move(along_axis, 1) / 4);
    const double nyquist = std::min(refined_level(slowest, 25), 0.5 * pi * side_ / reach);
    spacing_ = pi / nyquist;
    truncation_ = std::exp(slowest(nyquist));
    transform(exponent, nyquist);
    find_radius(std::isinf(tail.variance));
  }

  /// The density is trusted this far from 0, in the Euclidean norm.
  [[nodiscard]] double radius() const { return radius_; }

  /// The size of the spectrum where the grid ends; detail finer than the grid is blurred.
  [[nodiscard]] double truncation() const { return truncation_; }

  /// For |u| within the radius.
  double operator()(std::span<const double> u) const {
    std::array<std::array<double, 4>, 3> weights{{{1}, {1}, {1}}};
    std::array<Index, 3> firsts{};
    for (int d = 0; d < dimensions_; ++d) {
      const double place = u[d] / spacing_;
      const double t = place - std::floor(place);
      const double s = 1 - t;
      firsts[d] = Index(std::floor(place)) - 1;
      weights[d] = {s * s * s / 6, 2.0 / 3 - t * t * (1 - t / 2), 2.0 / 3 - s * s * (1 - s / 2),
                    t * t * t / 6};
    }
    double sum = 0;
    for (int k = 0; k < 1 << (2 * dimensions_); ++k) {
      sum += weights[0][k % 4] * weights[1][k / 4 % 4] * weights[2][k / 16] *
             logs_[index({firsts[0] + k % 4, firsts[1] + k / 4 % 4, firsts[2] + k / 16})];
    }
    return sum;
  }

 private:
  using Indices = std::array<Index, 3>;

  static double refined_level(const Exponent& exponent, double level) {
    double omega = frequency_of_level(exponent, level);
    for (int k = 0; k < 8 && std::isfinite(omega) && -exponent(omega / 1.09) >= level; ++k)
      omega /= 1.09;
    return omega;
  }

  [[nodiscard]] Index index(const Indices& at) const {
    Index flat = 0;
    for (int d = dimensions_ - 1; d >= 0; --d) flat = flat * side_ + (at[d] + side_) % side_;
    return flat;
  }

  [[nodiscard]] Indices centred(Index flat) const {
    Indices at{};
    for (int d = 0; d < dimensions_; ++d, flat /= side_)
      at[d] = (flat % side_ + side_ / 2) % side_ - side_ / 2;
    return at;
  }

  void transform(const JointExponent& exponent, double nyquist) {
    Spectrum values(std::size_t(std::lround(std::pow(side_, dimensions_))));
    // A spectrum that has not died out is tapered, which blurs the density instead of ringing.
    const double taper = std::max(0.0, 14 + std::log(truncation_));
    for (Index flat = 0; flat < std::ssize(values); ++flat) {
      const Indices at = centred(flat);
      if (const Index mirror = index({-at[0], -at[1], -at[2]}); mirror < flat) {
        values[flat] = values[mirror];
        continue;
      }
      JointExponent::Point omega{};
      double damping = 0;
      for (int d = 0; d < dimensions_; ++d) {
        omega[d] = 2 * nyquist * double(at[d]) / side_;
        damping += taper * square(square(omega[d] / nyquist));
      }
      values[flat] = std::exp(exponent(omega) - damping);
    }
    transform_cube(values.data(), side_, dimensions_);
    const double cell = std::pow(spacing_ * side_, -dimensions_);
    for (const std::complex<double> value : values)
      logs_.push_back(std::log(cell * std::max(value.real(), 1e-15 * values[0].real())));
    // Spline coefficients, to fourth order: each value less a sixth of its second difference.
    for (int d = 0; d < dimensions_; ++d) {
      const std::vector<double> plain = logs_;
      for (Index flat = 0; flat < std::ssize(logs_); ++flat) {
        Indices below = centred(flat);
        Indices above = below;
        --below[d];
        ++above[d];
        logs_[flat] -= (plain[index(below)] - 2 * plain[flat] + plain[index(above)]) / 6;
      }
    }
  }

  /// Short of where rounding, or the images of a heavy tail, take over.
  void find_radius(bool heavy) {
    double nearest = side_ * (heavy ? 0.25 : 0.4);
    const double floor = logs_[0] + std::log(std::clamp(1e2 * truncation_, 1e-8, 1e-5));
    for (Index flat = 0; flat < std::ssize(logs_); ++flat) {
      const Indices at = centred(flat);
      if (logs_[flat] < floor)
        nearest = std::min(nearest, std::hypot(double(at[0]), double(at[1]), double(at[2])) - 3);
    }
    radius_ = spacing_ * std::max(nearest, 1.0);
  }

  int dimensions_, side_ = 0;
  double spacing_ = 1, truncation_ = 0, radius_ = 0;
  std::vector<double> logs_;
};

}  // namespace saltus::detail
