#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <functional>
#include <numeric>
#include <stdexcept>
#include <utility>
#include <vector>

#include <saltus/detail/fit/maximise.hpp>

namespace saltus::detail {

/// A log-likelihood at a point, its gradient, and the sum of the outer products of each sample's.
struct GradientAndInformation {
  double value;
  Point gradient;
  SymmetricEigen::Matrix information;
};

/// The quadratic model of a scoring step. The outer product is the curvature only if the model is
/// true, so the BFGS formula corrects it along the latest steps.
class ScoringModel {
 public:
  struct Secant {
    Point step, fall;  ///< In the point, and in the gradient.

    Secant(const Point& from, const GradientAndInformation& before, Point to,
           const GradientAndInformation& after)
        : step(std::move(to)), fall(before.gradient) {
      for (std::size_t i = 0; i < step.size(); ++i)
        step[i] -= from[i], fall[i] -= after.gradient[i];
    }
  };

  ScoringModel(const GradientAndInformation& derivatives, const std::deque<Secant>& secants,
               const Point& centre, const Point& lower, const Point& upper)
      : gradient_(derivatives.gradient),
        curvature_(derivatives.information),
        centre_(centre),
        lower_(lower),
        upper_(upper) {
    for (const Secant& secant : secants) correct(secant);
    SymmetricEigen::Matrix reduced = curvature_;
    for (std::size_t i = 0; i < centre.size(); ++i) {
      if (gradient_[i] < 0 ? centre[i] > lower[i] : centre[i] < upper[i]) continue;
      gradient_[i] = 0;
      for (std::size_t j = 0; j < centre.size(); ++j) reduced[i][j] = reduced[j][i] = 0;
    }
    axes_ = SymmetricEigen(std::move(reduced));
  }

  /// The Newton step, damped until it is no longer than `radius`, and kept in the box.
  [[nodiscard]] QuadraticModel::Step step_within(double radius) const {
    const std::size_t size = centre_.size();
    Point slopes(size);
    for (std::size_t k = 0; k < size; ++k) {
      for (std::size_t i = 0; i < size; ++i) slopes[k] += axes_.vectors[i][k] * gradient_[i];
    }
    for (double damping = least_damping;; damping *= damping_growth) {
      QuadraticModel::Step step{centre_};
      for (std::size_t k = 0; k < size; ++k) {
        const double along = slopes[k] / (std::abs(axes_.value(k)) + damping);
        step.length = std::hypot(step.length, along);
        step.predicted += along * (slopes[k] - 0.5 * std::abs(axes_.value(k)) * along);
        for (std::size_t i = 0; i < size; ++i) step.target[i] += axes_.vectors[i][k] * along;
      }
      for (std::size_t i = 0; i < size; ++i)
        step.target[i] = std::clamp(step.target[i], lower_[i], upper_[i]);
      if (!(step.length > radius) || std::isinf(damping)) return step;
    }
  }

  [[nodiscard]] Point standard_errors() const {
    Point errors(centre_.size());
    for (std::size_t i = 0; i < errors.size(); ++i) {
      for (std::size_t k = 0; k < errors.size(); ++k)
        errors[i] += square(axes_.vectors[i][k]) /
                     std::max(std::abs(axes_.value(k)), QuadraticModel::least_curvature);
      errors[i] = std::sqrt(errors[i]);
    }
    return errors;
  }

 private:
  /// A gradient below this, along a plateau, is not worth the room that it would take in the
  /// region.
  static constexpr double least_damping = 1e-3;
  /// A damped step then falls short of the radius by less than a quarter.
  static constexpr double damping_growth = 1.3;
  /// Bounds on the factor by which one secant changes the curvature along it. The lower is
  /// Powell's, and keeps the curvature positive. The upper is a choice, which keeps a wall beyond a
  /// failed step in proportion.
  static constexpr double least_ratio = 0.2;
  static constexpr double largest_ratio = 8;

  /// The BFGS update, with Powell's damping.
  void correct(const Secant& secant) {
    const auto along = [&](const Point& vector) {
      return std::inner_product(vector.begin(), vector.end(), secant.step.begin(), 0.0);
    };
    Point expected(centre_.size());
    std::ranges::transform(curvature_, expected.begin(), along);
    const double modelled = along(expected);
    if (!(modelled > 0)) return;
    const double ratio = along(secant.fall) / modelled;
    const double share =
        ratio == 1 ? 1 : (std::clamp(ratio, least_ratio, largest_ratio) - 1) / (ratio - 1);
    Point fall(centre_.size());
    for (std::size_t i = 0; i < fall.size(); ++i)
      fall[i] = std::lerp(expected[i], secant.fall[i], share);
    const double seen = along(fall);
    for (std::size_t i = 0; i < fall.size(); ++i) {
      for (std::size_t j = 0; j < fall.size(); ++j)
        curvature_[i][j] += fall[i] * fall[j] / seen - expected[i] * expected[j] / modelled;
    }
  }

  Point gradient_;
  SymmetricEigen::Matrix curvature_;
  const Point &centre_, &lower_, &upper_;
  SymmetricEigen axes_;
};

/// Berndt, Hall, Hall and Hausman's method of scoring, in a trust region. Each iteration evaluates
/// one gradient.
inline Maximum maximise_by_scoring(
    const std::function<GradientAndInformation(const Point&)>& derivatives_at, const Point& lower,
    const Point& upper, const Point& start, const SearchLimits& limits) {
  // A choice: older secants describe the curvature at points that have been left behind.
  constexpr std::size_t memory = 2;
  // Merging makes the likelihood slightly rough, so a small prediction that has failed once is a
  // ripple near the top. This factor on the negligible rise is a margin for that.
  constexpr double ripple_margin = 3;
  // A margin for the rise to come, over the predicted and the latest rise together.
  constexpr double rise_margin = 3;
  const auto guarded = [&](const Point& point) {
    try {
      return derivatives_at(point);
    } catch (const std::range_error&) {
      return GradientAndInformation{-infinity, {}, {}};
    }
  };
  Maximum best{start, 0, false, Point(start.size())};
  for (std::size_t i = 0; i < start.size(); ++i)
    best.point[i] = std::clamp(start[i], lower[i], upper[i]);
  GradientAndInformation here = guarded(best.point);
  best.value = here.value;
  std::deque<ScoringModel::Secant> secants;
  // Choices, a little more lenient than for Newton's method, whose curvature is measured.
  TrustRegion region{.poor_ratio = 0.2, .good_ratio = 0.7, .shrinkage = 0.35};
  double recent_rise = limits.assumed_rise;
  bool has_failed = false;
  for (int iteration = 0; std::isfinite(best.value); ++iteration) {
    const ScoringModel model(here, secants, best.point, lower, upper);
    best.standard_error = model.standard_errors();
    const QuadraticModel::Step step = model.step_within(region.radius);
    best.converged = step.predicted < limits.negligible_rise * (has_failed ? ripple_margin : 1);
    const double widest = has_failed ? TrustRegion::growth * region.radius : TrustRegion::largest;
    const double predicted_rise = model.step_within(widest).predicted;
    if (iteration == 0)
      recent_rise =
          std::max(recent_rise, std::min(predicted_rise, SearchLimits::usual_assumed_rise));
    if (best.converged || iteration == limits.iterations ||
        limits.is_out_of_reach(best.value + rise_margin * (predicted_rise + recent_rise)))
      break;
    if (limits.on_iteration) limits.on_iteration(iteration);
    GradientAndInformation there = guarded(step.target);
    const double rise = there.value - here.value;
    region.update(step, rise);
    if (std::isfinite(rise)) secants.emplace_back(best.point, here, step.target, there);
    if (secants.size() > memory) secants.pop_front();
    has_failed = !(rise > 0);
    recent_rise = has_failed ? std::min(recent_rise, limits.assumed_rise) : rise;
    if (has_failed) continue;
    here = std::move(there);
    best.point = step.target, best.value = here.value;
  }
  return best;
}

}  // namespace saltus::detail
