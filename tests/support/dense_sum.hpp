#pragma once

#include <Eigen/Cholesky>
#include <functional>
#include <vector>

#include "support/common.hpp"

/// Gaussian-process algebra for a sum of parts, each a covariance matrix plus columns of a basis
/// whose coefficients are flat.
struct DenseSum {
  struct Part {
    MatrixXd covariance, basis;
  };
  struct Moments {
    VectorXd mean, variance;
  };

  std::vector<Part> parts;
  std::vector<Index> seen;
  Eigen::LDLT<MatrixXd> data, information;
  MatrixXd basis, coefficient_covariance;
  VectorXd coefficients, weights;
  double log_likelihood;

  DenseSum(std::vector<Part> given, MatrixXd noise, const VectorXd& values)
      : parts(std::move(given)), basis(values.size(), 0) {
    for (Index i = 0; i < values.size(); ++i) {
      if (!std::isnan(values[i])) seen.push_back(i);
    }
    for (const Part& part : parts) {
      noise += part.covariance;
      basis.conservativeResize(Eigen::NoChange, basis.cols() + part.basis.cols());
      basis.rightCols(part.basis.cols()) = part.basis;
    }
    basis = rows(basis);
    data.compute(rows(rows(noise).transpose()));
    const MatrixXd whitened = data.solve(basis);
    information.compute(basis.transpose() * whitened);
    coefficient_covariance = information.solve(MatrixXd::Identity(basis.cols(), basis.cols()));
    coefficients = coefficient_covariance * (whitened.transpose() * rows(values));
    const MatrixXd residual = rows(values) - basis * coefficients;
    weights = data.solve(residual);
    log_likelihood =
        -0.5 * (weights.dot(residual.col(0)) + data.vectorD().array().log().sum() +
                information.vectorD().array().log().sum() +
                double(std::ssize(seen) - basis.cols()) * std::log(2 * std::numbers::pi));
  }

  [[nodiscard]] MatrixXd rows(const MatrixXd& matrix) const {
    MatrixXd kept(seen.size(), matrix.cols());
    for (Index k = 0; const Index i : seen) kept.row(k++) = matrix.row(i);
    return kept;
  }

  /// Of one part, or for −1 of their sum.
  [[nodiscard]] Moments of(int which) const {
    const Index size = parts[0].covariance.rows();
    MatrixXd covariance = MatrixXd::Zero(size, size);
    MatrixXd own = MatrixXd::Zero(size, basis.cols());
    for (Index k = 0, column = 0; k < std::ssize(parts); column += parts[k++].basis.cols()) {
      if (which >= 0 && which != k) continue;
      covariance += parts[k].covariance;
      own.middleCols(column, parts[k].basis.cols()) = parts[k].basis;
    }
    const MatrixXd cross = rows(covariance);
    const MatrixXd gain = data.solve(cross);
    const MatrixXd left = own - gain.transpose() * basis;
    return {
        own * coefficients + cross.transpose() * weights,
        (covariance - cross.transpose() * gain + left * coefficient_covariance * left.transpose())
            .diagonal()};
  }
};

/// The matrix of kernel(s, t), for times counted from the earliest.
inline MatrixXd kernel_matrix(const VectorXd& times,
                              const std::function<double(double, double)>& kernel) {
  MatrixXd matrix(times.size(), times.size());
  for (Index k = 0; k < matrix.size(); ++k)
    matrix(k) = kernel(times[k / times.size()] - times.minCoeff(),
                       times[k % times.size()] - times.minCoeff());
  return matrix;
}

inline MatrixXd columns_of(Index rows, const std::vector<VectorXd>& columns) {
  MatrixXd matrix(rows, columns.size());
  for (Index k = 0; const VectorXd& column : columns) matrix.col(k++) = column;
  return matrix;
}
