#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include <saltus/detail/numerics/check.hpp>

namespace saltus::detail {

/// One jump, and what the data say of it given all the others.
struct Jump {
  Index row;  ///< Of the first sample after it.
  /// The likelihood of its size is Gaussian, with this mean and variance.
  double size = 0, size_variance = 0;
  double count = 1;  ///< Across a gap, it stands for all that the law expects there.
};

/// The jumps in one direction of the state.
struct JumpSet {
  std::vector<Jump> jumps{};  ///< In order.
  /// Meanwhile their sizes have a Gaussian prior of this variance.
  double variance = 0;
  bool is_joined = false;  ///< Whether each stands for a run that was found without a response.

  /// Their variance becomes their posterior mean square, in which a jump that barely shows has
  /// little say; but no less than the best of them can be told from.
  void set_jumps(std::vector<Jump> placed) {
    jumps = std::move(placed);
    if (jumps.empty()) return;
    double squares = 0;
    for (const Jump& jump : jumps) {
      const double prior = jump.count * variance;
      const double trust = prior / (prior + jump.size_variance);
      squares += trust * (trust * jump.size * jump.size + jump.size_variance) / jump.count;
    }
    variance = std::max(squares / double(jumps.size()),
                        std::ranges::min(jumps, {}, &Jump::size_variance).size_variance);
  }

  /// If most waits between jumps are brief beside their mean: the longest, in samples, that is
  /// still within a burst. Otherwise 0.
  [[nodiscard]] Index burst_gap(Index count) const {
    constexpr Index ratio = 3;  // a Poisson process has 28 % of its waits below that
    const Index gap = count / (ratio * std::max<Index>(std::ssize(jumps), 1));
    Index brief = 0;
    for (std::size_t j = 1; j < jumps.size(); ++j)
      brief += Index(jumps[j].row - jumps[j - 1].row <= gap);
    return 2 * brief > std::ssize(jumps) ? 2 * gap : 0;
  }

  /// Takes each run of jumps among so many samples for one, at its start.
  void join_runs(Index count) {
    constexpr Index least_gap = 3;  // a filter's step is a run of jumps, which may skip a sample
    const Index gap = std::max(burst_gap(count), least_gap);
    is_joined = true;
    Index latest = -gap - 1;
    for (const Jump& jump : std::exchange(jumps, {})) {
      jump.row - std::exchange(latest, jump.row) > gap ? jumps.push_back(jump)
                                                       : void(jumps.back().size += jump.size);
    }
    double squares = 0;
    for (const Jump& jump : jumps) squares += jump.size * jump.size / double(jumps.size());
    variance = std::max(variance, squares);
  }

  [[nodiscard]] bool has_rows_of(const JumpSet& other) const {
    return std::ranges::equal(jumps, other.jumps, {}, &Jump::row, &Jump::row);
  }
};

/// Where the parts jump, and which samples are outliers. Given those, a model is Gaussian.
struct Indicators {
  /// The main part's, and then those of each other part that jumps.
  std::vector<JumpSet> directions = std::vector<JumpSet>(1);
  /// A factor on each sample's noise variance; empty if all are 1.
  std::vector<double> inflations{};
  std::vector<double> shifts{};  ///< The mean of each sample's noise; empty if all are 0.

  [[nodiscard]] JumpSet& main_part() { return directions[0]; }
  [[nodiscard]] const JumpSet& main_part() const { return directions[0]; }
  [[nodiscard]] double shift(Index i) const { return shifts.empty() ? 0 : shifts[i]; }
  [[nodiscard]] double inflation(Index i) const { return inflations.empty() ? 1 : inflations[i]; }

  /// Takes each of the main part's pulses of up to so many samples for a run of outliers. A pulse
  /// ends with the jump that best undoes those before it. Returns whether there was one.
  bool take_pulses_for_outliers(Index longest) {
    std::vector<Jump>& jumps = main_part().jumps;
    const std::vector<Jump> all = std::exchange(jumps, {});
    for (auto jump = all.begin(); jump != all.end(); ++jump) {
      auto last = jump;
      double level = 0;
      double least_left = infinity;
      for (auto next = jump; next != all.end() && next->row - jump->row <= longest; ++next) {
        if (const double left = std::abs(level + next->size);
            level * next->size < 0 && left < least_left)
          last = next, least_left = left;
        level += next->size;
      }
      if (last == jump) jumps.push_back(*jump);
      for (level = 0; jump != last; ++jump) {
        level += jump->size;
        std::fill(inflations.begin() + jump->row, inflations.begin() + (jump + 1)->row,
                  1 + level * level / jump->size_variance);
      }
    }
    return jumps.size() < all.size();
  }

  /// Whether the jumps are the same, and no sample's variance has doubled or halved.
  [[nodiscard]] bool is_near(const Indicators& other) const {
    for (Index i = 0; i < std::ssize(inflations); ++i) {
      if (inflations[i] > 2 * other.inflation(i) || other.inflation(i) > 2 * inflations[i])
        return false;
    }
    return std::ranges::equal(directions, other.directions, &JumpSet::has_rows_of);
  }
};

}  // namespace saltus::detail
