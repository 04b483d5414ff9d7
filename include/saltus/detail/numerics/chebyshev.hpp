#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <functional>
#include <utility>
#include <vector>

#include <saltus/detail/numerics/pack.hpp>
#include <saltus/detail/numerics/special.hpp>

namespace saltus::detail {

template <class F>
concept RealFunction = std::is_invocable_r_v<double, F, double>;

/// A polynomial of degree 15 on [−1, 1], as a Chebyshev series.
struct Chebyshev {
  static constexpr int size = 16;
  using Values = std::array<double, size>;

  Values coefficients{};

  /// The points of the first kind, ascending.
  static const Values& nodes() { return basis()[1]; }

  static Chebyshev through(const Values& at_nodes) {
    Chebyshev series;
    for (int k = 0; k < size; ++k) {
      series.coefficients[k] =
          (k == 0 ? 1.0 : 2.0) / size * dot(basis()[k].data(), at_nodes.data(), size);
    }
    return series;
  }

  /// Clenshaw's recurrence, for a number or a pack of them.
  template <std::constructible_from<double> T>
  [[nodiscard]] T operator()(T t) const {
    const T twice = t + t;
    T previous = 0.0;
    T current = coefficients[size - 1];
    for (int k = size - 2; k > 0; --k) {
      previous = std::exchange(current, twice * current + (coefficients[k] - previous));
    }
    return t * current + (coefficients[0] - previous);
  }

  /// The size of the last terms: an estimate of the interpolation error.
  [[nodiscard]] double tail() const {
    return std::abs(coefficients[size - 1]) + std::abs(coefficients[size - 2]);
  }

  /// The coefficients of 1, t, t², …
  [[nodiscard]] Values monomials() const {
    Values previous{};
    Values current{};
    for (int k = size - 1; k >= 0; --k) {
      Values next{coefficients[k] - previous[0]};
      for (int j = 1; j < size; ++j) next[j] = (k > 0 ? 2 : 1) * current[j - 1] - previous[j];
      previous = std::exchange(current, next);
    }
    return current;
  }

  /// The integral over [−1, 1].
  [[nodiscard]] double integral() const {
    double sum = 0;
    for (int k = 0; k < size; k += 2) sum += coefficients[k] * 2 / (1 - k * k);
    return sum;
  }

  /// The integral from −1, less its term of degree 16.
  [[nodiscard]] Chebyshev antiderivative() const {
    Chebyshev result;
    for (int k = 1; k < size; ++k) {
      const double below = coefficients[k - 1] * (k == 1 ? 2 : 1);
      const double above = k + 1 < size ? coefficients[k + 1] : 0;
      result.coefficients[k] = (below - above) / (2 * k);
    }
    result.coefficients[0] = -result(-1.0);
    return result;
  }

 private:
  /// basis()[k][j] = T_k(node j).
  static const std::array<Values, size>& basis() {
    static const std::array<Values, size> table = [] {
      std::array<Values, size> values{};
      for (int k = 0; k < size; ++k) {
        for (int j = 0; j < size; ++j) values[k][j] = std::cos(k * pi * (size - j - 0.5) / size);
      }
      return values;
    }();
    return table;
  }
};

/// The point of [lower, upper] where `cdf` reaches `target`: Newton's method inside a bracket.
template <RealFunction Cdf, RealFunction Density>
double invert_increasing(const Cdf& cdf, const Density& density, double target, double lower,
                         double upper, double start, double tolerance) {
  constexpr int most_iterations = 200;  // a guard: bisection alone gains a double's digits in 53
  double x = start;
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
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

    template <std::constructible_from<double> T>
    [[nodiscard]] T operator()(T x) const {
      return series((x - 0.5 * (lower + upper)) * (2 / (upper - lower)));
    }
  };

  PiecewiseChebyshev() = default;

  PiecewiseChebyshev(const std::function<double(double)>& function, double lower, double upper) {
    approximate(function, lower, upper, infinity, 0);
  }

  [[nodiscard]] bool empty() const { return pieces_.empty(); }

  [[nodiscard]] const Piece& piece_at(double x) const {
    return *std::partition_point(pieces_.begin(), pieces_.end() - 1,
                                 [x](const Piece& piece) { return piece.upper < x; });
  }

  [[nodiscard]] double operator()(double x) const { return piece_at(x)(x); }

 private:
  void approximate(const std::function<double(double)>& function, double lower, double upper,
                   double parent_error, int depth) {
    const double middle = 0.5 * (lower + upper);
    Chebyshev::Values values{};
    double smallest = infinity;
    for (int j = 0; j < Chebyshev::size; ++j) {
      values[j] = function(middle + (upper - middle) * Chebyshev::nodes()[j]);
      smallest = std::min(smallest, std::abs(values[j]));
    }
    const Chebyshev series = Chebyshev::through(values);
    const double error = series.tail() / std::max(1.0, smallest);
    constexpr double tolerance = 1e-12;  // a margin of 4,500 ε, for the rounding of the values
    // Halving a piece divides a smooth function's last terms by about 2¹⁴, and leaves noise as it
    // is. A large error that stalls may instead be a feature not yet resolved. Both are margins.
    constexpr double stalled_ratio = 0.25;
    constexpr double largest_noise = 1e-6;
    constexpr int most_depth = 12;  // bounds the table at 4,096 pieces
    const bool noisy = error < largest_noise && error > stalled_ratio * parent_error;
    if (error > tolerance && !noisy && depth < most_depth) {
      approximate(function, lower, middle, error, depth + 1);
      approximate(function, middle, upper, error, depth + 1);
    } else {
      pieces_.push_back({lower, upper, series});
    }
  }

  std::vector<Piece> pieces_;
};

}  // namespace saltus::detail
