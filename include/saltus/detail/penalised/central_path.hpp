#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include <saltus/detail/numerics/pack.hpp>
#include <saltus/detail/penalised/dual_point.hpp>

namespace saltus::detail {

/// How the Newton system is solved. Cholesky's method is quicker, but squares the condition number.
enum class Factorisation : std::uint8_t { qr, cholesky };

/// Mehrotra's interior-point method on the dual of the ℓ1 penalty, |z| ≤ r. Every iterate is
/// feasible.
template <int N>
class CentralPath {
 public:
  /// `point` is at z = 0.
  CentralPath(DualPoint<N>& point, double radius)
      : point_(point),
        size_(point.size()),
        radius_(radius),
        padded_((size_ + P::size - 1) / P::size * P::size),
        step_(padded_),
        damping_(padded_) {
    for (const double u : point.u) unit_ += std::abs(u) / double(size_);
    upper_ = lower_ = {Vector(padded_, radius), Vector(padded_, first_multiplier * unit_),
                       Vector(padded_)};
  }

  /// Moves the point until its gap is negligible beside its misfit. False if it stalls first.
  bool follow(Factorisation factorisation) {
    const bool by_cholesky = factorisation == Factorisation::cholesky;
    double misfit = infinity;
    for (int iteration = 0; iteration < (by_cholesky ? most_by_cholesky : most_by_qr);
         ++iteration) {
      const double gap = damp();
      // The misfit takes a pass, so it is renewed only when the stale one would end the search.
      if (iteration > 0 && gap <= relative_gap * misfit) misfit = point_.misfit();
      if (iteration > 0 && gap <= relative_gap * misfit) return true;
      by_cholesky ? point_.factor_by_cholesky(damping_, squares_)
                  : point_.factor(damping_, squares_);
      const double length = correct(predict(), gap);
      if (!(length > shortest_step)) break;
      advance(upper_, length, -length);
      advance(lower_, length, length);
      point_.move(step_, length);
    }
    return false;
  }

  /// Which bound holds z[k], or 0. Near the end one of slack and multiplier vanishes, each
  /// measured on its own scale.
  [[nodiscard]] int sign(Index k) const {
    const Bounds& nearer = point_.z[k] > 0 ? upper_ : lower_;
    const bool active = nearer.multiplier[k] > active_ratio * unit_ * nearer.slack[k] / radius_;
    return active ? int(std::copysign(1.0, point_.z[k])) : 0;
  }

 private:
  using P = Pack<double>;
  using Vector = std::vector<double>;

  /// Over the mean |u|. A choice: any positive start is feasible.
  static constexpr double first_multiplier = 0.1;
  /// A margin of 4,500 ε. The gap must be small for slack and multiplier to lie far apart.
  static constexpr double relative_gap = 1e-12;
  /// A bound is active if its multiplier exceeds this share of its slack, each on its own scale. It
  /// is a choice; the active-set solve corrects a wrong sign.
  static constexpr double active_ratio = 1e-3;
  /// The customary fraction of the way to the boundary, which keeps the iterate inside.
  static constexpr double to_boundary = 0.995;
  /// Caps on the work. Cholesky's method gives up early, since QR stands behind it.
  static constexpr int most_by_cholesky = 40;
  static constexpr int most_by_qr = 200;
  /// A shorter step is a stall: it takes only this share off the gap.
  static constexpr double shortest_step = 1e-8;

  /// The bounds r ∓ z ≥ 0 with their multipliers, and the multipliers' steps. At the optimum u is
  /// the upper multiplier less the lower. They are padded to whole packs.
  struct Bounds {
    Vector slack, multiplier, change;
  };

  /// The affine step, which aims at a gap of 0. Returns the share of it that the bounds cut off.
  double predict() {
    std::ranges::copy(point_.u, step_.begin());
    squares_.solve_normal<N>(step_.data());
    return 1 - longest_step(0);
  }

  /// The corrector, which aims at the mean gap times the cube of the share `left`, as in Mehrotra's
  /// rule. Returns the length to take.
  double correct(double left, double gap) {
    aim_at(left * left * left * gap / (2 * double(size_)));
    squares_.solve_normal<N>(step_.data());
    return to_boundary * longest_step(1);
  }

  /// Sets the damping, and returns the gap.
  double damp() {
    for (Index k = 0; k < padded_; k += P::size) {
      const auto of = [k](const Bounds& bounds) {
        return P::load(&bounds.multiplier[k]) / P::load(&bounds.slack[k]);
      };
      (of(upper_) + of(lower_)).store(&damping_[k]);
    }
    return dot(upper_.multiplier.data(), upper_.slack.data(), size_) +
           dot(lower_.multiplier.data(), lower_.slack.data(), size_);
  }

  /// Completes the multipliers' steps, and returns the longest step, up to 1, that keeps all
  /// positive.
  double longest_step(double carried) {
    P steepest = 1.0;
    for (Index k = 0; k < padded_; k += P::size) {
      const auto complete = [&](Bounds& bounds, P approach) {
        const P multiplier = P::load(&bounds.multiplier[k]);
        const P shrinkage = approach / P::load(&bounds.slack[k]);
        const P change = carried * P::load(&bounds.change[k]) + multiplier * (shrinkage - 1.0);
        change.store(&bounds.change[k]);
        return max(shrinkage, 0.0 - change / multiplier);
      };
      const P step = P::load(&step_[k]);
      steepest = max(steepest, max(complete(upper_, step), complete(lower_, 0.0 - step)));
    }
    return 1 / steepest.largest();
  }

  /// Each change becomes its bound's second-order term over its slack; the step, the corrector's
  /// right-hand side.
  void aim_at(double target) {
    for (Index k = 0; k < size_; ++k) {
      upper_.change[k] = (target + upper_.change[k] * step_[k]) / upper_.slack[k];
      lower_.change[k] = (target - lower_.change[k] * step_[k]) / lower_.slack[k];
      step_[k] = point_.u[k] - upper_.change[k] + lower_.change[k];
    }
    std::fill(upper_.change.begin() + size_, upper_.change.end(), 0.0);
    std::fill(lower_.change.begin() + size_, lower_.change.end(), 0.0);
  }

  void advance(Bounds& bounds, double length, double slack_per_step) const {
    for (Index k = 0; k < size_; ++k) {
      bounds.multiplier[k] += length * bounds.change[k];
      bounds.slack[k] += slack_per_step * step_[k];
    }
  }

  DualPoint<N>& point_;
  Index size_;
  double radius_, unit_ = 0;
  Index padded_;
  Vector step_, damping_;
  Bounds upper_, lower_;
  BandedLeastSquares squares_;
};

}  // namespace saltus::detail
