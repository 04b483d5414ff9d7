#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <numeric>
#include <utility>
#include <vector>

#include <saltus/detail/numerics/special.hpp>
#include <saltus/detail/numerics/symmetric_eigen.hpp>

namespace saltus::detail {

using Point = std::vector<double>;

/// A log-likelihood at a point. The information is its curvature, or else the sum of the outer
/// products of each sample's gradient.
struct GradientAndInformation {
  double value;
  Point gradient{};  ///< Empty if it is yet to be found.
  SymmetricEigen::Matrix information{};
};

/// A quadratic model of a log-likelihood, on the principal axes of its curvature. Curvatures are
/// taken by size, so that a saddle is left rather than sought. An outer product of scores is the
/// curvature only if the model is true, so the BFGS formula corrects it along any secants.
class QuadraticModel {
 public:
  struct Step {
    Point target;
    double length = 0, predicted = 0;
  };

  struct Secant {
    Point step, fall;  ///< In the point, and in the gradient.

    Secant(const Point& from, const GradientAndInformation& before, Point to,
           const GradientAndInformation& after)
        : step(std::move(to)), fall(before.gradient) {
      for (std::size_t i = 0; i < step.size(); ++i)
        step[i] -= from[i], fall[i] -= after.gradient[i];
    }
  };

  QuadraticModel(const GradientAndInformation& derivatives, const std::deque<Secant>& secants,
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

  /// The Newton step, damped until it is no longer than `radius`, and kept in the box. A gradient
  /// below the `least_damping`, along a plateau, is not worth the room that it would take.
  [[nodiscard]] Step step_within(double radius, double least_damping) const {
    const std::size_t size = centre_.size();
    Point slopes(size);
    for (std::size_t k = 0; k < size; ++k) {
      for (std::size_t i = 0; i < size; ++i) slopes[k] += axes_.vectors[i][k] * gradient_[i];
    }
    for (double damping = least_damping;; damping *= damping_growth) {
      Step step{centre_};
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
        errors[i] +=
            square(axes_.vectors[i][k]) / std::max(std::abs(axes_.value(k)), least_curvature);
      errors[i] = std::sqrt(errors[i]);
    }
    return errors;
  }

 private:
  /// Gives a plateau a standard error of 3e4, far beyond the range of any logarithm.
  static constexpr double least_curvature = 1e-9;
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

}  // namespace saltus::detail
