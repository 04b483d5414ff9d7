#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include <saltus/detail/penalised/pulse.hpp>
#include <saltus/model/timeline.hpp>
#include <saltus/operators/stencil.hpp>

namespace saltus::detail {

/// A penalty as the general solvers see it: Ψ(u, span), and Ψ′ and Ψ″ if it is smooth.
struct Cost {
  std::function<double(double, double)> value;
  std::function<std::array<double, 2>(double, double)> derivatives{};
};

/// Σ w (y − s)² + λ Σ Ψ(u), but for λ and Ψ: the nodes, their data, and the differences u.
///
/// Values are relative to `reference()`. Difference i ends at node i. Before a zero start the
/// signal is 0, and the start itself is a node whose weight is too large to move.
class PenalisedProblem {
 public:
  /// It outweighs the largest λ of a quadratic solve by more than 1/ε, and its square is finite.
  static constexpr double pinned_weight = 1e120;

  /// With `drop_missing`, unobserved points are no nodes.
  PenalisedProblem(const Timeline& line, StateSpace system, bool zero_start, double level,
                   bool drop_missing, Pulse& pulse)
      : line_(line),
        pulse_(pulse),
        system_(std::move(system)),
        pinned_(zero_start),
        reference_(level),
        step_(line.typical_spacing()) {
    if (zero_start) line.require_nothing_before_origin();
    const bool complete = line.is_complete();
    for (Index point = 0; !complete && drop_missing && point < line.size(); ++point) {
      if (line.observed(point) || (zero_start && point == 0)) points_.push_back(point);
    }
    Index first = 0;
    while (!line.observed(first)) ++first;
    if (!zero_start && system_.annihilates_constants()) reference_ = line.value(first);
    if (complete && !zero_start && !line.has_levels()) {
      values_ = line.values();
    } else {
      copy_data();
    }
    if (!zero_start && line.observed_points() < order()) {
      refuse("an operator of order ", order(),
             " needs that many distinct times with values, but there are ", line.observed_points());
    }
    even_ = even_stencil(system_, step_);
    if (!system_.is_first_derivative()) build_stencils();
  }

  [[nodiscard]] const Timeline& line() const { return line_; }
  [[nodiscard]] const StateSpace& system() const { return system_; }
  [[nodiscard]] int order() const { return system_.order(); }
  [[nodiscard]] bool is_pinned() const { return pinned_; }
  [[nodiscard]] double reference() const { return reference_; }
  [[nodiscard]] double typical_step() const { return step_; }

  /// Tells the caller that the work goes on; the caller may throw to cancel it.
  void report() const { pulse_.beat(); }
  /// The same, at some of the nodes of a pass.
  void report_at(Index i) const {
    if (i % Pulse::interval == 0) report();
  }

  [[nodiscard]] Index size() const { return values_.size(); }
  [[nodiscard]] Index point(Index i) const { return points_.empty() ? i : points_[i]; }
  [[nodiscard]] double time(Index i) const {
    return i >= 0 ? line_.time(point(i)) : line_.time(0) + double(i) * step_;
  }
  [[nodiscard]] double value(Index i) const { return values_[i] - reference_; }
  [[nodiscard]] bool has_weights() const { return !weights_.empty(); }
  [[nodiscard]] double weight(Index i) const { return weights_.empty() ? 1 : weights_[i]; }
  [[nodiscard]] bool is_measured(Index i) const { return weight(i) > 0 && !(pinned_ && i == 0); }

  [[nodiscard]] Index first_difference() const { return pinned_ ? 1 : order(); }
  [[nodiscard]] double span(Index i) const {
    return (time(i) - time(i - order())) / (order() * step_);
  }

  /// The weights on the nodes i − order … i.
  [[nodiscard]] const double* stencil(Index i) const {
    return stencils_.empty() ? even_.data() : &stencils_[i * (order() + 1)];
  }

  [[nodiscard]] double difference(const double* s, Index i) const {
    const double* taps = stencil(i);
    double u = 0;
    for (Index k = std::max<Index>(0, order() - i); k <= order(); ++k)
      u += taps[k] * s[i - order() + k];
    return u;
  }

  /// Adds weight · (difference i − target)² to a least-squares problem on the nodes.
  void add_difference(BandedLeastSquares& squares, Index i, double target, double weight) const {
    const Index skipped = std::max<Index>(0, order() - i);
    Stencil row{};
    for (Index k = skipped; k <= order(); ++k) row[k - skipped] = stencil(i)[k];
    squares.add(i - order() + skipped, row, target, weight);
  }

  /// Σ w (y − s)², over every measurement.
  [[nodiscard]] double misfit(const double* s) const {
    double sum = line_.scatter();
    for (Index i = 0; i < size(); ++i) sum += weight(i) * square(value(i) - s[i]);
    if (pinned_ && line_.observed(0)) sum += square((line_.value(0) - reference_) / line_.level(0));
    return sum;
  }

  template <std::invocable<double, double> Psi>
  [[nodiscard]] double objective(const double* s, double lambda, const Psi& psi) const {
    double sum = 0;
    for (Index i = first_difference(); i < size();) {
      report();
      for (const Index end = std::min(size(), i + Pulse::interval); i < end; ++i)
        sum += psi(difference(s, i), span(i));
    }
    return misfit(s) + lambda * sum;
  }

  /// The same problem with the data moved by `change`.
  [[nodiscard]] PenalisedProblem moved(const std::vector<double>& change) const {
    PenalisedProblem other = *this;
    std::vector<double> values(size());
    for (Index i = 0; i < size(); ++i) values[i] = values_[i] + change[i];
    other.values_ = std::move(values);
    return other;
  }

 private:
  /// A node with no measurement repeats a neighbour's value, at no weight.
  void copy_data() {
    std::vector<double> values(points_.empty() ? line_.size() : std::ssize(points_));
    weights_.resize(values.size());
    for (Index i = 0; i < std::ssize(values); ++i) {
      const bool measured = line_.observed(point(i)) && !(pinned_ && i == 0);
      const double previous = i > 0 ? values[i - 1] : reference_;
      values[i] = measured ? line_.value(point(i)) : previous;
      weights_[i] = measured ? 1 / square(line_.level(point(i))) : 0;
    }
    if (pinned_) weights_[0] = pinned_weight;
    values_ = std::move(values);
  }

  void build_stencils() {
    // Steps this close to the typical one, relatively, share its stencil: a margin for rounded
    // times.
    constexpr double evenness = 1e-9;
    const int n = order();
    const auto is_even = [&](Index i) {
      return std::abs(time(i) - time(i - 1) - step_) <= evenness * step_;
    };
    Index uneven = 1;
    while (uneven < size() && is_even(uneven)) ++uneven;
    if (uneven >= size()) return;
    stencils_.resize(size() * (n + 1));
    for (Index i = first_difference(); i < size(); ++i) {
      report_at(i);
      Stencil times{};
      bool even = true;
      for (int k = 1; k <= n; ++k) {
        times[k] = time(i - n + k) - time(i - n);
        even = even && is_even(i - n + k);
      }
      std::copy_n((even ? even_ : uneven_stencil(system_, times, step_)).begin(), n + 1,
                  &stencils_[i * (n + 1)]);
    }
  }

  const Timeline& line_;
  Pulse& pulse_;
  StateSpace system_;
  bool pinned_;
  double reference_, step_;
  std::vector<Index> points_;
  Column values_;
  std::vector<double> weights_, stencils_;
  Stencil even_{};
};

/// A solver's answer, at the problem's nodes.
struct NodeSolution {
  Eigen::VectorXd values;
  bool converged = true, global = true;
  double degrees_of_freedom = not_a_number;  ///< Σ ∂s_i/∂y_i, where Stein's formula holds.
  double duality_gap = not_a_number;
};

}  // namespace saltus::detail
