#pragma once

#include <concepts>
#include <utility>
#include <vector>

#include <saltus/model/timeline.hpp>

namespace saltus::detail {

/// One round of adding, moving and dropping jumps, or events, that lie in order. Each change was
/// judged beside its neighbours as they are, so of those that touch one gap only the best is made.
template <std::copyable Item>
class Revision {
 public:
  explicit Revision(std::vector<Item> present) : present_(std::move(present)) {}

  /// In the gap before item j.
  void add(Index j, double merit, std::vector<Item> items) {
    changes_.push_back({merit, j, j, std::move(items)});
  }
  void move(Index j, double merit, Item item) {
    changes_.push_back({merit, j, j + 1, {std::move(item)}});
  }
  void drop(Index j, double merit) { changes_.push_back({merit, j, j + 1, {}}); }

  [[nodiscard]] bool is_empty() const { return changes_.empty(); }

  std::vector<Item> made(Index Item::* place) && {
    sort_stably(changes_, [](const Change& change) { return -change.merit; });
    std::vector<bool> is_touched(present_.size() + 1);
    std::vector<bool> is_replaced(present_.size());
    std::vector<Item> items;
    for (const Change& change : changes_) {
      if (is_touched[change.first_gap] || is_touched[change.last_gap]) continue;
      is_touched[change.first_gap] = is_touched[change.last_gap] = true;
      if (change.last_gap > change.first_gap) is_replaced[change.first_gap] = true;
      items.insert(items.end(), change.items.begin(), change.items.end());
    }
    for (std::size_t j = 0; j < present_.size(); ++j) {
      if (!is_replaced[j]) items.push_back(std::move(present_[j]));
    }
    sort_stably(items, [place](const Item& item) { return double(item.*place); });
    return items;
  }

 private:
  struct Change {
    double merit;
    Index first_gap, last_gap;
    std::vector<Item> items;
  };

  std::vector<Item> present_;
  std::vector<Change> changes_;
};

/// The odds of some further jump are 1 on average where there is none, so one that is added needs
/// this many nats more than one that is kept.
inline constexpr double margin_to_add = 1;

}  // namespace saltus::detail
