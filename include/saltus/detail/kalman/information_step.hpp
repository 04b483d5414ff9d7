#pragma once

#include <cmath>
#include <utility>

#include <saltus/detail/numerics/small_matrix.hpp>

namespace saltus::detail {

/// What the observations from one time on say about the state x there: the sum of squares
/// Σ_j d_j (l_jᵀx − z_j)², as the factors of (x, target). Zero rows are simply no information,
/// which is why a free start is exact. The last diagonal entry collects the residual.
template <int N>
using Information = Factors<stacked<N>(1, 1)>;

/// One step x′ = F x + S e, with e standard normal, taken backwards.
///
/// Eliminating e from the squares leaves the information on x, and the law of e given x and the
/// later data. Neither F nor the noise's covariance is inverted, so any step length is safe.
template <int N>
class InformationStep {
 public:
  InformationStep(int order, const SmallMatrix<N>& transition, const Factors<N>& noise)
      : order_(order), transition_(transition) {
    repeat<N>(0, n(), [&](int j) {
      const SmallVector<N> column = column_of<N>(n(), noise, j);
      repeat<N>(0, n(), [&](int i) { root_[i][j] = column[i] * std::sqrt(noise.diagonal[j]); });
    });
  }

  /// Moves `information` to the start of the step. Returns the determinant of e's precision.
  [[gnu::flatten]] double propagate_back(Information<N>& information) {
    joint_ = {};
    repeat<N>(0, n(), [&](int j) { joint_.diagonal[j] = 1; });
    joint_.diagonal[2 * n()] = information.diagonal[n()];
    repeat<N>(0, n(), [&](int j) {
      SmallVector<joint_size> row{};
      repeat<N>(j, n(), [&](int i) {
        const double entry = i == j ? 1 : information.lower[i][j];
        repeat<N>(0, i + 1, [&](int k) { row[k] += entry * root_[i][k]; });
        repeat<N>(0, n(), [&](int k) { row[n() + k] += entry * transition_[i][k]; });
      });
      row[2 * n()] = information.lower[n()][j];
      add_outer_product<joint_size>(2 * n() + 1, joint_, information.diagonal[j], row);
    });
    double determinant = 1;
    information.diagonal[n()] = joint_.diagonal[2 * n()];
    repeat<N>(0, n(), [&](int j) {
      determinant *= joint_.diagonal[j];
      information.diagonal[j] = joint_.diagonal[n() + j];
      repeat<N>(j, n(),
                [&](int i) { information.lower[i + 1][j] = joint_.lower[n() + i + 1][n() + j]; });
    });
    return determinant;
  }

  /// After propagate_back, and given all the data: x′ = gain·x + offset + N(0, spread).
  [[nodiscard]] SmallVector<N> offset() const { return times<N>(n(), root_, noise_from(2 * n())); }

  [[nodiscard]] SmallMatrix<N> gain() const {
    SmallMatrix<N> matrix = transition_;
    repeat<N>(0, n(), [&](int k) {
      const SmallVector<N> column = times<N>(n(), root_, noise_from(n() + k));
      repeat<N>(0, n(), [&](int i) { matrix[i][k] -= column[i]; });
    });
    return matrix;
  }

  /// Q⁻¹(x′ − F x), as pull − stiffness·x. It comes from e, since a short step leaves no digits
  /// in x′ − F x.
  [[nodiscard]] std::pair<SmallVector<N>, SmallMatrix<N>> costate() const {
    const auto solved = [&](SmallVector<N> e) {
      for (int j = n() - 1; j >= 0; --j) {
        for (int i = j + 1; i < n(); ++i) e[j] -= root_[i][j] * e[i];
        e[j] /= root_[j][j];
      }
      return e;
    };
    SmallMatrix<N> stiffness{};
    for (int k = 0; k < n(); ++k) {
      const SmallVector<N> column = solved(noise_from(n() + k));
      for (int i = 0; i < n(); ++i) stiffness[i][k] = column[i];
    }
    return {solved(noise_from(2 * n())), stiffness};
  }

  [[nodiscard]] Factors<N> spread() const {
    Factors<N> covariance{};
    repeat<N>(0, n(), [&](int k) {
      SmallVector<N> unit{};
      unit[k] = 1;
      add_outer_product<N>(n(), covariance, 1 / joint_.diagonal[k],
                           times<N>(n(), root_, substituted(unit)));
    });
    return covariance;
  }

 private:
  static constexpr int joint_size = stacked<N>(2, 1);

  [[nodiscard]] int n() const { return size_of<N>(order_); }

  [[nodiscard]] SmallVector<N> substituted(SmallVector<N> v) const {
    return transposed_solve<N>(n(), joint_, v);
  }

  /// The response of e to column `k` of the joint factors.
  [[nodiscard]] SmallVector<N> noise_from(int k) const {
    SmallVector<N> v{};
    repeat<N>(0, n(), [&](int j) { v[j] = joint_.lower[k][j]; });
    return substituted(v);
  }

  int order_;
  SmallMatrix<N> transition_, root_{};
  Factors<joint_size> joint_{};
};

}  // namespace saltus::detail
