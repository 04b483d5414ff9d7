#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include <saltus/detail/numerics/buffer.hpp>
#include <saltus/detail/numerics/small_matrix.hpp>

namespace saltus::detail {

/// Weighted least squares with a banded matrix, by Givens rotations without square roots.
///
/// The normal equations are never formed, so weights may differ by any factor: λ = 1e17 gives
/// the polynomial fit, and a weight of 1e120 is a constraint. Rows come in order of first column.
class BandedLeastSquares {
 public:
  using Row = std::array<double, most_poles + 1>;

  /// Rows have up to `bandwidth` + 1 entries.
  void reset(Index unknowns, int bandwidth) {
    size_ = unknowns;
    bandwidth_ = bandwidth;
    stride_ = bandwidth + 2;
    std::fill_n(make_room(factor_, (size_ + bandwidth) * stride_), (size_ + bandwidth) * stride_,
                0.0);
  }

  /// Adds weight · (Σ row[k]·x[first + k] − target)².
  void add(Index first, Row row, double target, double weight) {
    for (int k = 0; k <= bandwidth_ && weight > 0; ++k) {
      if (row[k] == 0) continue;
      double* stored = &factor_[(first + k) * stride_];  // d, the unit row's tail, the target
      const double before = stored[0];
      const double inverse = 1 / (stored[0] += weight * row[k] * row[k]);
      const double kept = before * inverse;
      const double added = weight * row[k] * inverse;
      weight *= kept;
      const auto rotate = [&](double& old, double& incoming) {
        const double rest = incoming - row[k] * old;
        old = kept * old + added * incoming;
        incoming = rest;
      };
      for (int j = 1; k + j <= bandwidth_; ++j) rotate(stored[j], row[k + j]);
      rotate(stored[bandwidth_ + 1], target);
    }
  }

  /// The solution. An unknown that no row determines is 0.
  void solve(double* x) const {
    for (Index i = 0; i < size_; ++i) x[i] = factor_[i * stride_ + bandwidth_ + 1];
    substitute_back(x);
  }

  /// Replaces b by the solution of the normal equations (AᵀWA) x = b.
  void solve_normal(double* b) const {
    for (Index i = 0; i < size_; ++i) {
      const double* stored = &factor_[i * stride_];
      for (Index j = 1; j <= std::min<Index>(bandwidth_, size_ - 1 - i); ++j)
        b[i + j] -= stored[j] * b[i];
      b[i] = stored[0] > 0 ? b[i] / stored[0] : 0;
    }
    substitute_back(b);
  }

  /// The diagonal of (AᵀWA)⁻¹. Each unknown is a regression on the next few plus an independent
  /// error, so the covariance of a sliding group is carried backwards, in factors.
  [[nodiscard]] std::vector<double> inverse_diagonal() const {
    std::vector<double> diagonal(size_);
    Factors<dynamic_size> group{};
    SmallMatrix<dynamic_size> shift{};
    for (int j = 1; j < bandwidth_; ++j) shift[j][j - 1] = 1;
    for (Index i = size_ - 1; i >= 0; --i) {
      const double* stored = &factor_[i * stride_];
      const double own = stored[0] > 0 ? 1 / stored[0] : 0;
      if (bandwidth_ == 1) {
        group.diagonal[0] = own + stored[1] * stored[1] * group.diagonal[0];
      } else {
        for (int j = 0; j < bandwidth_; ++j) shift[0][j] = -stored[j + 1];
        group = propagated<dynamic_size>(bandwidth_, shift, group, {{}, {own}});
      }
      diagonal[i] = group.diagonal[0];
    }
    return diagonal;
  }

 private:
  void substitute_back(double* x) const {
    for (Index i = size_ - 1; i >= 0; --i) {
      const double* stored = &factor_[i * stride_];
      double value = x[i];
      for (Index j = std::min<Index>(bandwidth_, size_ - 1 - i); j > 0; --j)
        value -= stored[j] * x[i + j];
      x[i] = value;
    }
  }

  Index size_ = 0, stride_ = 2;
  int bandwidth_ = 0;
  Buffer<double> factor_;
};

}  // namespace saltus::detail
