#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include <saltus/detail/numerics/special.hpp>

namespace saltus::detail {

using Point = std::vector<double>;
using Score = std::function<double(const Point&)>;

/// A log-likelihood of a few coordinates, each of order one, within a box.
struct Objective {
  /// The value; −∞ where it cannot be computed.
  Score at;
  /// The same, close to the latest point given to `at`: cheaper, and smooth there.
  Score near;
  Point lower, upper;
  double noise = 1e-12;  ///< The rounding error of a value.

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
      : centre_(centre.point),
        size_(centre_.size()),
        gradient_(size_),
        curvature_(size_, Point(size_)),
        axes_(curvature_) {
    const auto rise = [&](std::size_t i, double sign, std::size_t j) {
      Point point = centre_;
      point[i] += sign * steps[i];
      if (j != i) point[j] += sign * steps[j];
      const double change = objective.near(point) - centre.value;
      is_valid_ = is_valid_ && std::isfinite(change);
      return change;
    };
    Point up(size_);
    std::vector<std::size_t> movable;
    for (std::size_t i = 0; i < size_; ++i) {
      up[i] = rise(i, 1, i);
      const double down = rise(i, -1, i);
      if ((centre_[i] <= objective.lower[i] && up[i] <= down) ||
          (centre_[i] >= objective.upper[i] && up[i] >= down)) {
        continue;
      }
      gradient_[i] = (up[i] - down) / (2 * steps[i]);
      curvature_[i][i] = -(up[i] + down) / square(steps[i]);
      for (const std::size_t j : movable) {
        curvature_[i][j] = curvature_[j][i] =
            (up[i] + up[j] - rise(i, 1, j)) / (steps[i] * steps[j]);
      }
      movable.push_back(i);
    }
    for (const std::size_t i : movable) {
      steps[i] =
          std::clamp(std::sqrt(200 * objective.noise / std::abs(curvature_[i][i])), 1e-4, 0.1);
    }
    diagonalise();
  }

  [[nodiscard]] bool is_valid() const { return is_valid_; }

  /// The Newton step, damped until it is no longer than `radius`.
  [[nodiscard]] Step step_within(double radius) const {
    for (double damping = 0;; damping = std::max(1e-9, 1.2 * damping)) {
      Step step{centre_};
      for (std::size_t k = 0; k < size_; ++k) {
        const double along = gradient_[k] / (principal(k) + damping);
        step.length = std::hypot(step.length, along);
        step.promised += along * (gradient_[k] - 0.5 * principal(k) * along);
        for (std::size_t i = 0; i < size_; ++i) step.target[i] += axes_[i][k] * along;
      }
      if (step.length <= radius) return step;
    }
  }

  [[nodiscard]] Point standard_errors() const {
    Point errors(size_);
    for (std::size_t i = 0; i < size_; ++i) {
      for (std::size_t k = 0; k < size_; ++k) errors[i] += square(axes_[i][k]) / principal(k);
      errors[i] = std::sqrt(errors[i]);
    }
    return errors;
  }

 private:
  /// Curvatures are taken by size, so that a saddle is left rather than sought.
  [[nodiscard]] double principal(std::size_t k) const {
    return std::max(std::abs(curvature_[k][k]), 1e-9);
  }

  /// Jacobi rotations: ample for a handful of rows, and seconds quicker to compile than Eigen's.
  void diagonalise() {
    for (std::size_t i = 0; i < size_; ++i) axes_[i][i] = 1;
    for (int sweep = 0; sweep < 10; ++sweep) {
      for (std::size_t q = 1; q < size_; ++q) {
        for (std::size_t p = 0; p < q; ++p) {
          if (curvature_[p][q] == 0) continue;
          const double angle =
              std::atan(2 * curvature_[p][q] / (curvature_[p][p] - curvature_[q][q])) / 2;
          const auto rotate = [c = std::cos(angle), s = std::sin(angle)](double& a, double& b) {
            const double rotated = c * a + s * b;
            b = c * b - s * a;
            a = rotated;
          };
          for (Point& row : curvature_) rotate(row[p], row[q]);
          for (Point& row : axes_) rotate(row[p], row[q]);
          for (std::size_t k = 0; k < size_; ++k) rotate(curvature_[p][k], curvature_[q][k]);
          rotate(gradient_[p], gradient_[q]);
        }
      }
    }
  }

  Point centre_;
  std::size_t size_;
  Point gradient_;
  std::vector<Point> curvature_, axes_;
  bool is_valid_ = true;
};

struct SearchLimits {
  double negligible_gain = 1e-6;
  double hopeless_below = -infinity;  ///< The search stops if it plainly cannot reach this.
  std::function<void(int)> on_iteration{};
};

/// Newton's method in a trust region.
inline Maximum maximise(const Objective& objective, const Point& start,
                        const SearchLimits& limits) {
  Maximum best{objective.inside(start), 0, start.empty(), Point(start.size())};
  best.value = objective.at(best.point);
  Point steps(start.size(), 0.02);
  const double negligible = std::max(limits.negligible_gain, objective.noise);
  double radius = 1.5;
  for (int iteration = 0; iteration < 60 && !best.converged && std::isfinite(best.value);
       ++iteration) {
    if (limits.on_iteration) limits.on_iteration(iteration);
    const QuadraticModel model(objective, best, steps);
    if (!model.is_valid()) break;
    best.standard_error = model.standard_errors();
    const double outlook = model.step_within(3).promised;
    if (iteration > 0 && best.value + 4 * outlook + 1 < limits.hopeless_below) break;
    for (double gain = 0; !(gain > 0) && !best.converged;) {
      const auto [target, length, promised] = model.step_within(radius);
      const Point trial = objective.inside(target);
      const double value = objective.at(trial);
      gain = value - best.value;
      best.converged = promised < negligible || (gain <= 0 && promised < 30 * negligible);
      if (!(gain > 0.25 * promised)) radius = 0.4 * length;
      if (gain > 0.75 * promised) radius = std::min(3.0, std::max(radius, 2 * length));
      if (gain > (best.converged ? -negligible : 0)) best.point = trial, best.value = value;
    }
    if (best.converged && outlook > 0.1 + 1e3 * negligible) {
      best.converged = false;  // the region has shrunk to nothing short of the top
      break;
    }
  }
  return best;
}

}  // namespace saltus::detail
