#pragma once

#include <concepts>
#include <type_traits>
#include <utility>

#include <saltus/model/column.hpp>

namespace saltus {
namespace detail {

/// Results are float for float data, and double for any other.
template <class V>
using ScalarFor =
    std::conditional_t<std::same_as<ElementOf<std::remove_cvref_t<V>>, float>, float, double>;

}  // namespace detail

/// Values and their times; without times, 0, 1, 2, …. NaN marks a missing value. Times may come
/// in any order, and a repeated time is a repeated measurement. See `Column` for lifetimes.
template <std::floating_point T = double>
class Observations {
 public:
  using Scalar = T;

  explicit Observations(Column values) : values_(std::move(values)) {}
  Observations(Column times, Column values) : times_(std::move(times)), values_(std::move(values)) {
    if (times_.size() != values_.size()) {
      detail::refuse("there are ", times_.size(), " times but ", values_.size(), " values");
    }
  }

  [[nodiscard]] const Column& times() const { return times_; }  ///< Empty if none were given.
  [[nodiscard]] const Column& values() const { return values_; }

 private:
  Column times_, values_;
};

template <Sequence V>
Observations(V) -> Observations<detail::ScalarFor<V>>;
template <Sequence Times, Sequence V>
Observations(Times, V) -> Observations<detail::ScalarFor<V>>;

/// What estimators take: `Observations`, or a plain sequence of values at unit steps.
template <class D>
concept Data = Sequence<D> || std::same_as<D, Observations<typename D::Scalar>>;

namespace detail {

template <Data D>
auto observations_of(const D& data) {
  if constexpr (Sequence<D>) {
    return Observations<ScalarFor<D>>(data);
  } else {
    return data;
  }
}

template <Data D>
Observations<> as_doubles(const D& data) {
  const auto given = observations_of(data);
  return given.times().empty() ? Observations<>(given.values())
                               : Observations<>(given.times(), given.values());
}

template <Data D>
using ScalarOf = typename decltype(observations_of(std::declval<const D&>()))::Scalar;

}  // namespace detail
}  // namespace saltus
