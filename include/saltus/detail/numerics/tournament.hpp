#pragma once

#include <algorithm>
#include <vector>

#include <saltus/detail/numerics/check.hpp>

namespace saltus::detail {

/// The least of a list of numbers that change one at a time; a tie goes to the first. A long list
/// keeps the winner of each block, so that a change costs one block and a query costs one number of
/// each.
class Tournament {
 public:
  struct Entry {
    double value;
    int index;
  };

  /// Where to write so many numbers before `start`, with room for a last pack of them.
  double* room_for(int count) {
    if (std::ssize(values_) < count + block) values_.resize(count + block);
    count_ = count;
    return values_.data();
  }

  void start() {
    winners_.clear();
    for (int first = 0; count_ > 2 * block && first < count_; first += block)
      winners_.push_back(least_in(first, std::min(first + block, count_)));
  }

  [[nodiscard]] Entry least() const {
    return winners_.empty() ? least_in(0, count_) : std::ranges::min(winners_, {}, &Entry::value);
  }

  void set(int index, double value) {
    values_[index] = value;
    if (winners_.empty()) return;
    const int first = index / block * block;
    Entry& winner = winners_[index / block];
    if (index == winner.index || value <= winner.value)
      winner = least_in(first, std::min(first + block, count_));
  }

 private:
  /// About the root of the longest lists. A binary tree was slower on the usual dozen numbers.
  static constexpr int block = 32;

  [[nodiscard]] Entry least_in(int first, int end) const {
    Entry best{values_[first], first};
    for (int k = first + 1; k < end; ++k) {
      best.index = values_[k] < best.value ? k : best.index;
      best.value = std::min(best.value, values_[k]);
    }
    return best;
  }

  std::vector<double> values_;
  std::vector<Entry> winners_;
  int count_ = 0;
};

}  // namespace saltus::detail
