#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <saltus/detail/numerics/special.hpp>
#include <saltus/laws/law.hpp>

/// The distributions of random clocks, finely discretised in the logarithm of their value.
namespace saltus::detail {

inline std::vector<ClockNode> scaled_clock(std::vector<ClockNode> nodes, double factor) {
  for (ClockNode& node : nodes) node.variance *= factor;
  return nodes;
}

/// Gamma(shape). Its jumps' shares are a Dirichlet process, whatever their total.
inline std::vector<ClockNode> gamma_clock(double shape) {
  // The trapezoidal rule in v = log(variance / shape), whose sd is about 1/√shape. At shape 1 it
  // errs by 2|Γ(1 + 2πi/0.3)| ≈ 1e-13.
  constexpr double spacing_in_sds = 0.3;
  // The mass above shape + √(2t·shape) + t is at most e^−t, which is 1e-13 here; 8 ≥ √60.
  constexpr double tail_exponent = 30;
  constexpr double tail_sds = 8;
  // The grid runs down until this mass is left, a choice. A small shape never gets there: once the
  // nodes span e^30, the rest becomes one node at its mean.
  constexpr double least_rest = 1e-9;
  constexpr int most_nodes = 100;
  const double step = spacing_in_sds / std::sqrt(std::max(1.0, shape));
  const double top = std::log1p((tail_exponent + tail_sds * std::sqrt(shape)) / shape);
  std::vector<ClockNode> nodes;
  double rest = 1;
  for (int k = 0; rest > least_rest && k < most_nodes; ++k) {
    const double v = top - k * step;
    nodes.push_back({step * std::exp(shape * (v - std::expm1(v)) - log_gamma_remainder(shape)),
                     shape * std::exp(v), 1 / (1 + shape)});
    rest -= nodes.back().probability;
  }
  if (rest > least_rest) nodes.push_back({rest, nodes.back().variance * shape / (1 + shape), 0});
  return nodes;
}

/// The law of S, where E exp(−sS) = exp(−s^a) and 0 < a < 1, on a grid in log S.
///
/// By Kanter's formula S = (A(U)/E)^{(1−a)/a}, for U uniform on (0, π) and E exponential. The sum
/// Q of the squares of its jumps has E[Q; S ∈ dc] = a(1−a)/Γ(2−a) · E[(c − S)₊^{1−a}] dc.
class StableSubordinator {
 public:
  explicit StableSubordinator(double a) : a_(a), values_(count) {
    for (int k = 0; k < count; ++k) values_[k] = std::exp(lowest + spacing * k);
  }

  /// The nodes of 2S.
  [[nodiscard]] std::vector<ClockNode> clock() const {
    return with_concentrations(masses_at_nodes(integrate_cells()));
  }

 private:
  /// Of log S. Sharing a cell's mass between its ends adds at most 1.6 % to its second moment.
  static constexpr double spacing = 0.25;
  /// S is clipped to e^−40 … e^80. The mass above is about e^(−80a): 6e-6 at α = 0.3.
  static constexpr double lowest = -40;
  static constexpr int count = 480;
  /// Just inside the last cell, so that every cell has a node above it.
  static constexpr double last_place = count - 1.001;
  /// The step in log S that both quadratures aim at: under `spacing`, so that no cell is skipped.
  static constexpr double log_step = 0.2;

  struct ExponentialNode {
    double weight, log_factor, factor;  // the factor is E^−(1−a)/a
  };

  /// Each cell's probability, and its part of the mean of S.
  struct Cells {
    std::vector<double> mass, moment;
  };

  /// The trapezoidal rule in log E.
  [[nodiscard]] std::vector<ExponentialNode> exponential_rule() const {
    // From 3 down to −16, which leaves out exp(−e³) = 2e-9 above and e^−16 = 1e-7 below.
    constexpr double top = 3;
    constexpr double range = 19;
    constexpr double least_step = 0.05;  // bounds the work at 380 nodes
    constexpr double most_step = 0.5;    // the rule then errs by 2|Γ(1 + 4πi)| ≈ 5e-8
    const double a = a_;
    std::vector<ExponentialNode> nodes;
    const double step = std::clamp(log_step * a / (1 - a), least_step, most_step);
    for (int j = 0; j * step < range; ++j) {
      const double log_value = top - j * step;
      const double log_factor = -(1 - a) / a * log_value;
      nodes.push_back(
          {std::exp(log_value - std::exp(log_value)) * step, log_factor, std::exp(log_factor)});
    }
    return nodes;
  }

  /// That rule times the trapezoidal rule in the logit of U/π. Near π, log S grows as logit/a.
  [[nodiscard]] Cells integrate_cells() const {
    // From −12 up to 34, which leaves out 6e-6 where A is flat, and 2e-15 in the heavy tail.
    constexpr double logit_offset = 12;
    constexpr double logit_range = 46;
    constexpr double least_step = 0.04;    // bounds the work at 1,150 angles
    constexpr double most_log_base = 500;  // far off the grid, and short of overflow at e^709
    const double a = a_;
    const std::vector<ExponentialNode> exponentials = exponential_rule();
    std::vector<double> mass(count);
    std::vector<double> moment(count);
    const double highest = std::exp(lowest + spacing * last_place);
    const double angle_step = std::max(log_step * a, least_step);
    for (int i = 0; i * angle_step < logit_range; ++i) {
      const double logit = i * angle_step - logit_offset;
      const double share = 1 / (1 + std::exp(-logit));
      const double remainder = 1 / (1 + std::exp(logit));
      const double log_base = std::log(std::sin(a * pi * share)) +
                              ((1 - a) * std::log(std::sin((1 - a) * pi * share)) -
                               std::log(std::sin(pi * std::min(share, remainder)))) /
                                  a;
      const double base = std::exp(std::clamp(log_base, -most_log_base, most_log_base));
      for (const ExponentialNode& node : exponentials) {
        const double weight = share * remainder * angle_step * node.weight;
        const int cell =
            int(std::clamp((log_base + node.log_factor - lowest) * (1 / spacing), 0.0, last_place));
        mass[cell] += weight;
        moment[cell] += weight * std::clamp(base * node.factor, values_[0], highest);
      }
    }
    return {std::move(mass), std::move(moment)};
  }

  /// Each cell's mass is shared between its two ends so as to keep its mean.
  [[nodiscard]] std::vector<double> masses_at_nodes(Cells cells) const {
    std::vector<double> mass = std::move(cells.mass);
    for (int k = count - 2; k >= 0; --k) {
      const double above = (cells.moment[k] / values_[k] - mass[k]) / std::expm1(spacing);
      mass[k] -= above, mass[k + 1] += above;
    }
    return mass;
  }

  /// A node's concentration is E[Q | S] / S².
  [[nodiscard]] std::vector<ClockNode> with_concentrations(const std::vector<double>& mass) const {
    // Half of a node's own mass lies below it, which gives 1/(2(2 − a)), between ¼ and ½. One
    // value stands for every a.
    constexpr double own_share = 0.4;
    constexpr double least_mass = 1e-14;  // under 5e-12 is dropped in all
    // Exactly 1 would mark a single jump of fixed variance, which `coarsened` does not bin.
    constexpr double most_concentration = 0.999;
    const double a = a_;
    std::vector<double> excess(count);  // (1 − S/c)^{1−a}, by how many cells S lies below c
    for (int k = 1; k < count; ++k) excess[k] = std::pow(1 - values_[0] / values_[k], 1 - a);
    excess[0] = own_share * std::pow(spacing / 2, 1 - a);
    const double factor = a * (1 - a) / std::tgamma(2 - a) * spacing;
    std::vector<ClockNode> nodes;
    for (int k = 0, first = 0; k < count; ++k) {
      if (mass[k] < least_mass) continue;
      if (nodes.empty()) first = k;
      double below = 0;
      for (int j = first; j <= k; ++j) below += mass[j] * excess[k - j];
      const double squares = factor * below * std::pow(values_[k], -a);
      nodes.push_back({mass[k], 2 * values_[k], std::min(most_concentration, squares / mass[k])});
    }
    return nodes;
  }

  double a_;
  std::vector<double> values_;
};

/// The clock of the standard stable law: 2S, for the subordinator S of index α/2.
inline std::vector<ClockNode> stable_clock(double alpha) {
  if (alpha == 2) return {{1, 2, 0}};
  return StableSubordinator(alpha / 2).clock();
}

}  // namespace saltus::detail
