#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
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
    // The quadrature's sizes are choices. A panel spans at most four time constants of the fastest
    // pole. Every node is evaluated at every point of a table, so the larger tables get fewer.
    constexpr double panel_length = 4;
    const int most_panels = dimensions == 1 ? 256 : 8;
    const int nodes_per_panel = dimensions == 3 ? 6 : 12;
    const int panels = std::clamp(int(system.fastest() * step / panel_length) + 1, 1, most_panels);
    for (int panel = 0; panel < (system.order() + dimensions - 1) * panels; ++panel) {
      for (const auto& [place, share] : gauss_legendre(nodes_per_panel)) {
        Node& node = nodes_.emplace_back(Node{share * step / panels, {}});
        for (int k = 0; k < dimensions; ++k)
          node.splines[k] = l_spline(system, step, ((panel + place) / panels - k) * step);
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
  /// `report`, if set, is called now and then.
  JointTable(const JointExponent& exponent, const Tail& tail, const std::function<void()>& report)
      : dimensions_(exponent.dimensions()) {
    constexpr std::array sides{65536, 512, 64};  // at most 2¹⁸ points, a cap on the work
    side_ = sides.at(dimensions_ - 1);
    const double nyquist = choose_grid(exponent, std::isinf(tail.variance));
    take_logarithms(tapered_spectrum(exponent, nyquist, report));
    prefilter_for_spline();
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

  /// `frequency_of_level`, refined from an octave to an eighth of one.
  static double refined_level(const Exponent& exponent, double level) {
    constexpr int steps = 8;
    constexpr double ratio = 1.09;  // 2^⅛
    double omega = frequency_of_level(exponent, level);
    for (int k = 0; k < steps && std::isfinite(omega) && -exponent(omega / ratio) >= level; ++k)
      omega /= ratio;
    return omega;
  }

  /// Sets the spacing and the truncation, and returns the Nyquist frequency. The grid is as fine as
  /// the spectrum needs, unless it would then fall short of the density's reach.
  double choose_grid(const JointExponent& exponent, bool heavy) {
    // Neighbouring differences are alike, so the spectrum is widest where signs alternate. The
    // share of the outer ones is a choice, which stands for every operator.
    constexpr double outer = 0.8;
    constexpr double negligible_level = 25;  // the spectrum has fallen to e⁻²⁵ = 1e-11
    // The reach, in widths and in typical moves. A Gaussian density is down to 1e-14 at eight
    // widths. The other two are choices, which trade the tail against the peak.
    constexpr double light_widths = 8;
    constexpr double heavy_widths = 12;
    constexpr double moves = 7.5;
    const Exponent along_axis = [&](double omega) { return exponent({omega, 0, 0}); };
    const Exponent slowest = [&](double omega) {
      return std::max(along_axis(omega), exponent({outer * omega, -omega, outer * omega}));
    };
    const double width = 1 / refined_level(along_axis, 0.5);  // a Gaussian's sd
    const double reach = heavy
                             ? heavy_widths * width
                             : std::max(light_widths * width, moves * typical_move(along_axis, 1));
    const double nyquist =
        std::min(refined_level(slowest, negligible_level), 0.5 * pi * side_ / reach);
    spacing_ = pi / nyquist;
    truncation_ = std::exp(slowest(nyquist));
    return nyquist;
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

  /// A spectrum that has not died out is tapered, which blurs the density instead of ringing.
  [[nodiscard]] Spectrum tapered_spectrum(const JointExponent& exponent, double nyquist,
                                          const std::function<void()>& report) const {
    constexpr double edge_level = 14;  // a choice: the taper leaves e⁻¹⁴ = 1e-6 where the grid ends
    constexpr Index report_interval = 1024;  // a choice: points take up to some tens of µs
    Spectrum values(std::size_t(std::lround(std::pow(side_, dimensions_))));
    const double taper = std::max(0.0, edge_level + std::log(truncation_));
    for (Index flat = 0; flat < std::ssize(values); ++flat) {
      if (report && flat % report_interval == 0) report();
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
    return values;
  }

  /// Inverts the spectrum, and keeps the density's logarithms.
  void take_logarithms(Spectrum values) {
    constexpr double rounding = 1e-15;  // of the peak: about what the FFT leaves in place of a 0
    transform_cube(values.data(), side_, dimensions_);
    const double cell = std::pow(spacing_ * side_, -dimensions_);
    for (const std::complex<double> value : values)
      logs_.push_back(std::log(cell * std::max(value.real(), rounding * values[0].real())));
  }

  /// Spline coefficients, to fourth order: each value less a sixth of its second difference.
  void prefilter_for_spline() {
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
    // Shares of the side, whose half is the edge. At a quarter, the nearest image is three times as
    // far as the peak. Both are choices.
    constexpr double heavy_share = 0.25;
    constexpr double light_share = 0.4;
    // The density is trusted down to a margin above the truncation, kept between these shares of
    // the peak. They too are choices.
    constexpr double above_truncation = 1e2;
    constexpr double lowest_floor = 1e-8;
    constexpr double highest_floor = 1e-5;
    constexpr double support = 3;  // cells: the spline reads two, and its coefficients one more
    double nearest = side_ * (heavy ? heavy_share : light_share);
    const double floor = logs_[0] + std::log(std::clamp(above_truncation * truncation_,
                                                        lowest_floor, highest_floor));
    for (Index flat = 0; flat < std::ssize(logs_); ++flat) {
      const Indices at = centred(flat);
      if (logs_[flat] < floor)
        nearest =
            std::min(nearest, std::hypot(double(at[0]), double(at[1]), double(at[2])) - support);
    }
    radius_ = spacing_ * std::max(nearest, 1.0);
  }

  int dimensions_, side_ = 0;
  double spacing_ = 1, truncation_ = 0, radius_ = 0;
  std::vector<double> logs_;
};

}  // namespace saltus::detail
