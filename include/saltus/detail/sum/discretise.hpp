#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <vector>

#include <saltus/detail/numerics/lanes.hpp>
#include <saltus/detail/numerics/small_matrix.hpp>

namespace saltus::detail {

/// a₀ … aₙ, where ∏ (D − unit·r) = Σ aₖ Dᵏ.
inline std::vector<double> polynomial_of(const std::vector<std::complex<double>>& poles,
                                         double unit) {
  std::vector<std::complex<double>> product{1.0};
  for (const std::complex<double> pole : poles) {
    product.insert(product.begin(), 0.0);
    for (std::size_t k = 0; k + 1 < product.size(); ++k) product[k] -= unit * pole * product[k + 1];
  }
  std::vector<double> coefficients(product.size());
  std::ranges::transform(product, coefficients.begin(), [](auto a) { return a.real(); });
  return coefficients;
}

/// x′ = A x + b w over a time t, for the companion matrix A of a polynomial.
///
/// Unlike `StateSpace` it takes several models at once, and is cheap enough to call at every step
/// of uneven data: Taylor series over a fraction of t, then doubling.
template <Lanewise T>
class Discretised {
 public:
  using Matrix = SmallMatrix<dynamic_size, T>;

  Matrix transition;                      ///< e^{At}
  Matrix covariance;                      ///< ∫ g gᵀ, where g(τ) = e^{Aτ} b
  SmallVector<dynamic_size, T> response;  ///< ∫ g

  /// `fastest` bounds the poles' magnitudes.
  Discretised(const std::vector<T>& polynomial, double fastest, double t)
      : n_(int(polynomial.size()) - 1) {
    // The series runs over at most half a time constant, where its terms fall from the first, and
    // stops below half an ulp of 1.
    constexpr double longest_series = 0.5;
    constexpr double truncation = 1e-16;
    const int doublings = fastest * t > longest_series ? std::ilogb(fastest * t) + 2 : 0;
    t = std::ldexp(t, -doublings);
    // The covariance's last entry starts at the power 2n − 1, and its terms then fall as (2rt)ᵏ/k!.
    int terms = 2 * n_ - 1;
    double remainder = 2 * fastest * t;
    for (int k = 2; remainder > truncation; ++k, ++terms) remainder *= 2 * fastest * t / k;
    sum_series(polynomial, t, terms);
    for (int k = 0; k < doublings; ++k) double_the_time();
  }

  /// Over a further time, once g has settled to a constant: 0, or a level if one pole is 0.
  [[nodiscard]] Discretised prolonged(double time) const {
    Discretised result = *this;
    const T level = transition[0][n_ - 1];
    result.response[0] += level * time, result.covariance[0][0] += level * level * time;
    return result;
  }

  /// With its covariance carried through a further time, in which nothing is added.
  [[nodiscard]] Discretised followed_by(const Discretised& rest) const {
    Discretised result = *this;
    for_each_entry([&](int i, int j) {
      result.covariance[i][j] = 0.0;
      for_each_entry([&](int k, int l) {
        result.covariance[i][j] += rest.transition[i][k] * covariance[k][l] * rest.transition[j][l];
      });
    });
    return result;
  }

 private:
  template <std::invocable<int, int> F>
  void for_each_entry(const F& visit) const {
    for (int i = 0; i < n_; ++i) {
      for (int j = 0; j < n_; ++j) visit(i, j);
    }
  }

  /// matrix ← A·matrix·factor.
  void differentiate(const std::vector<T>& polynomial, Matrix& matrix, double factor) const {
    for (int j = 0; j < n_; ++j) {
      T last = 0.0;
      for (int k = 0; k < n_; ++k) last += polynomial[k] * matrix[k][j];
      for (int i = 0; i + 1 < n_; ++i) matrix[i][j] = matrix[i + 1][j] * factor;
      matrix[n_ - 1][j] = last * -factor;
    }
  }

  void sum_series(const std::vector<T>& polynomial, double t, int terms) {
    Matrix power;
    Matrix spread;
    for_each_entry([&](int i, int j) {
      transition[i][j] = power[i][j] = double(i == j);
      covariance[i][j] = spread[i][j] = i + j == 2 * n_ - 2 ? t : 0;
      response[i] = i == n_ - 1 ? t : 0;
    });
    for (int k = 1; k < terms; ++k) {
      differentiate(polynomial, power, t / k);
      differentiate(polynomial, spread, t / (k + 1));
      for (int i = 0; i < n_; ++i) {
        response[i] += power[i][n_ - 1] * (t / (k + 1));
        for (int j = 0; j <= i; ++j) spread[i][j] = spread[j][i] = spread[i][j] + spread[j][i];
      }
      for_each_entry([&](int i, int j) {
        transition[i][j] += power[i][j];
        covariance[i][j] += spread[i][j];
      });
    }
  }

  void double_the_time() {
    const auto product = [&](const Matrix& a, const Matrix& b, int i, int j) {
      T sum = 0.0;
      for (int k = 0; k < n_; ++k) sum += a[i][k] * b[j][k];
      return sum;
    };
    Matrix moved;
    Matrix columns;
    Matrix rows;
    for_each_entry([&](int i, int j) { rows[i][j] = transition[i][j]; });
    const auto before = response;
    for_each_entry([&](int i, int j) {
      moved[i][j] = product(rows, covariance, i, j), columns[j][i] = rows[i][j];
      response[i] += rows[i][j] * before[j];
    });
    for_each_entry([&](int i, int j) {
      transition[i][j] = product(rows, columns, i, j);
      if (j <= i) covariance[j][i] = covariance[i][j] += product(moved, rows, i, j);
    });
  }

  int n_;
};

}  // namespace saltus::detail
