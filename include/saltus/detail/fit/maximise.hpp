#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <functional>
#include <stdexcept>
#include <utility>

#include <saltus/detail/fit/quadratic_model.hpp>

namespace saltus::detail {

/// A log-likelihood of a few coordinates, each of order one, within a box.
struct Surface {
  /// The value, which is −∞ where it cannot be computed; and the derivatives, if they come with it.
  std::function<GradientAndInformation(const Point&)> at;
  Point lower, upper;
  /// Otherwise this adds them, at the latest point. It leaves them empty if it cannot.
  std::function<void(const Point&, GradientAndInformation&)> differentiate{};
  double noise = 0;  ///< The rounding error of a value.
};

struct Maximum {
  Point point;
  double value = -infinity;
  bool converged = false;
  Point standard_error;  ///< From the curvature; large along a plateau, or against the box.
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
  /// The rise that a start is credited with before it has shown any.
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

  double radius = largest / 2;

  void update(const QuadraticModel::Step& step, double rise) {
    // Of the rise to what was predicted. Choices, a little more lenient than the textbook's.
    constexpr double poor_ratio = 0.2;
    constexpr double good_ratio = 0.7;
    constexpr double shrinkage = 0.35;
    if (!(rise > poor_ratio * step.predicted)) radius = shrinkage * step.length;
    if (rise > good_ratio * step.predicted)
      radius = std::min(largest, std::max(radius, growth * step.length));
  }
};

/// Whether the region has shrunk to nothing short of the top: the widest step still predicts a rise
/// that matters, and that rounding cannot explain.
inline bool has_stalled(double predicted_rise, double negligible) {
  constexpr double material_rise = 0.1;    // 0.45 standard errors from the top
  constexpr double beyond_rounding = 1e3;  // times the negligible; a margin
  return predicted_rise > material_rise + beyond_rounding * negligible;
}

/// Newton's method in a trust region. On outer products of scores, that is Berndt, Hall, Hall and
/// Hausman's method of scoring. Each iteration tries one point.
template <Deferred = void>
Maximum maximise(const Surface& surface, const Point& start, const SearchLimits& limits) {
  // A choice: older secants describe the curvature at points that have been left behind.
  constexpr std::size_t memory = 2;
  // A likelihood is slightly rough, so a small prediction that has failed once is a ripple near the
  // top. This factor on the negligible rise is a margin for that.
  constexpr double ripple_margin = 3;
  constexpr double rise_margin = 3;  // for what is to come, over the predicted and the latest rise
  constexpr double usual_damping = 1e-3;
  const double negligible = std::max(limits.negligible_rise, surface.noise);
  const double damping = std::min(usual_damping, negligible);
  const auto guarded = [&](const Point& point) {
    try {
      return surface.at(point);
    } catch (const std::range_error&) {
      return GradientAndInformation{-infinity};
    }
  };
  Maximum best{start, 0, start.empty(), Point(start.size())};
  for (std::size_t i = 0; i < start.size(); ++i)
    best.point[i] = std::clamp(start[i], surface.lower[i], surface.upper[i]);
  GradientAndInformation here = guarded(best.point);
  best.value = here.value;
  std::deque<QuadraticModel::Secant> secants;
  TrustRegion region;
  double recent_rise = limits.assumed_rise;
  bool has_failed = false;
  for (int iteration = 0; std::isfinite(best.value) && !best.converged; ++iteration) {
    if (here.gradient.empty()) surface.differentiate(best.point, here);
    if (here.gradient.empty()) break;
    const QuadraticModel model(here, secants, best.point, surface.lower, surface.upper);
    best.standard_error = model.standard_errors();
    const QuadraticModel::Step step = model.step_within(region.radius, damping);
    const auto rise_within = [&](double radius) {
      return model.step_within(radius, damping).predicted;
    };
    if (step.predicted < negligible * (has_failed ? ripple_margin : 1)) {
      best.converged =
          !surface.differentiate || !has_stalled(rise_within(TrustRegion::largest), negligible);
      break;
    }
    const double predicted =
        rise_within(has_failed ? TrustRegion::growth * region.radius : TrustRegion::largest);
    if (iteration == 0)
      recent_rise = std::max(recent_rise, std::min(predicted, SearchLimits::usual_assumed_rise));
    if (iteration == limits.iterations ||
        limits.is_out_of_reach(best.value + rise_margin * (predicted + recent_rise)))
      break;
    if (limits.on_iteration) limits.on_iteration(iteration);
    GradientAndInformation there = guarded(step.target);
    const double rise = there.value - here.value;
    region.update(step, rise);
    if (std::isfinite(rise) && !there.gradient.empty())
      secants.emplace_back(best.point, here, step.target, there);
    if (secants.size() > memory) secants.pop_front();
    has_failed = !(rise > 0);
    recent_rise = has_failed ? std::min(recent_rise, limits.assumed_rise) : rise;
    if (has_failed) continue;
    here = std::move(there);
    best.point = step.target, best.value = here.value;
  }
  return best;
}

#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE Maximum maximise(const Surface&, const Point&, const SearchLimits&);
#endif

}  // namespace saltus::detail
