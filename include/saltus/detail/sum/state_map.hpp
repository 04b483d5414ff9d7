#pragma once

#include <algorithm>
#include <type_traits>
#include <utility>
#include <vector>

#include <saltus/detail/sum/moments.hpp>

namespace saltus::detail {

/// A square matrix that acts on the states offset … offset + size − 1, stored row by row.
template <Lanewise T>
struct Block {
  int offset, size;
  const T* entries;
};

/// Multiplies the numbers at(0), at(1), … by a block, in place.
template <int N, Lanewise E, std::invocable<int> At>
[[gnu::always_inline]] inline void apply_block(const Block<E>& block, const At& at) {
  using T = std::remove_reference_t<decltype(at(0))>;
  const int size = size_of<N>(block.size);
  SmallVector<N, T> old;
  repeat<N>(0, size, [&](int j) { old[j] = at(j); });
  repeat<N>(0, size, [&](int i) {
    const E* row = &block.entries[i * size];
    T sum = row[0] * old[0];
    repeat<N>(1, size, [&](int j) { sum += row[j] * old[j]; });
    at(i) = sum;
  });
}

/// matrix ← B·matrix·Bᵀ.
template <int N, Lanewise E, Lanewise T>
void congruence(int n, const Block<E>& block, T* matrix) {
  const int first = block.offset;
  const int size = size_of<N>(block.size);
  for (int j = 0; j < first; ++j)
    apply_block<N>(block, [&](int i) -> T& { return matrix[triangle(first + i) + j]; });
  for (int j = first + size; j < n; ++j)
    apply_block<N>(block, [&](int i) -> T& { return matrix[triangle(j) + first + i]; });
  SmallMatrix<N, T> own;
  repeat<N>(0, size, [&](int j) {
    repeat<N>(0, size, [&](int i) { own[j][i] = matrix[packed_row(first + j)[first + i]]; });
    apply_block<N>(block, [&](int i) -> T& { return own[j][i]; });
  });
  repeat<N>(0, size, [&](int i) {
    apply_block<N>(block, [&](int j) -> T& { return own[j][i]; });
    repeat<N>(0, i + 1, [&](int j) { matrix[triangle(first + i) + first + j] = own[j][i]; });
  });
}

/// Calls action(size) with a block's size, as a constant if it is usual.
template <class Action>
[[gnu::always_inline]] inline void with_block_size(int size, const Action& action) {
  if (size == 1) {
    action(std::integral_constant<int, 1>{});
  } else if (size == 2) {
    action(std::integral_constant<int, 2>{});
  } else if (size == 3) {
    action(std::integral_constant<int, 3>{});
  } else if (size == 4) {
    action(std::integral_constant<int, 4>{});
  } else {
    action(std::integral_constant<int, dynamic_size>{});
  }
}

/// A linear map of the state: the identity, but for some blocks. For a few states, one dense matrix
/// is far quicker than those.
template <Lanewise E>
class StateMap {
 public:
  StateMap() { clear(); }

  void clear() {
    blocks_.clear(), entries_.clear();
    for (int i = 0; i < few_states; ++i) dense_[i].fill(0.0), dense_[i][i] = 1.0;
  }

  /// A block of the entries (i, j), on `size` states from `offset` on.
  template <std::invocable<int, int> Entry>
  void add(int offset, int size, const Entry& entry) {
    blocks_.emplace_back(offset, size);
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j) {
        entries_.push_back(entry(i, j));
        if (offset + size <= few_states) dense_[offset + i][offset + j] = entries_.back();
      }
    }
  }

  template <int N = any_states, Lanewise T>
  [[gnu::always_inline]] void apply(T* vector) const {
    if (blocks_.empty()) return;
    if constexpr (N < 0) {
      apply_blocks(vector);
    } else {
      const auto moved = times<N, T>([&](int j) { return vector[j]; });
      repeat<N>(0, N, [&](int i) { vector[i] = moved[i]; });
    }
  }

  /// On both sides of a packed matrix.
  template <int N = any_states, Lanewise T>
  [[gnu::always_inline]] void apply_to_matrix(int n, T* packed) const {
    if (blocks_.empty()) return;
    if constexpr (N < 0) {
      apply_blocks(n, packed);
    } else {
      SmallMatrix<N, T> half;
      repeat<N>(0, N, [&](int j) {
        half[j] =
            times<N, T>([&](int i) { return packed[triangle(std::max(i, j)) + std::min(i, j)]; });
      });
      repeat<N>(0, N, [&](int i) {
        const auto row = times<N, T>([&](int j) { return half[j][i]; });
        repeat<N>(0, i + 1, [&](int j) { packed[triangle(i) + j] = row[j]; });
      });
    }
  }

  /// To a vector, and to the packed matrix that follows it.
  template <int N, Lanewise T>
  [[gnu::always_inline]] void apply_to_moments(int n, T* moments) const {
    apply<N>(moments), apply_to_matrix<N>(n, moments + n);
  }

 private:
  template <int N, Lanewise T, std::invocable<int> Entry>
  [[nodiscard, gnu::always_inline]] SmallVector<N, T> times(const Entry& entry) const {
    SmallVector<N, T> product;
    repeat<N>(0, N, [&](int i) {
      product[i] = dense_[i][0] * entry(0);
      repeat<N>(1, N, [&](int j) { product[i] += dense_[i][j] * entry(j); });
    });
    return product;
  }

  /// Calls action(size, block) for each, with its size as a constant if it is usual.
  template <class Action>
  [[gnu::flatten, gnu::noinline]] void for_each_block(const Action& action) const {
    const E* entries = entries_.data();
    for (const auto& [offset, size] : blocks_) {
      const Block<E> block{offset, size, entries};
      with_block_size(size, [&](auto fixed) { action(fixed, block); });
      entries += size * size;
    }
  }

  template <Lanewise T>
  void apply_blocks(T* vector) const {
    for_each_block([vector]<int N>(std::integral_constant<int, N>, const Block<E>& block) {
      apply_block<N>(block, [&](int i) -> T& { return vector[block.offset + i]; });
    });
  }

  template <Lanewise T>
  void apply_blocks(int n, T* packed) const {
    for_each_block([n, packed]<int N>(std::integral_constant<int, N>, const Block<E>& block) {
      congruence<N>(n, block, packed);
    });
  }

  std::vector<std::pair<int, int>> blocks_;  // the offset and the size of each
  std::vector<E> entries_;
  SmallMatrix<few_states, E> dense_;
};

}  // namespace saltus::detail
