#pragma once

#include <nanobind/eigen/dense.h>
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/complex.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <Eigen/Core>
#include <concepts>
#include <optional>
#include <span>
#include <utility>

#include <saltus/model/observations.hpp>

/// Numbers cross between NumPy and the library without a copy.
namespace binding {

namespace nb = nanobind;

using Array = nb::ndarray<const double, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using OptionalArray = std::optional<Array>;

/// A view, which is valid while the array lives.
inline saltus::Column column_of(const OptionalArray& array) {
  if (!array) return {};
  const std::span<const double> numbers(array->data(), array->size());
  return numbers;
}

inline saltus::Observations<> observations_of(const OptionalArray& times, const Array& values) {
  return times ? saltus::Observations<>(column_of(times), column_of(values))
               : saltus::Observations<>(column_of(values));
}

/// Hands the numbers over to NumPy. What the library left empty is left out.
template <class Matrix>
  requires std::derived_from<Matrix, Eigen::PlainObjectBase<Matrix>>
void hand_over(nb::dict& result, const char* key, Matrix& numbers) {
  if (numbers.size() > 0) result[key] = nb::cast(std::move(numbers));
}

}  // namespace binding
