#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include <saltus/detail/lattice/chain.hpp>

namespace saltus::detail {

struct Interval {
  double lower, upper;
};

inline void sort_intervals(std::vector<Interval>::iterator begin,
                           std::vector<Interval>::iterator end) {
  std::sort(begin, end, [](Interval a, Interval b) { return a.lower < b.lower; });
}

/// For each sample of a stretch, where its posterior may lie: intervals relative to its value.
class Regions {
 public:
  void reserve(Index samples) {
    intervals_.reserve(samples);
    ends_.reserve(samples + 1);
  }

  /// Adds an interval to the current sample.
  void add(Interval interval) { intervals_.push_back(interval); }

  void finish_sample() {
    const auto begin = intervals_.begin() + ends_.back();
    if (intervals_.end() - begin > 1) sort_intervals(begin, intervals_.end());
    ends_.push_back(std::ssize(intervals_));
  }

  [[nodiscard]] std::span<const Interval> of(std::size_t sample) const {
    return {intervals_.begin() + ends_[sample], intervals_.begin() + ends_[sample + 1]};
  }

  void widen(double margin) {
    for (Interval& interval : intervals_)
      interval = {interval.lower - margin, interval.upper + margin};
  }

 private:
  std::vector<Interval> intervals_;
  std::vector<Index> ends_{0};
};

/// The lattice points first … first + count − 1, counted from a sample's anchor. Indices are
/// doubles because a heavy-tailed path outgrows any integer.
struct Run {
  double first;
  Index count;
  Index offset;  ///< Of its first point within the sample's window.

  [[nodiscard]] double end() const { return first + double(count); }
};

/// A sample's share of the lattice: disjoint runs, ascending.
struct Window {
  std::span<const Run> runs;

  [[nodiscard]] Index size() const { return runs.back().offset + runs.back().count; }

  /// The place in the window of lattice point `index`, or −1.
  [[nodiscard]] Index find(double index) const {
    for (const Run& run : runs) {
      if (index >= run.first && index < run.end()) return run.offset + Index(index - run.first);
    }
    return -1;
  }

  /// The lattice point at a place in the window.
  [[nodiscard]] double index_of(Index place) const {
    const Run* run = runs.data();
    while (place >= run->offset + run->count) ++run;
    return run->first + double(place - run->offset);
  }
};

/// Extends ascending `runs`, from number `begin` on, to cover the points first … last.
inline void cover(std::vector<Run>& runs, std::size_t begin, double first, double last) {
  Index offset = 0;
  const auto whole_tiles = [](double count) { return std::ceil(count / tile) * tile; };
  first -= std::floor((whole_tiles(last - first + 1) - (last - first + 1)) / 2);
  while (runs.size() > begin && first < runs.back().end() + tile) {
    first = std::min(first, runs.back().first);
    last = std::max(last, runs.back().end() - 1);
    runs.pop_back();
  }
  if (runs.size() > begin) offset = runs.back().offset + runs.back().count;
  // Keeps the conversion to Index defined. A lattice with such a run is refused as too large.
  constexpr double longest_run = 1e12;
  runs.push_back({first, Index(std::min(whole_tiles(last - first + 1), longest_run)), offset});
}

/// One lattice hℤ for a stretch, with a window on it for each sample.
///
/// Each sample has an anchor, the lattice point nearest its value. Only differences between
/// neighbours are ever formed, so neither an offset nor a wide range costs accuracy.
class Lattice {
 public:
  Lattice() = default;

  [[gnu::flatten]] Lattice(const Chain& chain, Stretch stretch, const Regions& regions,
                           double spacing)
      : stretch_(stretch), spacing_(spacing) {
    samples_.reserve(std::size_t(stretch.size()) + 1);
    runs_.reserve(std::size_t(stretch.size()));
    // An irrational phase keeps lattices of different spacing from sharing the data's value.
    constexpr double golden_section = 0.3819660112501051;  // (3 − √5)/2
    // A move of this many points is itself rounded by about 2^−13 of one, so the phase restarts.
    constexpr double longest_exact_shift = 0x1p40;
    double anchor = chain.is_origin(stretch.begin) ? 0 : golden_section * spacing;
    const double density = 1 / spacing;
    Index points = 0;
    for (Index i = stretch.begin; i < stretch.end; ++i) {
      double shift = 0;
      if (i > stretch.begin) {
        const double rise = chain.value(i) - chain.value(i - 1);
        shift = std::rint((rise - anchor) * density);
        anchor = std::abs(shift) < longest_exact_shift ? anchor + (shift * spacing - rise) : 0;
      }
      const std::size_t begin = runs_.size();
      samples_.push_back({anchor, shift, begin, points});
      for (const Interval& region : regions.of(std::size_t(i - stretch.begin))) {
        cover(runs_, begin, std::floor((region.lower - anchor) * density),
              std::ceil((region.upper - anchor) * density));
      }
      const Index size = runs_.back().offset + runs_.back().count;
      points += size;
      widest_ = std::max(widest_, size);
    }
    samples_.push_back({0, 0, runs_.size(), points});
  }

  [[nodiscard]] Stretch stretch() const { return stretch_; }
  [[nodiscard]] double spacing() const { return spacing_; }
  [[nodiscard]] Index points() const { return samples_.back().first_point; }
  [[nodiscard]] Index widest() const { return widest_; }

  /// The anchor's position less the sample's value.
  [[nodiscard]] double anchor(Index i) const { return sample(i).anchor; }
  /// The anchor's index less the previous anchor's.
  [[nodiscard]] double shift(Index i) const { return sample(i).shift; }
  [[nodiscard]] Index first_point(Index i) const { return sample(i).first_point; }
  [[nodiscard, gnu::always_inline]] Window window(Index i) const {
    return {{runs_.data() + sample(i).first_run, runs_.data() + sample(i + 1).first_run}};
  }

 private:
  struct Sample {
    double anchor, shift;
    std::size_t first_run;
    Index first_point;
  };

  [[nodiscard]] const Sample& sample(Index i) const {
    return samples_[std::size_t(i - stretch_.begin)];
  }

  Stretch stretch_;
  double spacing_ = 1;
  Index widest_ = 0;
  std::vector<Sample> samples_;
  std::vector<Run> runs_;
};

/// Calls visit(place in `from`, place in `to`, count) for the points that two windows share,
/// when the anchor of `to` lies `shift` points above that of `from`.
template <std::invocable<Index, Index, Index> Visit>
void for_each_overlap(Window from, Window to, double shift, const Visit& visit) {
  for (const Run& a : from.runs) {
    for (const Run& b : to.runs) {
      const double first = std::max(a.first, b.first + shift);
      const double end = std::min(a.end(), b.end() + shift);
      if (first >= end) continue;
      visit(a.offset + Index(first - a.first), b.offset + Index(first - shift - b.first),
            Index(end - first));
    }
  }
}

}  // namespace saltus::detail
