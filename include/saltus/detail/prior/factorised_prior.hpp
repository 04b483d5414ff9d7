#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <vector>

#include <saltus/detail/prior/joint_table.hpp>

namespace saltus::detail {

/// The joint densities of up to n consecutive differences, and the cost of the newest given the
/// rest.
class FactorisedPrior {
 public:
  FactorisedPrior(const Exponent& exponent, const Tail& tail, const StateSpace& system,
                  double step) {
    if (system.order() > 3)
      refuse("the factorised prior is tabulated for orders 1 to 3, not ", system.order());
    for (int count = 1; count <= system.order(); ++count) {
      const JointExponent joint(exponent, system, step, count);
      const double omega = 1e30 / typical_move([&](double w) { return joint({w, 0, 0}); }, 1);
      const auto at = [&](double w) { return joint({w, 0.7 * w, 0.4 * w}); };
      if (at(omega) - at(1e10 * omega) < count * std::log(1e10) * (1 + 1e-8)) {
        refuse("MAP and the factorised prior are degenerate for this law: over a step of ",
               rounded(step), " the density of the differences is unbounded at 0; use MMSE");
      }
      tables_.emplace_back(joint, tail);
    }
    // Beyond the tables the cost grows like this power of the distance; 0 is a logarithm.
    const double omega = 1 / tables_[0].radius();
    const bool gaussian = std::abs(exponent(1e3 * omega) / exponent(omega) / 1e6 - 1) < 1e-9;
    growth_ = std::isinf(tail.variance) ? 0 : 1 + double(gaussian);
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
    return edge + std::max(0.0, edge - tabulated(0.8 / ratio)) * grown(ratio) / -grown(0.8);
  }

 private:
  std::vector<JointTable> tables_;
  double growth_ = 1;
};

}  // namespace saltus::detail
