#pragma once

#include <algorithm>
#include <cmath>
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
  const double step = 0.3 / std::sqrt(std::max(1.0, shape));
  const double top = std::log1p((30 + 8 * std::sqrt(shape)) / shape);
  std::vector<ClockNode> nodes;
  double rest = 1;
  for (int k = 0; rest > 1e-9 && k < 100; ++k) {
    const double v = top - k * step;
    nodes.push_back({step * std::exp(shape * (v - std::expm1(v)) - log_gamma_remainder(shape)),
                     shape * std::exp(v), 1 / (1 + shape)});
    rest -= nodes.back().probability;
  }
  if (rest > 1e-9) nodes.push_back({rest, nodes.back().variance * shape / (1 + shape), 0});
  return nodes;
}

/// 2S, where E exp(−sS) = exp(−s^a) and a = α/2: the clock of the standard stable law.
///
/// By Kanter's formula S = (A(U)/E)^{(1−a)/a}, for U uniform on (0, π) and E exponential. The sum
/// Q of the squares of its jumps has E[Q; S ∈ dc] = a(1−a)/Γ(2−a) · E[(c − S)₊^{1−a}] dc.
inline std::vector<ClockNode> stable_clock(double alpha) {
  if (alpha == 2) return {{1, 2, 0}};
  const double a = alpha / 2;
  constexpr double spacing = 0.25;
  constexpr double lowest = -40;
  constexpr int count = 480;
  std::vector<double> values(count);
  for (int k = 0; k < count; ++k) values[k] = std::exp(lowest + spacing * k);
  struct Wait {
    double weight, log_factor, factor;  // the factor is E^−(1−a)/a
  };
  std::vector<Wait> waits;
  const double wait_step = std::clamp(0.2 * a / (1 - a), 0.05, 0.5);
  for (int j = 0; j * wait_step < 19; ++j) {
    const double log_wait = 3 - j * wait_step;
    const double log_factor = -(1 - a) / a * log_wait;
    waits.push_back(
        {std::exp(log_wait - std::exp(log_wait)) * wait_step, log_factor, std::exp(log_factor)});
  }
  std::vector<double> mass(count);
  std::vector<double> moment(count);
  const double highest = std::exp(lowest + spacing * (count - 1.001));
  const double angle_step = std::max(0.2 * a, 0.04);
  for (int i = 0; i * angle_step < 46; ++i) {
    const double logit = i * angle_step - 12;
    const double share = 1 / (1 + std::exp(-logit));
    const double remainder = 1 / (1 + std::exp(logit));
    const double log_base =
        std::log(std::sin(a * pi * share)) + ((1 - a) * std::log(std::sin((1 - a) * pi * share)) -
                                              std::log(std::sin(pi * std::min(share, remainder)))) /
                                                 a;
    const double base = std::exp(std::clamp(log_base, -500.0, 500.0));
    for (const Wait& wait : waits) {
      const double weight = share * remainder * angle_step * wait.weight;
      const int cell = int(
          std::clamp((log_base + wait.log_factor - lowest) * (1 / spacing), 0.0, count - 1.001));
      mass[cell] += weight;
      moment[cell] += weight * std::clamp(base * wait.factor, values[0], highest);
    }
  }
  // Each cell's mass is shared between its two ends so as to keep its mean.
  for (int k = count - 2; k >= 0; --k) {
    const double above = (moment[k] / values[k] - mass[k]) / std::expm1(spacing);
    mass[k] -= above, mass[k + 1] += above;
  }
  std::vector<double> excess(count);  // (1 − S/c)^{1−a}, by how many cells S lies below c
  for (int k = 1; k < count; ++k) excess[k] = std::pow(1 - values[0] / values[k], 1 - a);
  excess[0] = 0.4 * std::pow(spacing / 2, 1 - a);
  const double factor = a * (1 - a) / std::tgamma(2 - a) * spacing;
  std::vector<ClockNode> nodes;
  for (int k = 0, first = 0; k < count; ++k) {
    if (mass[k] < 1e-14) continue;
    if (nodes.empty()) first = k;
    double below = 0;
    for (int j = first; j <= k; ++j) below += mass[j] * excess[k - j];
    const double squares = factor * below * std::pow(values[k], -a);
    nodes.push_back({mass[k], 2 * values[k], std::min(0.999, squares / mass[k])});
  }
  return nodes;
}

}  // namespace saltus::detail
