#pragma once

#include <cmath>
#include <stdexcept>
#include <utility>
#include <vector>

#include <saltus/detail/numerics/instruction_set.hpp>

namespace saltus::detail {

/// A small symmetric matrix, diagonalised by Jacobi rotations: ample for a handful of rows, and
/// seconds quicker to compile than Eigen's solver, which every user of `fit` would pay for.
struct SymmetricEigen {
  using Matrix = std::vector<std::vector<double>>;

  Matrix matrix, vectors;  ///< An eigenvector in each column.

  explicit SymmetricEigen(Matrix symmetric = {})
      : matrix(std::move(symmetric)), vectors(matrix.size(), std::vector<double>(matrix.size())) {
    const std::size_t size = matrix.size();
    for (std::size_t i = 0; i < size; ++i) vectors[i][i] = 1;
    for (int sweep = 0; sweep < most_sweeps; ++sweep) {
      bool rotated = false;
      for (std::size_t q = 1; q < size; ++q) {
        for (std::size_t p = 0; p < q; ++p) rotated = rotate(p, q) || rotated;
      }
      if (!rotated) return;
    }
    if (!is_diagonal_to_rounding())
      throw std::range_error("the eigenvalues of a curvature did not converge");
  }

  [[nodiscard]] double value(std::size_t k) const { return matrix[k][k]; }

 private:
  /// Convergence is quadratic, so a sweep doubles the digits once they are a few.
  static constexpr int most_sweeps = 12;

  /// Beside an eigenvalue of 0, rounding keeps the stricter test of `rotate` from ever passing.
  [[nodiscard]] bool is_diagonal_to_rounding() const {
    double on = 0;
    double off = 0;
    for (std::size_t q = 0; q < matrix.size(); ++q) {
      on += std::abs(matrix[q][q]);
      for (std::size_t p = 0; p < q; ++p) off += std::abs(matrix[p][q]);
    }
    return !(off > 1e-12 * on);
  }

  /// False if the entry is too small to change either eigenvalue, relatively, beyond rounding.
  bool rotate(std::size_t p, std::size_t q) {
    if (!(std::abs(matrix[p][q]) > 1e-15 * std::sqrt(std::abs(matrix[p][p] * matrix[q][q]))))
      return false;
    const double angle = std::atan(2 * matrix[p][q] / (matrix[p][p] - matrix[q][q])) / 2;
    const auto turn = [c = std::cos(angle), s = std::sin(angle)](double& a, double& b) {
      const double turned = c * a + s * b;
      b = c * b - s * a;
      a = turned;
    };
    for (std::vector<double>& row : matrix) turn(row[p], row[q]);
    for (std::vector<double>& row : vectors) turn(row[p], row[q]);
    for (std::size_t k = 0; k < matrix.size(); ++k) turn(matrix[p][k], matrix[q][k]);
    return true;
  }
};

}  // namespace saltus::detail
