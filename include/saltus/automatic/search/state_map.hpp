#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include <saltus/detail/sum/moments.hpp>

namespace saltus::detail {

/// Calls action(size), with the number of states as a constant if they fit in the registers.
template <class Action>
void with_few_states(int n, const Action& action) {
  if (n == 1) return action(std::integral_constant<int, 1>{});
  if (n == 2) return action(std::integral_constant<int, 2>{});
  if (n == 3) return action(std::integral_constant<int, 3>{});
  action(std::integral_constant<int, any_states>{});
}

/// A linear map of N states. For a few, one dense matrix is far quicker than its blocks.
template <int N, Lanewise T>
class StateMap {
 public:
  void follow(const std::vector<Block<T>>& blocks) {
    if (&blocks == std::exchange(blocks_, &blocks)) return;
    is_identity_ = blocks.empty();
    for (int j = 0; j < N; ++j) {
      SmallVector<size, T> column;
      for (int i = 0; i < N; ++i) column[i] = double(i == j);
      transform_vector(blocks, column.data());
      for (int i = 0; i < N; ++i) matrix_[i][j] = column[i];
    }
  }

  [[gnu::always_inline]] void apply(T* vector) const {
    if (is_identity_) return;
    if constexpr (N < 0) return transform_vector(*blocks_, vector);
    const auto moved = times([&](int j) { return vector[j]; });
    repeat<size>(0, N, [&](int i) { vector[i] = moved[i]; });
  }

  /// To a vector, and on both sides to the packed matrix that follows it.
  [[gnu::always_inline]] void apply_to_moments(int n, T* moments) const {
    if (is_identity_) return;
    if constexpr (N < 0) return transform_moments(n, *blocks_, moments);
    apply(moments);
    T* const packed = moments + size;
    SmallMatrix<size, T> half;
    repeat<size>(0, N, [&](int j) {
      half[j] = times([&](int i) { return packed[triangle(std::max(i, j)) + std::min(i, j)]; });
    });
    repeat<size>(0, N, [&](int i) {
      const auto row = times([&](int j) { return half[j][i]; });
      repeat<size>(0, i + 1, [&](int j) { packed[triangle(i) + j] = row[j]; });
    });
  }

 private:
  static constexpr int size = std::max(N, 1);

  template <std::invocable<int> Entry>
  [[nodiscard, gnu::always_inline]] SmallVector<size, T> times(const Entry& entry) const {
    SmallVector<size, T> product;
    repeat<size>(0, size, [&](int i) {
      product[i] = matrix_[i][0] * entry(0);
      repeat<size>(1, size, [&](int j) { product[i] += matrix_[i][j] * entry(j); });
    });
    return product;
  }

  const std::vector<Block<T>>* blocks_ = nullptr;
  bool is_identity_ = true;
  SmallMatrix<size, T> matrix_{};
};

}  // namespace saltus::detail
