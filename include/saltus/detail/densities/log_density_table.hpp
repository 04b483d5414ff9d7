#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <utility>

#include <saltus/detail/numerics/chebyshev.hpp>

namespace saltus::detail {

/// A symmetric log density, tabulated one octave of |x| at a time as it is asked for.
/// Not for use from several threads.
class LogDensityTable {
 public:
  explicit LogDensityTable(std::function<double(double)> log_density)
      : log_density_(std::move(log_density)) {}

  /// The function itself, for a few scattered points.
  [[nodiscard]] double exact(double x) const { return std::max(log_density_(x), -1e280); }

  double operator()(double x) { return x == 0 ? exact(x) : piece_at(std::abs(x))(std::abs(x)); }

  /// out[k] = log p(first + k·spacing).
  void fill(double first, double spacing, Eigen::Ref<Eigen::ArrayXd> out) {
    using Batch = Eigen::Array<double, 16, 1>;
    constexpr Index batch = Batch::SizeAtCompileTime;
    for (Index k = 0; k < out.size();) {
      const Batch x = (first + spacing * (double(k) + Batch::LinSpaced(0, batch - 1))).abs();
      if (x[0] == 0) {
        out[k++] = exact(0);
        continue;
      }
      const PiecewiseChebyshev::Piece& piece = piece_at(x[0]);
      const Batch values = piece(x);
      Index j = 0;
      do {
        out[k++] = values[j++];
      } while (j < batch && k < out.size() && x[j] > piece.lower && x[j] < piece.upper);
    }
  }

 private:
  const PiecewiseChebyshev::Piece& piece_at(double magnitude) {
    const int octave = std::ilogb(magnitude);
    PiecewiseChebyshev& table = octaves_[octave];
    if (table.empty()) {
      const double lower = std::ldexp(1.0, octave);
      table = PiecewiseChebyshev([this](double x) { return exact(x); }, lower, 2 * lower);
    }
    return table.piece_at(magnitude);
  }

  std::function<double(double)> log_density_;
  std::map<int, PiecewiseChebyshev> octaves_;
};

}  // namespace saltus::detail
