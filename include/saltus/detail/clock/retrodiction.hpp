#pragma once

#include <saltus/detail/clock/component.hpp>

namespace saltus::detail {

/// The law of a state given the next one, under one parent and one branch.
template <int N, Real T = double>
class Retrodiction {
 public:
  Retrodiction(int order, const Component<N, T>& parent, const SmallMatrix<N>& transition,
               const Factors<N>& noise)
      : order_(order),
        parent_mean_(parent.mean),
        predicted_(times<N>(order, transition, parent.mean)) {
    repeat<N>(0, n(), [&](int i) {
      joint_.diagonal[i] = noise.diagonal[i];
      joint_.diagonal[n() + i] = 0.0;
      repeat<N>(0, i, [&](int j) { joint_.lower[i][j] = noise.lower[i][j]; });
      repeat<2 * N>(0, n() + i, [&](int j) { joint_.lower[n() + i][j] = 0.0; });
    });
    repeat<N>(0, n(), [&](int j) {
      const SmallVector<N, T> column = column_of<N>(n(), parent.covariance, j);
      const SmallVector<N, T> moved = times<N>(n(), transition, column);
      SmallVector<2 * N, T> both;
      repeat<N>(0, n(), [&](int i) { both[i] = moved[i], both[n() + i] = column[i]; });
      add_outer_product<2 * N>(2 * n(), joint_, parent.covariance.diagonal[j], both);
    });
  }

  /// The change in the state's mean for a change in the next state.
  [[nodiscard]] SmallVector<N, T> response(SmallVector<N, T> change) const {
    SmallVector<N, T> result;
    result.fill(0.0);
    repeat<N>(0, n(), [&](int j) {
      repeat<N>(j + 1, n(), [&](int i) { change[i] -= joint_.lower[i][j] * change[j]; });
      repeat<N>(0, n(), [&](int i) { result[i] += joint_.lower[n() + i][j] * change[j]; });
    });
    return result;
  }

  [[nodiscard]] SmallVector<N, T> mean_given(SmallVector<N, T> next) const {
    repeat<N>(0, n(), [&](int i) { next[i] -= predicted_[i]; });
    SmallVector<N, T> mean = response(next);
    repeat<N>(0, n(), [&](int i) { mean[i] += parent_mean_[i]; });
    return mean;
  }

  [[nodiscard]] Factors<N, T> covariance() const {
    Factors<N, T> rest{};
    repeat<N>(0, n(), [&](int i) {
      rest.diagonal[i] = joint_.diagonal[n() + i];
      repeat<N>(0, i, [&](int j) { rest.lower[i][j] = joint_.lower[n() + i][n() + j]; });
    });
    return rest;
  }

 private:
  [[nodiscard]] int n() const { return size_of<N>(order_); }

  int order_;
  SmallVector<N, T> parent_mean_, predicted_;
  Factors<2 * N, T> joint_;  // of (next state, state)
};

}  // namespace saltus::detail
