#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include <saltus/detail/penalised/problem.hpp>

namespace saltus::detail {

/// Exact total variation for L = D, in linear time for every input.
///
/// s is optimal if the running sum z_k of w (s − y) stays within ±r, r = λ/2, is +r before every
/// rise and −r before every fall, and ends at 0. A scan finds one constant segment at a time,
/// which is fastest on noisy data but rereads too much on smooth data. When it does, dynamic
/// programming finishes the job. Either way a segment's value comes from its own local sum.
template <bool Weighted>
class TautString {
 public:
  TautString(const PenalisedProblem& problem, double lambda, double* out)
      : problem_(problem), size_(problem.size()), radius_(lambda / 2), out_(out) {}

  /// Returns the number of free segments.
  Index solve() {
    if (problem_.is_pinned()) rest_at_zero();
    scan();
    if (begin_ < size_) solve_by_dynamic_programming();
    return segments_;
  }

 private:
  /// The scan may read this many samples for each that it settles, and this many more before it
  /// gives way. Any values keep the time linear; these are choices, which set only the speed.
  static constexpr Index reads_per_sample = 8;
  static constexpr Index spare_reads = 4096;

  [[nodiscard]] double weight(Index i) const { return Weighted ? problem_.weight(i) : 1; }

  void finish_segment(Index end, double value, double next_sum) {
    std::fill(out_ + begin_, out_ + end, value);
    begin_ = end;
    entry_ = next_sum;
    ++segments_;
  }

  /// A zero start may begin z anywhere in ±r, so s stays 0 until the sum has ranged over 2r.
  void rest_at_zero() {
    double sum = 0;
    double lowest = 0;
    double highest = 0;
    Index at_lowest = 0;
    Index at_highest = 0;
    segments_ = -1;
    for (Index k = 1; k <= size_; ++k) {
      if (k < size_) sum += weight(k) * problem_.value(k);
      const double room = k < size_ ? 2 * radius_ : radius_;
      if (sum - lowest > room) return finish_segment(at_lowest + 1, 0, radius_);
      if (highest - sum > room) return finish_segment(at_highest + 1, 0, -radius_);
      if (sum <= lowest && k < size_) lowest = sum, at_lowest = k;
      if (sum >= highest && k < size_) highest = sum, at_highest = k;
    }
    finish_segment(size_, 0, 0);
  }

  /// Each further sample narrows the values that the segment could take. When none is left, it
  /// ends at the sample that set the bound which was crossed.
  void scan() {
    const double radius = radius_;
    for (Index credit = spare_reads; begin_ < size_ && credit > 0;) {
      const double base = problem_.value(begin_);
      double sum = -entry_;
      double mass = weight(begin_);
      double low = (sum - radius) / mass;
      double high = (sum + radius) / mass;
      Index at_low = begin_;
      Index at_high = begin_;
      Index k = begin_ + 1;
      bool falls = false;
      for (; k < size_; ++k) {
        sum += weight(k) * (problem_.value(k) - base);
        mass += weight(k);
        const double inverse = 1 / mass;
        const double lower = (sum - radius) * inverse;
        const double upper = (sum + radius) * inverse;
        falls = upper < low;
        if (falls || lower > high) break;
        at_low = lower >= low ? k : at_low;
        at_high = upper <= high ? k : at_high;
        low = std::max(low, lower);
        high = std::min(high, upper);
      }
      if (k == size_) {
        const double last = sum / mass;
        if (last >= low && last <= high) return finish_segment(size_, base + last, 0);
        falls = last < low;
      }
      const Index end = (falls ? at_low : at_high) + 1;
      credit = std::min<Index>(credit + reads_per_sample * (end - begin_) - (k - begin_),
                               spare_reads + reads_per_sample * (end - begin_));
      finish_segment(end, base + (falls ? low : high), falls ? -radius : radius);
    }
  }

  /// The slope of the best cost so far, as a function of the latest value, is increasing, piecewise
  /// linear, and clipped at ±r. Its knots are kept in a deque; each is added and removed once.
  void solve_by_dynamic_programming() {
    struct Knot {
      double place, bend;
    };
    const Index count = size_ - begin_;
    Buffer<Knot> knots(2 * count);
    Buffer<double> ceilings(count);
    Knot* front = knots.data() + count;
    Knot* back = front;  // one past the last
    double* floors = out_ + begin_;
    for (Index k = 0; k < count; ++k) {
      const double y = problem_.value(begin_ + k);
      const double w = weight(begin_ + k);
      // Walk in from the left to where the slope reaches −r, or 0 at the last sample.
      const double limit = k + 1 < count ? radius_ : 0;
      double place = y;
      double excess = limit + (k > 0 ? -radius_ : entry_);
      double curvature = w;
      for (; front != back; curvature += front++->bend) {
        const double there = excess + curvature * (front->place - place);
        if (there > 0) break;
        excess = there;
        place = front->place;
      }
      floors[k] = place - excess / curvature;
      *--front = {floors[k], curvature};

      place = y;
      excess = k > 0 ? 0 : entry_ - radius_;
      curvature = w;
      for (; back - 1 != front; curvature -= (--back)->bend) {
        const double there = excess + curvature * (back[-1].place - place);
        if (there < 0) break;
        excess = there;
        place = back[-1].place;
      }
      ceilings[k] = place - excess / curvature;
      if (k + 1 < count) *back++ = {ceilings[k], -curvature};
    }
    trace_back(floors, ceilings.data(), count);
  }

  void trace_back(double* floors, const double* ceilings, Index count) {
    double value = floors[count - 1];
    double exit = 0;
    for (Index end = count; end > 0; ++segments_) {
      const double base = problem_.value(begin_ + end - 1);
      double sum = 0;
      double mass = 0;
      Index first = end;
      do {
        --first;
        sum += weight(begin_ + first) * (problem_.value(begin_ + first) - base);
        mass += weight(begin_ + first);
      } while (first > 0 && floors[first - 1] <= value && value <= ceilings[first - 1]);
      double entry = entry_;
      if (first > 0) {
        entry = value < floors[first - 1] ? -radius_ : radius_;
        value = entry < 0 ? floors[first - 1] : ceilings[first - 1];
      }
      std::fill(floors + first, floors + end, base + (sum + (exit - entry)) / mass);
      exit = entry;
      end = first;
    }
  }

  const PenalisedProblem& problem_;
  Index size_;
  double radius_;
  double* out_;
  Index begin_ = 0, segments_ = 0;
  double entry_ = 0;  // z before the current segment
};

inline NodeSolution solve_taut_string(const PenalisedProblem& problem, double lambda) {
  problem.report();
  NodeSolution solution{long_array<Eigen::VectorXd>(problem.size())};
  double* out = solution.values.data();
  solution.degrees_of_freedom =
      double(problem.has_weights() ? TautString<true>(problem, lambda, out).solve()
                                   : TautString<false>(problem, lambda, out).solve());
  solution.duality_gap = 0;
  return solution;
}

}  // namespace saltus::detail
