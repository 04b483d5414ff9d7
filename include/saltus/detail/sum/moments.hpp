#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <vector>

#include <saltus/detail/numerics/lanes.hpp>
#include <saltus/detail/numerics/small_matrix.hpp>

/// Algebra on a vector of n numbers that is followed by the lower triangle of a symmetric matrix,
/// row by row: a mean and a covariance, or the gradient and curvature of a backward message.
namespace saltus::detail {

/// The limit on a model's states. One more may total an event's jumps.
inline constexpr int most_states = 32;

template <Lanewise T>
using StateVector = std::array<T, most_states + 1>;

constexpr int triangle(int n) { return n * (n + 1) / 2; }

/// Where each entry of row i lies in a packed triangle.
inline const std::uint16_t* packed_row(int i) {
  static constexpr auto table = [] {
    std::array<std::array<std::uint16_t, most_states + 1>, most_states + 1> places{};
    for (int a = 0; a <= most_states; ++a) {
      for (int b = 0; b <= most_states; ++b)
        places[a][b] = triangle(std::max(a, b)) + std::min(a, b);
    }
    return places;
  }();
  return table[i].data();
}

inline constexpr int any_states = -most_states - 1;

/// Calls action(size), with the size as a constant if it is small: loops of a few numbers cost
/// several times less when they are unrolled. Larger sizes fill the registers as they are, and
/// lanes do so sooner.
template <Lanewise T = double, int N = 1, class Action>
[[gnu::always_inline]] inline auto with_states(int n, const Action& action) {
  constexpr int most_unrolled = std::same_as<T, double> ? 7 : 3;
  if constexpr (N > most_unrolled) {
    return action(std::integral_constant<int, any_states>{});
  } else {
    return n == N ? action(std::integral_constant<int, N>{}) : with_states<T, N + 1>(n, action);
  }
}

/// body(i, j, place) for each entry of a packed triangle.
template <int N, std::invocable<int, int, int> Body>
[[gnu::always_inline]] inline void for_triangle(int n, const Body& body) {
  repeat<N>(0, size_of<N>(n),
            [&](int i) { repeat<N>(0, i + 1, [&](int j) { body(i, j, triangle(i) + j); }); });
}

/// A linear function of the state, by its entries that are not 0.
struct Coefficient {
  int state;
  double weight;
};
using Form = std::vector<Coefficient>;

template <Lanewise T>
T evaluate(const Form& form, const T* vector) {
  T sum = 0.0;
  for (const auto& [state, weight] : form) sum += vector[state] * weight;
  return sum;
}

/// product = matrix · form.
template <Lanewise T>
void multiply(int n, const T* matrix, const Form& form, T* product) {
  with_states<T>(n, [&]<int N>(std::integral_constant<int, N>) {
    if constexpr (N > 0) {
      SmallVector<N, T> sum;
      sum.fill(0.0);
      for (const Coefficient& entry : form) {
        const std::uint16_t* row = packed_row(entry.state);
        repeat<N>(0, N, [&](int i) { sum[i] += matrix[row[i]] * entry.weight; });
      }
      repeat<N>(0, N, [&](int i) { product[i] = sum[i]; });
    } else {
      for (int i = 0; i < n; ++i) {
        const std::uint16_t* row = packed_row(i);
        T sum = 0.0;
        for (const Coefficient& entry : form) sum += matrix[row[entry.state]] * entry.weight;
        product[i] = sum;
      }
    }
  });
}

template <std::same_as<double> T>
void multiply(int n, const T* matrix, const T* vector, T* product) {
  with_states(n, [&]<int N>(std::integral_constant<int, N>) {
    SmallVector<N> sum{};
    for_triangle<N>(n, [&](int i, int j, int place) {
      sum[i] += matrix[place] * vector[j];
      if (j < i) sum[j] += matrix[place] * vector[i];
    });
    repeat<N>(0, size_of<N>(n), [&](int i) { product[i] = sum[i]; });
  });
}

inline double inner(int n, const double* a, const double* b) {
  double sum = 0;
  for (int i = 0; i < n; ++i) sum += a[i] * b[i];
  return sum;
}

/// vᵀ·matrix·v.
template <std::same_as<double> T>
T quadratic(int n, const T* matrix, const T* v) {
  StateVector<T> product;
  multiply(n, matrix, v, product.data());
  return inner(n, v, product.data());
}

/// matrix += weight · v vᵀ.
template <Lanewise T>
void add_outer(int n, T* matrix, const T& weight, const T* v) {
  with_states<T>(n, [&]<int N>(std::integral_constant<int, N>) {
    SmallVector<N, T> own;
    SmallVector<N, T> scaled;
    repeat<N>(0, size_of<N>(n), [&](int i) { own[i] = v[i], scaled[i] = weight * v[i]; });
    for_triangle<N>(n, [&](int i, int j, int place) { matrix[place] += scaled[i] * own[j]; });
  });
}

template <Lanewise T>
void copy_moments(int n, const T* __restrict from, T* __restrict to) {
  with_states<T>(n, [&]<int N>(std::integral_constant<int, N>) {
    std::memcpy(static_cast<void*>(to), from,
                sizeof(T) * (size_of<N>(n) + triangle(size_of<N>(n))));
  });
}

/// mean += shift·g and covariance −= shrinkage·g gᵀ, for the vector g that follows them.
template <Lanewise T>
void update_moments(int n, T* moments, const T shift, const T shrinkage) {
  with_states<T>(n, [&]<int N>(std::integral_constant<int, N>) {
    const int size = size_of<N>(n);
    const T* __restrict gain = moments + size + triangle(size);
    repeat<N>(0, size, [&](int i) {
      T* __restrict row = moments + size + triangle(i);
      const T scaled = shrinkage * gain[i];
      moments[i] += shift * gain[i];
      repeat<N>(0, i + 1, [&](int j) { row[j] = row[j] - scaled * gain[j]; });
    });
  });
}

/// The mean and covariance of a mixture of at least two Gaussians, whose shares add up to 1.
template <Lanewise T, std::invocable<int> Moments, std::invocable<int> Share>
void match_moments(int n, int count, const Moments& moments_of, const Share& share_of,
                   T* __restrict out) {
  with_states<T>(n, [&]<int N>(std::integral_constant<int, N>) {
    const int size = size_of<N>(n);
    repeat<N>(0, size, [&](int i) { out[i] = moments_of(0)[i]; });
    for (int k = 1; k < count; ++k) {
      const T share = share_of(k);
      const T* own = moments_of(k);
      const T* first = moments_of(0);
      repeat<N>(0, size, [&](int i) { out[i] += share * (own[i] - first[i]); });
    }
    // Two at a time, which halves the passes over the sum. An odd one is paired with nothing.
    for (int k = 0; k < count; k += 2) {
      const T* a = moments_of(k);
      const T* b = moments_of(std::min(k + 1, count - 1));
      const T share_a = share_of(k);
      const T share_b = k + 1 < count ? share_of(k + 1) : T(0.0);
      SmallVector<N, T> gap_a;
      SmallVector<N, T> gap_b;
      repeat<N>(0, size, [&](int i) {
        gap_a[i] = a[i] - out[i], gap_b[i] = b[i] - out[i];
        repeat<N>(0, i + 1, [&](int j) {
          const int place = size + triangle(i) + j;
          const T added = share_a * (a[place] + gap_a[i] * gap_a[j]) +
                          share_b * (b[place] + gap_b[i] * gap_b[j]);
          out[place] = k == 0 ? added : out[place] + added;
        });
      });
    }
  });
}

/// sum += share · (other − sum), and its matrix += spread · g gᵀ for the gap g between the vectors.
template <Lanewise T>
void blend(int n, T* __restrict sum, const T* __restrict other, const T& share, const T& spread) {
  with_states<T>(n, [&]<int N>(std::integral_constant<int, N>) {
    const int size = size_of<N>(n);
    SmallVector<N, T> gap;
    SmallVector<N, T> scaled;
    const T kept = 1.0 - share;
    repeat<N>(0, size, [&](int i) {
      gap[i] = other[i] - sum[i], scaled[i] = spread * gap[i], sum[i] += share * gap[i];
    });
    for_triangle<N>(n, [&](int i, int j, int place) {
      sum[size + place] =
          kept * sum[size + place] + share * other[size + place] + scaled[i] * gap[j];
    });
  });
}

/// A square matrix that acts on the states offset … offset + size − 1, stored row by row.
template <Lanewise T>
struct Block {
  int offset, size;
  std::vector<T> entries;

  [[nodiscard]] Block transposed() const {
    Block result = *this;
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j) result.entries[i * size + j] = entries[j * size + i];
    }
    return result;
  }
};

/// Multiplies the numbers at(0), at(1), … by a block, in place.
template <int N, Lanewise T, std::invocable<int> At>
[[gnu::always_inline]] inline void apply_block(const Block<T>& block, const At& at) {
  const int size = size_of<N>(block.size);
  SmallVector<N, T> old;
  repeat<N>(0, size, [&](int j) { old[j] = at(j); });
  repeat<N>(0, size, [&](int i) {
    const T* row = &block.entries[i * size];
    T sum = row[0] * old[0];
    repeat<N>(1, size, [&](int j) { sum += row[j] * old[j]; });
    at(i) = sum;
  });
}

/// matrix ← B·matrix·Bᵀ.
template <int N, Lanewise T>
void congruence(int n, const Block<T>& block, T* matrix) {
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

template <Lanewise T>
void transform_vector(const std::vector<Block<T>>& blocks, T* vector) {
  for (const Block<T>& block : blocks) {
    with_block_size(block.size, [&]<int N>(std::integral_constant<int, N>) {
      apply_block<N>(block, [&](int i) -> T& { return vector[block.offset + i]; });
    });
  }
}

template <Lanewise T>
void transform_matrix(int n, const std::vector<Block<T>>& blocks, T* matrix) {
  for (const Block<T>& block : blocks) {
    with_block_size(block.size, [&]<int N>(std::integral_constant<int, N>) {
      congruence<N>(n, block, matrix);
    });
  }
}

/// Both the vector and the matrix.
template <Lanewise T>
void transform_moments(int n, const std::vector<Block<T>>& blocks, T* moments) {
  transform_vector(blocks, moments);
  transform_matrix(n, blocks, moments + n);
}

/// Sets the last state, and its row of the matrix, to 0.
template <Lanewise T>
void clear_last_state(int n, T* moments) {
  moments[n - 1] = 0.0;
  std::fill_n(moments + n + triangle(n - 1), n, T(0.0));
}

}  // namespace saltus::detail
