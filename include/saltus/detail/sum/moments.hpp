#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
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

/// Up to so many, a belief fits in the registers.
inline constexpr int few_states = 3;

/// Calls action(size), with the number of states as a constant if they are few: short loops cost
/// several times less when they are unrolled.
template <int N = 1, class Action>
[[gnu::always_inline]] inline auto with_states(int n, const Action& action) {
  if constexpr (N > few_states) {
    return action(std::integral_constant<int, any_states>{});
  } else {
    return n == N ? action(std::integral_constant<int, N>{}) : with_states<N + 1>(n, action);
  }
}

/// body(i, j, place) for each entry of a packed triangle.
template <int N, std::invocable<int, int, int> Body>
[[gnu::always_inline]] inline void for_triangle(int n, const Body& body) {
  repeat<N>(0, size_of<N>(n),
            [&](int i) { repeat<N>(0, i + 1, [&](int j) { body(i, j, triangle(i) + j); }); });
}

/// A linear function of the state, by its weights.
using Form = StateVector<double>;

/// The form that reads one state.
inline Form form_of(int state) {
  Form form{};
  form[state] = 1;
  return form;
}

/// product = matrix · vector. Of many states a form reads few, so its zeros are skipped.
template <int N, Lanewise T, Lanewise E>
[[gnu::always_inline]] inline void multiply(int n, const T* matrix, const E* vector, T* product) {
  SmallVector<N, T> sum;
  repeat<N>(0, size_of<N>(n), [&](int i) { sum[i] = 0.0; });
  if constexpr (N < 0 && std::same_as<E, double>) {
    for (int j = 0; j < n; ++j) {
      if (vector[j] == 0) continue;
      const std::uint16_t* row = packed_row(j);
      for (int i = 0; i < n; ++i) sum[i] += matrix[row[i]] * vector[j];
    }
  } else {
    for_triangle<N>(n, [&](int i, int j, int place) {
      sum[i] += matrix[place] * vector[j];
      if (j < i) sum[j] += matrix[place] * vector[i];
    });
  }
  repeat<N>(0, size_of<N>(n), [&](int i) { product[i] = sum[i]; });
}

template <Lanewise T, Lanewise E>
[[gnu::always_inline]] inline T inner(int n, const T* a, const E* b) {
  T sum = -0.0;  // which, unlike 0, the compiler knows to add nothing
  for (int i = 0; i < n; ++i) sum += a[i] * b[i];
  return sum;
}

/// vᵀ·matrix·v.
template <int N = any_states, Lanewise T, Lanewise E>
[[gnu::always_inline]] inline T quadratic(int n, const T* matrix, const E* v) {
  SmallVector<N, T> product;
  multiply<N>(n, matrix, v, product.data());
  return inner(size_of<N>(n), product.data(), v);
}

/// matrix += weight · v vᵀ.
template <Lanewise T>
void add_outer(int n, T* matrix, const T& weight, const T* v) {
  for (int i = 0; i < n; ++i) {
    const T scaled = weight * v[i];
    for (int j = 0; j <= i; ++j) matrix[triangle(i) + j] += scaled * v[j];
  }
}

/// mean += shift·g and covariance −= shrinkage·g gᵀ, for the vector g that follows them.
template <int N, Lanewise T>
[[gnu::always_inline]] inline void update_moments(int n, T* moments, const T shift,
                                                  const T shrinkage) {
  n = size_of<N>(n);
  const T* __restrict gain = moments + n + triangle(n);
  repeat<N>(0, n, [&](int i) {
    T* __restrict row = moments + n + triangle(i);
    const T scaled = shrinkage * gain[i];
    moments[i] += shift * gain[i];
    repeat<N>(0, i + 1, [&](int j) { row[j] = row[j] - scaled * gain[j]; });
  });
}

/// Mixes a share of another message into one. The gap between their gradients lessens the
/// curvature.
template <int N, Lanewise T>
[[gnu::always_inline]] inline void blend(int n, T* __restrict sum, const T* __restrict other,
                                         const T& share) {
  n = size_of<N>(n);
  SmallVector<N, T> gap;
  const T kept = 1.0 - share;
  repeat<N>(0, n, [&](int i) {
    gap[i] = other[i] - sum[i], sum[i] += share * gap[i];
    const T scaled = share * gap[i];
    repeat<N>(0, i + 1, [&](int j) {
      const int place = n + triangle(i) + j;
      sum[place] = kept * (sum[place] - scaled * gap[j]) + share * other[place];
    });
  });
}

/// Sets the last state, and its row of the matrix, to 0.
template <Lanewise T>
void clear_last_state(int n, T* moments) {
  moments[n - 1] = 0.0;
  std::fill_n(moments + n + triangle(n - 1), n, T(0.0));
}

}  // namespace saltus::detail
