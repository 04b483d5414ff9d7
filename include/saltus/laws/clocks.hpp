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
  const auto value = [](int k) { return std::exp(lowest + spacing * k); };
  std::vector<double> mass(count);
  const double angle_step = std::max(0.2 * a, 0.04);
  const double wait_step = std::clamp(0.2 * a / (1 - a), 0.05, 0.5);
  for (int i = 0; i * angle_step < 46; ++i) {
    const double logit = i * angle_step - 12;
    const double share = 1 / (1 + std::exp(-logit));
    const double remainder = 1 / (1 + std::exp(logit));
    const double log_base =
        std::log(std::sin(a * pi * share)) + ((1 - a) * std::log(std::sin((1 - a) * pi * share)) -
                                              std::log(std::sin(pi * std::min(share, remainder)))) /
                                                 a;
    for (int j = 0; j * wait_step < 19; ++j) {
      const double log_wait = 3 - j * wait_step;
      const double weight =
          share * remainder * angle_step * std::exp(log_wait - std::exp(log_wait)) * wait_step;
      const double place =
          std::clamp((log_base - (1 - a) / a * log_wait - lowest) / spacing, 0.0, count - 1.001);
      const double above = std::expm1(spacing * (place - std::floor(place))) /
                           std::expm1(spacing);  // keeps the mean
      mass[std::size_t(place)] += weight * (1 - above);
      mass[std::size_t(place) + 1] += weight * above;
    }
  }
  std::vector<ClockNode> nodes;
  for (int k = 0; k < count; ++k) {
    if (mass[k] < 1e-14) continue;
    double moment = 0.4 * mass[k] * std::pow(spacing / 2, 1 - a);
    for (const ClockNode& below : nodes)
      moment += below.probability * std::pow(1 - below.variance / (2 * value(k)), 1 - a);
    const double squares =
        a * (1 - a) / std::tgamma(2 - a) * moment * std::pow(value(k), -a) * spacing;
    nodes.push_back({mass[k], 2 * value(k), std::min(0.999, squares / mass[k])});
  }
  return nodes;
}

}  // namespace saltus::detail
