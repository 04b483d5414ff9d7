#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <utility>
#include <vector>

#include <saltus/detail/numerics/check.hpp>

namespace saltus::detail {

/// By a key, and in their present order where that ties. Under Clang, libstdc++ 12's stable_sort
/// would warn of a deprecated function.
template <std::movable T, std::invocable<const T&> Key>
void sort_stably(std::vector<T>& items, const Key& key) {
  std::vector<std::pair<double, std::size_t>> order;
  order.reserve(items.size());
  for (const T& item : items) order.emplace_back(key(item), order.size());
  std::ranges::sort(order);
  std::vector<T> sorted;
  sorted.reserve(items.size());
  for (const auto& [value, place] : order) sorted.push_back(std::move(items[place]));
  items = std::move(sorted);
}

}  // namespace saltus::detail
