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

  /// Whether rounding, as in single precision on a long trace, calls for wide differences.
  [[nodiscard]] bool is_noisy() const { return noise > 1e-3; }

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
  struct Step {
    Point target;
    double length = 0, promised = 0;
  };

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
        step.promised += along * (slopes_[k] - 0.5 * principal(k) * along);
        for (std::size_t i = 0; i < size_; ++i) step.target[i] += axes_.vectors[i][k] * along;
      }
      if (step.length <= radius) return step;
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
  /// Gives a plateau a standard error of 3e4, far beyond any box.
  static constexpr double least_curvature = 1e-9;
  /// A damped step then falls short of the radius by at most a sixth.
  static constexpr double damping_growth = 1.2;

  /// A second difference has a rounding error of √6 · noise, which is then about 1 % of it. The
  /// bounds keep the differences local, in coordinates of order one.
  static double difference_step(const Objective& objective, double curvature) {
    constexpr double signal_to_noise = 200;
    return std::clamp(std::sqrt(signal_to_noise * objective.noise / std::abs(curvature)), 1e-5,
                      objective.is_noisy() ? 0.3 : 0.1);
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

struct SearchLimits {
  double negligible_gain = 1e-6;
  double hopeless_below = -infinity;  ///< The search stops if it plainly cannot reach this.
  std::function<void(int)> on_iteration{};
  int iterations = 60;
  /// For scoring: the gain, in nats, that a start is credited with before it has shown any.
  double benefit_of_doubt = 30;
};

/// How far the quadratic model is trusted. Coordinates are mostly logarithms, so the largest radius
/// is a factor of 20.
struct TrustRegion {
  static constexpr double largest = 3;
  double radius = largest / 2;

  /// The textbook rule: shrink below a quarter of the promised gain, and grow above three quarters.
  void update(const QuadraticModel::Step& step, double gain) {
    if (!(gain > 0.25 * step.promised)) radius = 0.4 * step.length;
    if (gain > 0.75 * step.promised) radius = std::min(largest, std::max(radius, 2 * step.length));
  }
};

/// Tries ever shorter steps until one gains, or too little is promised.
inline void take_step(const Objective& objective, const QuadraticModel& model, double negligible,
                      TrustRegion& region, Maximum& best) {
  constexpr double within_rounding = 30;  // times the negligible: a failure to gain it is no news
  for (double gain = 0; !(gain > 0) && !best.converged;) {
    const QuadraticModel::Step step = model.step_within(region.radius);
    const Point trial = objective.inside(step.target);
    const double value = objective.at(trial);
    gain = value - best.value;
    best.converged =
        step.promised < negligible || (gain <= 0 && step.promised < within_rounding * negligible);
    region.update(step, gain);
    if (gain > (best.converged ? -negligible : 0)) best.point = trial, best.value = value;
  }
}

/// Newton's method in a trust region.
inline Maximum maximise(const Objective& objective, const Point& start,
                        const SearchLimits& limits) {
  Maximum best{objective.inside(start), 0, start.empty(), Point(start.size())};
  best.value = objective.at(best.point);
  Point steps(start.size(), objective.is_noisy() ? 0.1 : 0.02);
  const double negligible = std::max(limits.negligible_gain, objective.noise);
  TrustRegion region;
  for (int iteration = 0;
       iteration < limits.iterations && !best.converged && std::isfinite(best.value); ++iteration) {
    if (limits.on_iteration) limits.on_iteration(iteration);
    const Point used = steps;
    QuadraticModel model(objective, best, steps);
    // Differences far wider than a peak say nothing about it.
    if (!std::ranges::equal(used, steps,
                            [](double before, double after) { return before < 30 * after; }) &&
        objective.sharp) {
      model = QuadraticModel(objective, best, steps);
    }
    if (!model.is_valid()) break;
    best.standard_error = model.standard_errors();
    const double outlook = model.step_within(TrustRegion::largest).promised;
    if (iteration > 0 && best.value + 4 * outlook + 1 < limits.hopeless_below) break;
    take_step(objective, model, negligible, region, best);
    if (best.converged && outlook > 0.1 + 1e3 * negligible) {
      best.converged = false;  // the region has shrunk to nothing short of the top
      break;
    }
  }
  return best;
}

}  // namespace saltus::detail
