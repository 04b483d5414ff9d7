#pragma once

#include <Eigen/Core>
#include <concepts>

#include <saltus/detail/numerics/huge_pages.hpp>
#include <saltus/model/timeline.hpp>

namespace saltus::detail {

/// Results by point, put in the order and the type of the caller's rows.
template <std::floating_point Scalar, int Columns>
Eigen::Matrix<Scalar, Eigen::Dynamic, Columns> by_row(
    Eigen::Matrix<double, Eigen::Dynamic, Columns> by_point, const Timeline& line) {
  if (by_point.rows() == 0) return {};
  if constexpr (std::same_as<Scalar, double>) {
    if (line.rows_are_points()) return by_point;
  }
  auto rows =
      long_array<Eigen::Matrix<Scalar, Eigen::Dynamic, Columns>>(line.rows(), by_point.cols());
  for (Index column = 0; column < rows.cols(); ++column) {
    for (Index row = 0; row < line.rows(); ++row) {
      rows(row, column) = Scalar(by_point(line.point_of_row(row), column));
    }
  }
  return rows;
}

}  // namespace saltus::detail
