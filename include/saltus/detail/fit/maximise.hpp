#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include <saltus/detail/numerics/special.hpp>
#include <saltus/detail/numerics/symmetric_eigen.hpp>

namespace saltus::detail {

using Point = std::vector<double>;
using Score = std::function<double(const Point&)>;

/// A log-likelihood of a few coordinates, each of order one, within a box.
struct Objective {
  /// The value; −∞ where it cannot be computed.
  Score at;
  /// The same, close to the latest point given to `at`: cheaper, and smooth there.
  Score nearby;
  Point lower, upper;
  double noise = 1e-12;  ///< The rounding error of a value.
  bool sharp = false;    ///< Some coordinate may be known to far better than a percent.

  /// A choice. At this noise, a coordinate of unit curvature wants differences of 0.45 (see
  /// `difference_step`), well beyond their usual bound.
  static constexpr double noisy_above = 1e-3;

  /// Whether rounding, as in single precision on a long trace, calls for wide differences.
  [[nodiscard]] bool is_noisy() const { return noise > noisy_above; }

  [[nodiscard]] Point inside(Point point) const {
    for (std::size_t i = 0; i < point.size(); ++i)
      point[i] = std::clamp(point[i], lower[i], upper[i]);
    return point;
  }
};

struct Maximum {
  Point point;
  double value = -infinity;
  bool converged = false;
  Point standard_error;  ///< From the curvature; large along a plateau, or against the box.
};

/// A quadratic model of the objective, on the principal axes of its curvature.
class QuadraticModel {
 public:
  /// Gives a plateau a standard error of 3e4, far beyond the range of any logarithm.
  static constexpr double least_curvature = 1e-9;

  struct Step {
    Point target;
    double length = 0, predicted = 0;
  };

  /// The differences to use before any curvature is known: a choice within the bounds of
  /// `difference_step`.
  static Point first_steps(const Objective& objective, std::size_t size) {
    constexpr double usual = 0.02;
    constexpr double if_noisy = 0.1;
    Point steps(size, objective.is_noisy() ? if_noisy : usual);
    return steps;
  }

  /// By central differences. `steps` are updated to suit the curvature found.
  QuadraticModel(const Objective& objective, const Maximum& centre, Point& steps)
      : centre_(centre.point), size_(centre_.size()), slopes_(size_) {
    Point gradient(size_);
    SymmetricEigen::Matrix curvature(size_, Point(size_));
    const auto rise = [&](std::size_t i, double sign, std::size_t j) {
      Point point = centre_;
      point[i] += sign * steps[i];
      if (j != i) point[j] += sign * steps[j];
      const double change = objective.nearby(point) - centre.value;
      is_valid_ = is_valid_ && std::isfinite(change);
      return change;
    };
    Point up(size_);
    std::vector<std::size_t> movable;
    for (std::size_t i = 0; i < size_; ++i) {
      if (objective.lower[i] == objective.upper[i]) continue;
      up[i] = rise(i, 1, i);
      const double down = rise(i, -1, i);
      if ((centre_[i] <= objective.lower[i] && up[i] <= down) ||
          (centre_[i] >= objective.upper[i] && up[i] >= down)) {
        continue;
      }
      gradient[i] = (up[i] - down) / (2 * steps[i]);
      curvature[i][i] = -(up[i] + down) / square(steps[i]);
      for (const std::size_t j : movable) {
        curvature[i][j] = curvature[j][i] = (up[i] + up[j] - rise(i, 1, j)) / (steps[i] * steps[j]);
      }
      movable.push_back(i);
    }
    for (const std::size_t i : movable) steps[i] = difference_step(objective, curvature[i][i]);
    axes_ = SymmetricEigen(std::move(curvature));
    for (std::size_t k = 0; k < size_; ++k) {
      for (std::size_t i = 0; i < size_; ++i) slopes_[k] += axes_.vectors[i][k] * gradient[i];
    }
  }

  [[nodiscard]] bool is_valid() const { return is_valid_; }

  /// The Newton step, damped until it is no longer than `radius`.
  [[nodiscard]] Step step_within(double radius) const {
    for (double damping = 0;; damping = std::max(least_curvature, damping_growth * damping)) {
      Step step{centre_};
      for (std::size_t k = 0; k < size_; ++k) {
        const double along = slopes_[k] / (principal(k) + damping);
        step.length = std::hypot(step.length, along);
        step.predicted += along * (slopes_[k] - 0.5 * principal(k) * along);
        for (std::size_t i = 0; i < size_; ++i) step.target[i] += axes_.vectors[i][k] * along;
      }
      if (!(step.length > radius) || std::isinf(damping)) return step;
    }
  }

  [[nodiscard]] Point standard_errors() const {
    Point errors(size_);
    for (std::size_t i = 0; i < size_; ++i) {
      for (std::size_t k = 0; k < size_; ++k)
        errors[i] += square(axes_.vectors[i][k]) / principal(k);
      errors[i] = std::sqrt(errors[i]);
    }
    return errors;
  }

 private:
  /// A damped step then falls short of the radius by at most a sixth.
  static constexpr double damping_growth = 1.2;

  /// The step h at which the second difference, curvature · h², stands clear of rounding.
  static double difference_step(const Objective& objective, double curvature) {
    // Its rounding error is √6 · noise, which is then about 1 % of it.
    constexpr double signal_to_noise = 200;
    // About ε^⅓, at which a central difference's rounding and truncation balance.
    constexpr double shortest = 1e-5;
    // Choices, which keep the differences local in coordinates of order one.
    constexpr double longest = 0.1;
    constexpr double longest_if_noisy = 0.3;
    return std::clamp(std::sqrt(signal_to_noise * objective.noise / std::abs(curvature)), shortest,
                      objective.is_noisy() ? longest_if_noisy : longest);
  }

  /// Curvatures are taken by size, so that a saddle is left rather than sought.
  [[nodiscard]] double principal(std::size_t k) const {
    return std::max(std::abs(axes_.value(k)), least_curvature);
  }

  Point centre_;
  std::size_t size_;
  Point slopes_;  // along the axes
  SymmetricEigen axes_;
  bool is_valid_ = true;
};

/// Rises are in nats. A rise g that is left means a point √(2g) standard errors from the top.
struct SearchLimits {
  /// A cap on the work; Newton's method needs far fewer near a maximum.
  static constexpr int usual_iterations = 60;
  /// A choice: more keeps poor starts alive for longer, and less may drop a slow winner.
  static constexpr double usual_assumed_rise = 30;

  double negligible_rise = 1e-6;
  double value_to_beat = -infinity;  ///< The search stops if it plainly cannot reach this.
  std::function<void(int)> on_iteration{};
  int iterations = usual_iterations;
  /// For scoring: the rise that a start is credited with before it has shown any.
  double assumed_rise = usual_assumed_rise;

  /// Whether `value_to_beat` lies beyond what a search could still gain.
  [[nodiscard]] bool is_out_of_reach(double highest_expected) const {
    constexpr double margin = 1;  // nats; a choice, for rises that no quadratic model shows
    return highest_expected + margin < value_to_beat;
  }
};

/// How far the quadratic model is trusted. Coordinates are mostly logarithms, so the largest radius
/// is a factor of 20.
struct TrustRegion {
  static constexpr double largest = 3;
  static constexpr double growth = 2;

  /// The region shrinks if a step gains less than `poor_ratio` of what was predicted, and grows if
  /// it gains more than `good_ratio`. The defaults are the textbook's.
  double poor_ratio = 0.25;
  double good_ratio = 0.75;
  double shrinkage = 0.4;  ///< A choice, between the customary quarter and half.
  double radius = largest / 2;

  void update(const QuadraticModel::Step& step, double rise) {
    if (!(rise > poor_ratio * step.predicted)) radius = shrinkage * step.length;
    if (rise > good_ratio * step.predicted)
      radius = std::min(largest, std::max(radius, growth * step.length));
  }
};

/// Tries ever shorter steps until one gains, or too little is predicted.
inline void take_step(const Objective& objective, const QuadraticModel& model, double negligible,
                      TrustRegion& region, Maximum& best) {
  constexpr double within_rounding = 30;  // times the negligible: a failure to gain it is no news
  constexpr int most_trials = 60;         // a guard: the region has then shrunk to 1e-24
  double rise = 0;
  for (int trials = 0; trials < most_trials && !(rise > 0) && !best.converged; ++trials) {
    const QuadraticModel::Step step = model.step_within(region.radius);
    const Point trial = objective.inside(step.target);
    const double value = objective.at(trial);
    rise = value - best.value;
    best.converged =
        step.predicted < negligible || (rise <= 0 && step.predicted < within_rounding * negligible);
    region.update(step, rise);
    if (rise > (best.converged ? -negligible : 0)) best.point = trial, best.value = value;
  }
}

/// The quadratic model at `centre`. Differences far wider than a peak say nothing about it, so on a
/// sharp objective they are taken again, with the steps that the first ones called for.
inline QuadraticModel quadratic_model_at(const Objective& objective, const Maximum& centre,
                                         Point& steps) {
  constexpr double far_wider = 30;  // a choice: a second model doubles the iteration's cost
  const Point used = steps;
  QuadraticModel model(objective, centre, steps);
  const auto suited = [](double before, double after) { return before < far_wider * after; };
  if (objective.sharp && !std::ranges::equal(used, steps, suited))
    model = QuadraticModel(objective, centre, steps);
  return model;
}

/// Whether the region has shrunk to nothing short of the top: the widest step still predicts a rise
/// that matters, and that rounding cannot explain.
inline bool has_stalled(double predicted_rise, double negligible) {
  constexpr double material_rise = 0.1;    // 0.45 standard errors from the top
  constexpr double beyond_rounding = 1e3;  // times the negligible; a margin
  return predicted_rise > material_rise + beyond_rounding * negligible;
}

/// Newton's method in a trust region.
inline Maximum maximise(const Objective& objective, const Point& start,
                        const SearchLimits& limits) {
  // Far from the top, the rise to come may exceed the model's. This factor is a margin for that.
  constexpr double rise_margin = 4;
  Maximum best{objective.inside(start), 0, start.empty(), Point(start.size())};
  best.value = objective.at(best.point);
  Point steps = QuadraticModel::first_steps(objective, start.size());
  const double negligible = std::max(limits.negligible_rise, objective.noise);
  TrustRegion region;
  for (int iteration = 0;
       iteration < limits.iterations && !best.converged && std::isfinite(best.value); ++iteration) {
    if (limits.on_iteration) limits.on_iteration(iteration);
    const QuadraticModel model = quadratic_model_at(objective, best, steps);
    if (!model.is_valid()) break;
    best.standard_error = model.standard_errors();
    const double predicted_rise = model.step_within(TrustRegion::largest).predicted;
    if (iteration > 0 && limits.is_out_of_reach(best.value + rise_margin * predicted_rise)) break;
    take_step(objective, model, negligible, region, best);
    if (best.converged && has_stalled(predicted_rise, negligible)) {
      best.converged = false;
      break;
    }
  }
  return best;
}

}  // namespace saltus::detail
