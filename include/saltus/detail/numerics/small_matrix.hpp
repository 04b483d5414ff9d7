#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <utility>

#include <saltus/detail/numerics/check.hpp>

/// Algebra on states. A size N is fixed at compile time, or if negative is any size up to −N;
/// functions also take the size n in use. Entries T are numbers, or packs that hold one component
/// in each lane.
namespace saltus::detail {

inline constexpr int most_poles = 8;
inline constexpr int dynamic_size = -most_poles;

template <int N>
inline constexpr int capacity = N < 0 ? -N : N;

/// The size of `copies` vectors of size N and `extra` more numbers.
template <int N>
constexpr int stacked(int copies, int extra) {
  return copies * N + (N < 0 ? -extra : extra);
}

template <class T>
concept Real = std::constructible_from<T, double> && requires(T a) { a* a + a / a - a; };

template <int N, Real T = double>
using SmallVector = std::array<T, capacity<N>>;

template <int N, Real T = double>
using SmallMatrix = std::array<SmallVector<N, T>, capacity<N>>;

template <int N>
constexpr int size_of(int n) {
  return N < 0 ? n : N;
}

/// body(i) for begin ≤ i < end ≤ capacity; unrolled when N is fixed, so that arrays stay in
/// registers.
template <int N, std::invocable<int> Body>
[[gnu::always_inline]] inline void repeat(int begin, int end, const Body& body) {
  if constexpr (N < 0) {
    for (int i = begin; i < end; ++i) body(i);
  } else {
    // 17 is stacked<most_poles>(2, 1): two states and a number.
#pragma GCC unroll 17
    for (int i = 0; i < N; ++i) {
      if (i >= begin && i < end) body(i);
    }
  }
}

/// A covariance as L·diag(d)·Lᵀ, with L unit lower triangular (only the part below its diagonal is
/// used). It is built by sums of positive terms, so no variance can come out negative, and
/// observing the first entry changes only d[0].
template <int N, Real T = double>
struct Factors {
  SmallMatrix<N, T> lower;
  SmallVector<N, T> diagonal;
};

/// covariance += weight · v vᵀ.
template <int N, Real T>
void add_outer_product(int n, Factors<N, T>& covariance, T weight, SmallVector<N, T> v) {
  n = size_of<N>(n);
  repeat<N>(0, n, [&](int j) {
    const T before = covariance.diagonal[j];
    covariance.diagonal[j] = before + weight * v[j] * v[j];
    if (j + 1 == n) return;
    // Makes 0/0 keep the old column. It is far above the smallest normal number, 2e-308.
    constexpr double tiny = 1e-290;
    const T inverse = T(1.0) / (covariance.diagonal[j] + T(tiny));
    const T kept = (before + T(tiny)) * inverse;
    const T added = weight * v[j] * inverse;
    weight = weight * kept;
    repeat<N>(j + 1, n, [&](int i) {
      const T old = covariance.lower[i][j];
      covariance.lower[i][j] = kept * old + added * v[i];
      v[i] = v[i] - v[j] * old;
    });
  });
}

/// Column j of L.
template <int N, Real T>
SmallVector<N, T> column_of(int n, const Factors<N, T>& covariance, int j) {
  SmallVector<N, T> column;
  repeat<N>(0, size_of<N>(n), [&](int i) {
    const T& stored = covariance.lower[i][j];
    column[i] = i > j ? stored : T(i == j ? 1.0 : 0.0);
  });
  return column;
}

/// matrix · v.
template <int N, Real T>
SmallVector<N, T> times(int n, const SmallMatrix<N>& matrix, const SmallVector<N, T>& v) {
  SmallVector<N, T> product;
  repeat<N>(0, size_of<N>(n), [&](int i) {
    product[i] = T(matrix[i][0]) * v[0];
    repeat<N>(1, size_of<N>(n), [&](int j) { product[i] = product[i] + T(matrix[i][j]) * v[j]; });
  });
  return product;
}

/// L⁻¹ v.
template <int N, Real T>
SmallVector<N, T> decorrelated(int n, const Factors<N, T>& covariance, SmallVector<N, T> v) {
  repeat<N>(1, size_of<N>(n), [&](int i) {
    repeat<N>(0, i, [&](int j) { v[i] = v[i] - covariance.lower[i][j] * v[j]; });
  });
  return v;
}

/// L⁻ᵀ v, for the leading n rows of factors of any size.
template <int N, int M>
SmallVector<N> transposed_solve(int n, const Factors<M>& factors, SmallVector<N> v) {
  n = size_of<N>(n);
  repeat<N>(1, n, [&](int back) {
    const int j = n - 1 - back;
    repeat<N>(j + 1, n, [&](int i) { v[j] -= factors.lower[i][j] * v[i]; });
  });
  return v;
}

/// L v.
template <int N, Real T>
SmallVector<N, T> correlated(int n, const Factors<N, T>& covariance, const SmallVector<N, T>& v) {
  SmallVector<N, T> product = v;
  repeat<N>(1, size_of<N>(n), [&](int i) {
    repeat<N>(0, i, [&](int j) { product[i] = product[i] + covariance.lower[i][j] * v[j]; });
  });
  return product;
}

/// added + matrix · covariance · matrixᵀ.
template <int N, Real T>
Factors<N, T> propagated(int n, const SmallMatrix<N>& matrix, const Factors<N, T>& covariance,
                         Factors<N, T> added) {
  repeat<N>(0, size_of<N>(n), [&](int j) {
    add_outer_product<N>(n, added, covariance.diagonal[j],
                         times<N>(n, matrix, column_of<N>(n, covariance, j)));
  });
  return added;
}

/// The factors of a covariance given by its lower triangle. A pivot lost to rounding becomes tiny.
template <int N, Real T>
Factors<N, T> factorised(int n, const SmallMatrix<N, T>& matrix) {
  using std::abs, std::max;
  Factors<N, T> factors{matrix, {}};
  repeat<N>(0, size_of<N>(n), [&](int j) {
    constexpr double rounding = 1e-15;      // a few ε of the entry that the pivot is left from
    constexpr double least_pivot = 1e-280;  // a margin: entries up to 1e28 can be divided by it
    factors.diagonal[j] = max(factors.lower[j][j], rounding * abs(matrix[j][j]) + least_pivot);
    const T inverse = 1.0 / factors.diagonal[j];
    repeat<N>(j + 1, size_of<N>(n), [&](int i) {
      const T entry = factors.lower[i][j];
      factors.lower[i][j] = entry * inverse;
      repeat<N>(j + 1, i + 1, [&](int k) { factors.lower[i][k] -= entry * factors.lower[k][j]; });
    });
  });
  return factors;
}

/// matrix += weight · v vᵀ, in the lower triangle.
template <int N, Real T>
void add_square(int n, SmallMatrix<N, T>& matrix, T weight, const SmallVector<N, T>& v) {
  repeat<N>(0, size_of<N>(n), [&](int i) {
    repeat<N>(0, i + 1, [&](int j) { matrix[i][j] += weight * v[i] * v[j]; });
  });
}

template <int N>
double variance_of(const Factors<N>& covariance, int i) {
  double sum = covariance.diagonal[i];
  for (int j = 0; j < i; ++j)
    sum += covariance.lower[i][j] * covariance.lower[i][j] * covariance.diagonal[j];
  return sum;
}

/// The leading part of a matrix, a vector or factors of the largest size.
template <int N>
SmallVector<N> narrowed(const SmallVector<dynamic_size>& v) {
  SmallVector<N> part;
  for (int i = 0; i < capacity<N>; ++i) part[i] = v[i];
  return part;
}

template <int N>
SmallMatrix<N> narrowed(const SmallMatrix<dynamic_size>& matrix) {
  SmallMatrix<N> part;
  for (int i = 0; i < capacity<N>; ++i) part[i] = narrowed<N>(matrix[i]);
  return part;
}

template <int N>
Factors<N> narrowed(const Factors<dynamic_size>& covariance) {
  return {narrowed<N>(covariance.lower), narrowed<N>(covariance.diagonal)};
}

inline constexpr int most_unrolled_order = 3;

/// Calls action(size), as a constant, for the fastest size that holds n. An order that is known
/// only at run time still gets unrolled code if it is small.
template <int Order, class Action>
auto with_size(int n, const Action& action) {
  if constexpr (Order > 0) {
    return action(std::integral_constant<int, Order>{});
  } else {
    static_assert(most_unrolled_order == 3);
    if (n == 1) return action(std::integral_constant<int, 1>{});
    if (n == 2) return action(std::integral_constant<int, 2>{});
    if (n == 3) return action(std::integral_constant<int, 3>{});
    return action(std::integral_constant<int, dynamic_size>{});
  }
}

}  // namespace saltus::detail
