#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <concepts>
#include <vector>

#include <saltus/detail/numerics/special.hpp>

namespace saltus::detail {

template <class F>
concept RealFunction = std::is_invocable_r_v<double, F, double>;

/// A polynomial of degree 15 on [−1, 1], as a Chebyshev series.
struct Chebyshev {
  static constexpr int size = 16;
  using Values = Eigen::Array<double, size, 1>;

  Values coefficients;

  /// The points of the first kind, ascending.
  static const Values& nodes() {
    static const Values points =
        Values::NullaryExpr([](Index j) { return -std::cos(angle(j)); }).eval();
    return points;
  }

  static Chebyshev through(const Values& at_nodes) {
    using Matrix = Eigen::Matrix<double, size, size>;
    static const Matrix transform = Matrix::NullaryExpr([](Index k, Index j) {
      return (k == 0 ? 1.0 : 2.0) / size * std::cos(double(k) * (pi - angle(j)));
    });
    return {transform.lazyProduct(at_nodes.matrix())};
  }

  /// Clenshaw's recurrence, for a number or a fixed-size array of them.
  template <std::copyable T>
  [[nodiscard]] T operator()(const T& t) const {
    const T twice = t + t;
    T previous = 0.0 * t;
    T current = previous + coefficients[size - 1];
    for (int k = size - 2; k > 0; --k) {
      const T next = twice * current + (coefficients[k] - previous);
      previous = current;
      current = next;
    }
    return t * current + (coefficients[0] - previous);
  }

  /// The size of the last terms: an estimate of the interpolation error.
  [[nodiscard]] double tail() const { return coefficients.tail<2>().abs().sum(); }

  /// The integral over [−1, 1].
  [[nodiscard]] double integral() const {
    double sum = 0;
    for (int k = 0; k < size; k += 2) sum += coefficients[k] * 2 / (1 - k * k);
    return sum;
  }

  /// The integral from −1, less its term of degree 16.
  [[nodiscard]] Chebyshev antiderivative() const {
    Chebyshev result{Values::Zero()};
    for (int k = 1; k < size; ++k) {
      const double below = coefficients[k - 1] * (k == 1 ? 2 : 1);
      const double above = k + 1 < size ? coefficients[k + 1] : 0;
      result.coefficients[k] = (below - above) / (2 * k);
    }
    result.coefficients[0] = -result(-1.0);
    return result;
  }

 private:
  static double angle(Index j) { return pi * (double(j) + 0.5) / size; }
};

/// The point of [lower, upper] where `cdf` reaches `target`: Newton's method inside a bracket.
template <RealFunction Cdf, RealFunction Density>
double invert_increasing(const Cdf& cdf, const Density& density, double target, double lower,
                         double upper, double start, double tolerance) {
  double x = start;
  for (int iteration = 0; iteration < 200; ++iteration) {
    const double excess = cdf(x) - target;
    if (excess == 0) break;
    (excess > 0 ? upper : lower) = x;
    const double newton = x - excess / density(x);
    const double next = newton >= lower && newton <= upper ? newton : 0.5 * (lower + upper);
    const bool settled = std::abs(next - x) <= tolerance;
    x = next;
    if (settled) break;
  }
  return x;
}

/// A smooth function on an interval, bisected until each piece holds 1e-12 of max(1, |f|), or
/// until bisection stops helping because the function's own values are noisy.
class PiecewiseChebyshev {
 public:
  struct Piece {
    double lower, upper;
    Chebyshev series;

    template <std::copyable T>
    [[nodiscard]] T operator()(const T& x) const {
      return series(T((x - 0.5 * (lower + upper)) * (2 / (upper - lower))));
    }
  };

  PiecewiseChebyshev() = default;

  template <RealFunction F>
  PiecewiseChebyshev(const F& function, double lower, double upper) {
    approximate(function, lower, upper, infinity, 0);
  }

  [[nodiscard]] bool empty() const { return pieces_.empty(); }

  [[nodiscard]] const Piece& piece_at(double x) const {
    return *std::partition_point(pieces_.begin(), pieces_.end() - 1,
                                 [x](const Piece& piece) { return piece.upper < x; });
  }

  [[nodiscard]] double operator()(double x) const { return piece_at(x)(x); }

 private:
  template <RealFunction F>
  void approximate(const F& function, double lower, double upper, double parent_error, int depth) {
    const double middle = 0.5 * (lower + upper);
    Chebyshev::Values values;
    for (int j = 0; j < Chebyshev::size; ++j) {
      values[j] = function(middle + (upper - middle) * Chebyshev::nodes()[j]);
    }
    const Chebyshev series = Chebyshev::through(values);
    const double error = series.tail() / std::max(1.0, values.abs().minCoeff());
    const bool noisy = error < 1e-6 && error > 0.25 * parent_error;
    if (error > 1e-12 && !noisy && depth < 12) {
      approximate(function, lower, middle, error, depth + 1);
      approximate(function, middle, upper, error, depth + 1);
    } else {
      pieces_.push_back({lower, upper, series});
    }
  }

  std::vector<Piece> pieces_;
};

}  // namespace saltus::detail
