#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <utility>

#include <saltus/detail/numerics/chebyshev.hpp>

namespace saltus::detail {

/// A log density, tabulated one octave of x at a time as it is asked for.
/// Not for use from several threads.
class LogDensityTable {
 public:
  explicit LogDensityTable(std::function<double(double)> log_density, bool is_asymmetric = false)
      : log_density_(std::move(log_density)), is_asymmetric_(is_asymmetric) {}

  [[nodiscard]] bool is_asymmetric() const { return is_asymmetric_; }

  /// The function itself, for a few scattered points.
  [[nodiscard]] double exact(double x) const { return std::max(log_density_(x), log_of_zero); }

  double operator()(double x) {
    if (x == 0) return exact(x);
    const double value = piece_at(std::abs(x), is_asymmetric_ && x < 0)(std::abs(x));
    // No polynomial holds the edge of a support.
    return is_asymmetric_ && std::abs(value) > outside_support ? exact(x) : value;
  }

  /// out[k] = log p(first + k·spacing).
  void fill(double first, double spacing, double* out, Index count) {
    using P = Pack<double>;
    for (Index k = 0; k < count && is_asymmetric_; ++k)
      out[k] = (*this)(first + double(k) * spacing);
    for (Index k = 0; k < count && !is_asymmetric_;) {
      const P pack = abs(P::ramp(double(k)) * spacing + first);
      const auto x = pack.lanes();
      if (x[0] == 0) {
        out[k++] = exact(0);
        continue;
      }
      const PiecewiseChebyshev::Piece& piece = piece_at(x[0]);
      const auto values = piece(pack).lanes();
      out[k++] = values[0];
      for (Index j = 1; j < P::size && k < count && x[j] > piece.lower && x[j] < piece.upper; ++j) {
        out[k++] = values[j];
      }
    }
  }

 private:
  /// Finite, so that it survives arithmetic. It equals the lattice's `log_zero`.
  static constexpr double log_of_zero = -1e280;
  /// A piece with `log_of_zero` at a node is far larger than this, and a log density far smaller.
  static constexpr double outside_support = 1e100;

  const PiecewiseChebyshev::Piece& piece_at(double magnitude, bool is_negative = false) {
    const int octave = std::ilogb(magnitude);
    PiecewiseChebyshev& table = octaves_[2 * octave + int(is_negative)];
    if (table.empty()) {
      const double lower = std::ldexp(1.0, octave);
      table = PiecewiseChebyshev([&](double x) { return exact(is_negative ? -x : x); }, lower,
                                 2 * lower);
    }
    return table.piece_at(magnitude);
  }

  std::function<double(double)> log_density_;
  bool is_asymmetric_;
  std::map<int, PiecewiseChebyshev> octaves_;
};

}  // namespace saltus::detail
