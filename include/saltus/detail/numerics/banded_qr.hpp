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

  /// Adds weight · (Σ row[k]·x[first + k] − target)². N, where it is given, is the bandwidth.
  template <int N = dynamic_size>
  void add(Index first, Row row, double target, double weight) {
    const int n = size_of<N>(bandwidth_);
    repeat<stacked<N>(1, 1)>(0, n + 1, [&](int k) {
      if (row[k] == 0 || !(weight > 0)) return;
      double* stored = &factor_[(first + k) * (n + 2)];  // d, the unit row's tail, the target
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
      repeat<N>(0, n - k, [&](int j) { rotate(stored[j + 1], row[k + j + 1]); });
      rotate(stored[n + 1], target);
    });
  }

  /// Instead of `add`: row i of AᵀWA from its diagonal on, factored by Cholesky's method.
  template <int N = dynamic_size>
  void add_normal(Index i, Row row) {
    const int n = size_of<N>(bandwidth_);
    double* stored = &factor_[i * (n + 2)];
    repeat<stacked<N>(1, 1)>(0, n + 1, [&](int j) { row[j] += stored[j]; });
    const double inverse = 1 / (stored[0] = row[0]);
    repeat<N>(0, n, [&](int j) {
      stored[j + 1] = row[j + 1] * inverse;
      repeat<N>(j, n, [&](int k) {
        stored[(j + 1) * (n + 2) + k - j] -= row[j + 1] * row[k + 1] * inverse;
      });
    });
  }

  /// The solution. An unknown that no row determines is 0.
  void solve(double* x) const {
    for (Index i = 0; i < size_; ++i) x[i] = factor_[i * stride_ + bandwidth_ + 1];
    bandwidth_ == 1 ? substitute_back<1>(x) : substitute_back(x);
  }

  /// Replaces b by the solution of the normal equations (AᵀWA) x = b.
  template <int N = dynamic_size>
  void solve_normal(double* b) const {
    const int n = size_of<N>(bandwidth_);
    std::array<double, capacity<N> + 1> owed{};  // by this unknown and the next, to earlier ones
    for (Index i = 0; i < size_; ++i) {
      const double* stored = &factor_[i * (n + 2)];
      const double value = b[i] - owed[0];
      repeat<N>(0, n, [&](int j) { owed[j] = owed[j + 1] + stored[j + 1] * value; });
      b[i] = stored[0] > 0 ? value / stored[0] : 0;
    }
    substitute_back<N>(b);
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
  template <int N = dynamic_size>
  void substitute_back(double* x) const {
    const int n = size_of<N>(bandwidth_);
    std::array<double, capacity<N> + 1> later{};
    for (Index i = size_ - 1; i >= 0; --i) {
      const double* stored = &factor_[i * (n + 2)];
      double value = x[i];
      repeat<N>(0, n, [&](int back) {
        const int j = n - 1 - back;
        value -= stored[j + 1] * (later[j + 1] = later[j]);
      });
      x[i] = later[0] = value;
    }
  }

  Index size_ = 0, stride_ = 2;
  int bandwidth_ = 0;
  Buffer<double> factor_;
};

}  // namespace saltus::detail
