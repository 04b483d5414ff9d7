#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <span>
#include <vector>

#include <saltus/detail/prior/joint_table.hpp>

namespace saltus::detail {

/// The joint densities of up to n consecutive differences, and the cost of the newest given the
/// rest.
class FactorisedPrior {
 public:
  /// `report`, if set, is called now and then while the tables are built.
  FactorisedPrior(const Exponent& exponent, const Tail& tail, const StateSpace& system, double step,
                  const std::function<void()>& report = {}) {
    if (system.order() > 3)
      refuse("the factorised prior is tabulated for orders 1 to 3, not ", system.order());
    for (int count = 1; count <= system.order(); ++count) {
      const JointExponent joint(exponent, system, step, count);
      if (has_unbounded_density(joint)) {
        refuse("MAP and the factorised prior are degenerate for this law: over a step of ",
               rounded(step), " the density of the differences is unbounded at 0; use MMSE");
      }
      tables_.emplace_back(joint, tail, report);
    }
    growth_ =
        std::isinf(tail.variance) ? 0 : 1 + double(is_quadratic(exponent, 1 / tables_[0].radius()));
  }

  [[nodiscard]] int order() const { return int(tables_.size()); }
  [[nodiscard]] const JointTable& table(std::size_t count) const { return tables_[count - 1]; }

  [[nodiscard]] double radius(std::size_t count) const {
    return std::min(table(count).radius(), table(std::max<std::size_t>(count - 1, 1)).radius());
  }

  static double norm(std::span<const double> u) {
    double squares = 0;
    for (const double value : u) squares += value * value;
    return std::sqrt(squares);
  }

  /// −log p(newest | the others), for 1 to n differences, oldest first. Beyond the tables it is
  /// continued along the ray.
  [[nodiscard]] double cost(std::span<const double> u) const {
    const auto tabulated = [&](double factor) {
      std::array<double, 3> scaled{};
      for (std::size_t k = 0; k < u.size(); ++k) scaled[k] = factor * u[k];
      return (u.size() > 1 ? table(u.size() - 1)(scaled) : 0) - table(u.size())(scaled);
    };
    const double ratio = norm(u) / radius(u.size());
    if (ratio <= 1) return tabulated(1);
    const auto grown = [&](double x) {
      return growth_ == 0 ? std::log(x) : std::pow(x, growth_) - 1;
    };
    const double edge = tabulated(1 / ratio);
    return edge + std::max(0.0, edge - tabulated(inner_share / ratio)) * grown(ratio) /
                      -grown(inner_share);
  }

 private:
  /// The continuation meets the table at its radius, and at this share of it. A choice: nearer to 1
  /// it follows the tail more closely, and the table's errors too.
  static constexpr double inner_share = 0.8;

  /// In d dimensions, a bounded density needs a characteristic function that falls faster than ω⁻ᵈ.
  static bool has_unbounded_density(const JointExponent& joint) {
    // The fall is read over ten decades, so far out that only its asymptote is left. The margin
    // counts ω⁻ᵈ itself as too slow, whatever the rounding.
    constexpr double far_out = 1e30;
    constexpr double ratio = 1e10;
    constexpr double margin = 1e-8;
    // An arbitrary direction, off the axes and the diagonals.
    constexpr double second = 0.7;
    constexpr double third = 0.4;
    const double omega = far_out / typical_move([&](double w) { return joint({w, 0, 0}); }, 1);
    const auto at = [&](double w) { return joint({w, second * w, third * w}); };
    return at(omega) - at(ratio * omega) < joint.dimensions() * std::log(ratio) * (1 + margin);
  }

  /// Whether f grows as ω² over three decades from `omega`, as a Gaussian law's does.
  static bool is_quadratic(const Exponent& exponent, double omega) {
    constexpr double ratio = 1e3;
    constexpr double tolerance = 1e-9;  // a margin for rounding
    return std::abs(exponent(ratio * omega) / exponent(omega) / (ratio * ratio) - 1) < tolerance;
  }

  std::vector<JointTable> tables_;
  /// Beyond the tables the cost grows like this power of the distance; 0 is a logarithm.
  double growth_ = 1;
};

}  // namespace saltus::detail
