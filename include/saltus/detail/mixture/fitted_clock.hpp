#pragma once

#include <cmath>
#include <vector>

#include <saltus/detail/clock/coarse_clock.hpp>
#include <saltus/laws/increment.hpp>

namespace saltus::detail {

/// The scale mixture of Gaussians nearest to an increment, by expectation maximisation on a
/// logarithmic grid of sizes about `width`. It serves a law that has no `clock` of its own.
inline std::vector<ClockNode> fitted_clock(const Increment& increment, double width) {
  // Sizes lie 0.1 apart in the logarithm, and sds 0.4. With the iterations, these are choices that
  // fix the work at 4e6 terms; convergence is not tested.
  constexpr int sizes = 200;
  constexpr int scales = 50;
  constexpr int iterations = 200;
  constexpr double reach = 10;  // the grid spans e^±reach, which holds all but a heavy tail's 1e-4
  constexpr double least_density = 1e-300;  // spares a division by 0 where every kernel underflows
  std::vector<std::vector<double>> kernel(sizes, std::vector<double>(scales));
  std::vector<double> mass(sizes);
  std::vector<ClockNode> nodes(scales, {1, 0, 0});
  for (int k = 0; k < scales; ++k)
    nodes[k].variance = square(width * std::exp(reach * (2.0 * k / scales - 1)));
  double total = 0;
  for (int i = 0; i < sizes; ++i) {
    const double x = width * std::exp(reach * (2.0 * i / sizes - 1));
    total += mass[i] = increment.resolves(x) ? x * increment.density(x) : 0;
    for (int k = 0; k < scales; ++k)
      kernel[i][k] = std::exp(log_normal_density(x, nodes[k].variance));
  }
  for (int iteration = 0; iteration < iterations; ++iteration) {
    std::vector<double> share(scales);
    for (int i = 0; i < sizes; ++i) {
      double mixed = least_density;
      for (int k = 0; k < scales; ++k) mixed += nodes[k].probability * kernel[i][k];
      for (int k = 0; k < scales; ++k) share[k] += mass[i] / total * kernel[i][k] / mixed;
    }
    for (int k = 0; k < scales; ++k) nodes[k].probability *= share[k];
  }
  for (ClockNode& node : nodes) node.probability *= 1 - increment.atom();
  nodes.push_back({increment.atom(), 0, 0});
  return nodes;
}

using LocationMixture = std::function<std::vector<MixtureNode>(double step)>;

/// An asymmetric increment as narrow Gaussians on a logarithmic grid of sizes about `width`.
inline std::vector<MixtureNode> gridded_mixture(const Increment& increment, double width) {
  constexpr double spacing = 0.1;        // blurring by half of it adds 0.25 % to the second moment
  constexpr int reach = 100;             // as in fitted_clock
  constexpr double least_mass = 1e-15;   // a few ulps of the total
  constexpr double most_missing = 1e-3;  // a margin over what the tails beyond the grid hold
  std::vector<MixtureNode> nodes{{increment.atom(), 0, 0}};
  double missing = 1 - increment.atom();
  for (int k = reach; k >= -reach; --k) {
    for (const double x : {-width * std::exp(k * spacing), width * std::exp(k * spacing)}) {
      const double mass = increment.resolves(x) ? spacing * std::abs(x) * increment.density(x) : 0;
      if (mass > least_mass) nodes.push_back({mass, x, square(0.5 * spacing * x)});
      missing -= mass;
    }
  }
  // A pole at 0 can hold much of the mass below the grid.
  if (missing > most_missing) nodes.back().probability += missing;
  return nodes;
}

template <Law L>
LocationMixture own_or_gridded_mixture(const L& law) {
  return [law](double step) {
    if constexpr (requires { law.mixture(step); }) {
      return law.mixture(step);
    } else {
      return gridded_mixture(Increment(law, step), typical_move(exponent_of(law), step));
    }
  };
}

template <Law L>
Clock own_or_fitted_clock(const L& law) {
  if constexpr (has_clock<L>()) {
    return clock_of(law);
  } else {
    return [law](double step) {
      return fitted_clock(Increment(law, step), typical_move(exponent_of(law), step));
    };
  }
}

}  // namespace saltus::detail
