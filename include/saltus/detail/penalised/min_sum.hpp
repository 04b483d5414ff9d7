#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <span>
#include <vector>

#include <saltus/detail/numerics/pack.hpp>
#include <saltus/detail/penalised/problem.hpp>

namespace saltus::detail {

/// For each node, the lattice points still in the running: ascending, disjoint ranges.
class Candidates {
 public:
  struct Range {
    double first;
    Index count;
  };

  void reserve(Index nodes) {
    ranges_.reserve(nodes + nodes / 4);  // a guess: most nodes have one range
    ends_.reserve(nodes + 1);
  }

  /// Adds the points first … last to the current node; `first` must not decrease.
  void add(double first, double last) {
    if (std::ssize(ranges_) > ends_.back() &&
        first <= ranges_.back().first + double(ranges_.back().count)) {
      last = std::max(last, ranges_.back().first + double(ranges_.back().count - 1));
      first = ranges_.back().first;
      ranges_.pop_back();
    }
    ranges_.push_back({first, Index(last - first) + 1});
  }
  void finish_node() { ends_.push_back(std::ssize(ranges_)); }

  /// Makes the nodes, which were added last one first, ascend.
  void reverse_nodes() {
    std::reverse(ranges_.begin(), ranges_.end());
    std::reverse(ends_.begin(), ends_.end());
    for (Index& end : ends_) end = std::ssize(ranges_) - end;
    for (std::size_t i = 1; i < ends_.size(); ++i)
      std::reverse(ranges_.begin() + ends_[i - 1], ranges_.begin() + ends_[i]);
  }

  [[nodiscard]] std::span<const Range> of(Index node) const {
    return {ranges_.begin() + ends_[node], ranges_.begin() + ends_[node + 1]};
  }
  [[nodiscard]] Index count(Index node) const {
    Index points = 0;
    for (const Range& range : of(node)) points += range.count;
    return points;
  }

 private:
  std::vector<Range> ranges_;
  std::vector<Index> ends_{0};
};

/// One pass of min-sum over the candidates on the lattice hℤ, for L = D.
///
/// It gives the best path, and each point's min-marginal: the least objective of any path through
/// it. Points whose min-marginal exceeds the best by more than rounding to the lattice could
/// account for are dropped; the rest, subdivided, are the candidates of a finer lattice.
class MinSum {
 public:
  /// A power of two keeps the lattices exact. Which one trades passes against points in each.
  static constexpr double refinement = 4;

  MinSum(const PenalisedProblem& problem, const Cost& cost, double lambda,
         const Candidates& candidates, double spacing)
      : problem_(problem),
        cost_(cost),
        lambda_(lambda),
        candidates_(candidates),
        spacing_(spacing) {}

  /// Messages are kept for one block of nodes at a time, and recomputed from checkpoints.
  Candidates run(Eigen::VectorXd& path) {
    const Index size = problem_.size();
    std::vector<Buffer<double>> checkpoints(1);
    for (Index begin = 0; begin + block < size; begin += block) {
      forward(begin, begin + block, checkpoints.back());
      checkpoints.emplace_back(messages_.begin() + starts_[block - 1],
                               messages_.begin() + starts_[block]);
    }
    finer_.reserve(size);
    for (Index k = std::ssize(checkpoints) - 1; k >= 0; --k) {
      const Index end = std::min(size, (k + 1) * block);
      forward(k * block, end, checkpoints[k]);
      for (Index i = end - 1; i >= k * block; --i)
        backward(i, &messages_[starts_[i - k * block]], path);
    }
    finer_.reverse_nodes();
    return std::move(finer_);
  }

 private:
  using P = Pack<double>;
  /// Nodes between checkpoints. A choice: it bounds the memory, and a longer trace is passed twice.
  static constexpr Index block = 16384;
  /// λΨ is tabulated this many points either way, once a span has been asked for so often in a row.
  /// Both are choices, which keep uneven times from building a table for every step.
  static constexpr Index table_reach = 512;
  static constexpr Index uses_before_table = 8;
  static constexpr Index padding = 2 * P::size;  // for whole packs read or written past an end

  /// λ Ψ(kh) over difference i, from k = first on.
  const double* costs(Index i, double first, Index count) {
    const double span = problem_.span(i);
    if (std::abs(span - table_span_) > same_step * span) table_span_ = span, table_uses_ = 0;
    if (++table_uses_ == uses_before_table) {
      make_room(table_, 2 * table_reach + padding);
      for (Index k = 0; k <= table_reach; ++k)
        table_[table_reach - k] = table_[table_reach + k] =
            lambda_ * cost_.value(double(k) * spacing_, span);
      std::fill_n(&table_[2 * table_reach + 1], padding - 1, 0.0);
    }
    if (table_uses_ >= uses_before_table && first >= -table_reach &&
        first + double(count) <= table_reach)
      return &table_[table_reach + Index(first)];
    double* out = make_room(scratch_, count + padding);
    for (Index k = 0; k < count; ++k)
      out[k] = lambda_ * cost_.value((first + double(k)) * spacing_, span);
    std::fill_n(out + count, padding, 0.0);
    return out;
  }

  /// out = the least of in + λΨ, from node `from` to its neighbour `to`. It may write a pack
  /// beyond.
  void carry(const double* in, Index from, Index to, double* out) {
    for (const auto& b : candidates_.of(to)) {
      const double* source = in;
      for (const auto& a : candidates_.of(from)) {
        const double* cost = costs(std::max(from, to), b.first - (a.first + double(a.count - 1)),
                                   a.count + b.count - 1);
        for (Index k = 0; k < b.count; k += P::size) {
          const double* column = cost + k + a.count - 1;
          P even = source == in ? P(infinity) : P::load(out + k);
          P odd = P(source[a.count - 1]) + P::load(cost + k);
          for (Index j = 0; j + 1 < a.count; j += 2) {
            even = min(even, P(source[j]) + P::load(column - j));
            odd = min(odd, P(source[j + 1]) + P::load(column - j - 1));
          }
          min(even, odd).store(out + k);
        }
        source += a.count;
      }
      out += b.count;
    }
  }

  /// Adds node i's misfit, and takes away the least value.
  void observe(Index i, double* message) const {
    double least = infinity;
    double* at = message;
    for (const auto& range : candidates_.of(i)) {
      const double start = range.first * spacing_ - problem_.value(i);
      for (Index k = 0; k < range.count; ++k, ++at) {
        least = std::min(least, *at += problem_.weight(i) * square(start + double(k) * spacing_));
      }
    }
    while (at != message) *--at -= least;
  }

  void forward(Index begin, Index end, const Buffer<double>& before) {
    starts_.assign(1, 0);
    for (Index i = begin; i < end; ++i) starts_.push_back(starts_.back() + candidates_.count(i));
    make_room(messages_, starts_.back() + padding);
    for (Index i = begin; i < end; ++i) {
      problem_.report_at(i);
      double* message = &messages_[starts_[i - begin]];
      if (i == 0) {
        std::fill_n(message, candidates_.count(0), 0.0);
      } else {
        carry(i > begin ? &messages_[starts_[i - begin - 1]] : before.data(), i - 1, i, message);
      }
      observe(i, message);
    }
  }

  void backward(Index i, const double* past, Eigen::VectorXd& path) {
    problem_.report_at(i);
    const Index count = candidates_.count(i);
    const bool is_last = i + 1 == problem_.size();
    double* future = make_room(future_, count + padding);
    if (is_last) {
      std::fill_n(future, count, 0.0);
    } else {
      carry(later_.data(), i + 1, i, future);
    }
    // The path follows its own next point, which keeps it whole when several paths tie.
    double best = infinity;
    double least = infinity;
    double chosen = 0;
    Index place = 0;
    for (const auto& range : candidates_.of(i)) {
      const double* onward =
          is_last ? future + place : costs(i + 1, range.first - next_point_, range.count);
      for (Index k = 0; k < range.count; ++k, ++place) {
        least = std::min(least, past[place] + future[place]);
        if (past[place] + onward[k] < best)
          best = past[place] + onward[k], chosen = range.first + double(k);
      }
    }
    // A flat run is rounded to the lattice as one, by up to h/2, which costs h²/4 times its weight.
    // Twice that is allowed, and a further margin for the node and its neighbours.
    constexpr double run_allowance = 0.5;
    constexpr double node_allowance = 2;
    const double weight = problem_.is_measured(i) ? problem_.weight(i) : 0;
    run_weight_ = weight + (!is_last && chosen == next_point_ ? run_weight_ : 0);
    if (weight > 0) local_weight_ = weight;
    next_point_ = chosen;
    path[i] = chosen * spacing_;
    keep(i, past, future,
         least + square(spacing_) * (node_allowance * local_weight_ + run_allowance * run_weight_) +
             second_difference_at(i));
    observe(i, future);
    future_.swap(later_);
  }

  /// What rounding the differences at a node can cost where Ψ is smooth; a cusp costs nothing,
  /// since a difference of 0 is on the lattice.
  double second_difference_at(Index i) {
    if (problem_.size() == 1) return 0;
    const double* cost = costs(std::max<Index>(i, 1), 0, 3);
    return std::max(0.0, cost[2] - 2 * cost[1] + cost[0]);
  }

  void keep(Index i, const double* past, const double* future, double bound) {
    const double reach = problem_.is_pinned() && i == 0 ? 0 : refinement - 1;
    const Index count = candidates_.count(i);
    std::vector<double>& totals = totals_;
    totals.resize(count);
    for (Index k = 0; k < count; ++k) totals[k] = past[k] + future[k];
    if (std::ranges::count_if(totals, [&](double total) { return total <= bound; }) > most_kept) {
      std::nth_element(totals.begin(), totals.begin() + most_kept, totals.end());
      bound = totals[most_kept];  // a plateau of ties would otherwise grow without limit
    }
    Index kept = 0;
    Index place = 0;
    for (const auto& range : candidates_.of(i)) {
      for (Index k = 0; k < range.count; ++k, ++place) {
        const double point = range.first + double(k);
        if (point != next_point_ && (past[place] + future[place] > bound || ++kept > 2 * most_kept))
          continue;
        finer_.add(refinement * point - reach, refinement * point + reach);
      }
    }
    finer_.finish_node();
  }

  /// Points of a node that go on to the finer lattice, or twice as many if they tie. A cap on the
  /// work, which grows as its square.
  static constexpr Index most_kept = 32;

  const PenalisedProblem& problem_;
  const Cost& cost_;
  double lambda_;
  const Candidates& candidates_;
  double spacing_;
  Buffer<double> table_, scratch_, messages_, future_, later_;
  std::vector<double> totals_;
  std::vector<Index> starts_;
  double table_span_ = 0;
  Index table_uses_ = 0;
  Candidates finer_;
  double next_point_ = 0, run_weight_ = 0, local_weight_ = 0;
};

}  // namespace saltus::detail
