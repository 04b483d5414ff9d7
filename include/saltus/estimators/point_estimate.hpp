#pragma once

#include <concepts>
#include <cstdint>
#include <limits>

#include <saltus/estimators/posterior.hpp>

namespace saltus {

enum class Optimum : std::uint8_t {
  global,
  local,          ///< A minimum of a non-convex objective that may not be the lowest.
  not_converged,  ///< The best point found.
};

/// The minimiser of Σ w (y − s)² + λ Σ Ψ(u), with one row for each observation or time asked for.
template <std::floating_point Scalar = double>
struct PointEstimate {
  Vector<Scalar> estimate;
  double objective = 0;
  double lambda = 0;
  Optimum status = Optimum::global;
  /// For the ℓ1 penalty, a proven bound on objective − minimum; otherwise NaN.
  double duality_gap = std::numeric_limits<double>::quiet_NaN();
};

}  // namespace saltus
