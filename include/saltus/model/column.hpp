#pragma once

#include <concepts>
#include <initializer_list>
#include <memory>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include <saltus/detail/numerics/check.hpp>

namespace saltus {
namespace detail {

template <class V>
using ElementOf = std::remove_cvref_t<decltype(std::declval<const V&>()[0])>;

}  // namespace detail

/// Numbers in a row: an Eigen vector or expression, a `std::vector`, a `std::array` or a span.
template <class V>
concept Sequence = requires(const V& values) {
  { values.size() } -> std::integral;
  values[0];
} && detail::Number<detail::ElementOf<V>>;

/// Any `Sequence`, read as doubles. A named, contiguous sequence of doubles is viewed, and must
/// outlive the column; anything else is copied.
class Column {
 public:
  Column() = default;
  Column(std::initializer_list<double> values) { own(std::vector<double>(values)); }

  template <class V>
    requires(Sequence<std::remove_cvref_t<V>> && !std::same_as<std::remove_cvref_t<V>, Column>)
  Column(V&& values) {  // NOLINT(*-explicit-*, *-forwarding-reference-overload): a parameter type
    const auto size = std::size_t(values.size());
    if constexpr (std::is_lvalue_reference_v<V> &&
                  requires { std::span<const double>(values.data(), size); }) {
      if (size < 2 || &values.data()[1] == address_of_second(values)) {
        view_ = {values.data(), size};
        return;
      }
    }
    if constexpr (std::same_as<V, std::vector<double>>) {
      own(std::forward<V>(values));
    } else {
      std::vector<double> copy(size);
      for (decltype(values.size()) i = 0; i < values.size(); ++i) {
        copy[std::size_t(i)] = double(values[i]);
      }
      own(std::move(copy));
    }
  }

  [[nodiscard]] detail::Index size() const { return std::ssize(view_); }
  [[nodiscard]] bool empty() const { return view_.empty(); }
  [[nodiscard]] double operator[](detail::Index i) const { return view_[std::size_t(i)]; }
  [[nodiscard]] const double* begin() const { return view_.data(); }
  [[nodiscard]] const double* end() const { return view_.data() + view_.size(); }

  /// A column that stays valid whatever happens to the source.
  [[nodiscard]] Column owned() const {
    return storage_ ? *this : Column(std::vector<double>(begin(), end()));
  }

 private:
  template <Sequence V>
  static const double* address_of_second(const V& values) {
    if constexpr (requires { values.innerStride(); }) {
      return values.data() + values.innerStride();
    } else {
      return values.data() + 1;
    }
  }

  void own(std::vector<double> values) {
    storage_ = std::make_shared<const std::vector<double>>(std::move(values));
    view_ = *storage_;
  }

  std::shared_ptr<const std::vector<double>> storage_;
  std::span<const double> view_;
};

}  // namespace saltus
