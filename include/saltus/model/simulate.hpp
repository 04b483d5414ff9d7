#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include <saltus/model/process.hpp>
#include <saltus/model/simulation.hpp>
#include <saltus/model/state_sampler.hpp>
#include <saltus/model/timeline.hpp>

namespace saltus {

/// Draws the process at `times`, and adds noise. A free start is drawn as a zero start.
template <Law L, Operator O, Noise N>
Simulation simulate(const Process<L, O>& process, const Column& times, const N& noise,
                    std::uint64_t seed) {
  const detail::StateSpace system(process.whitening());
  const int n = system.order();
  const detail::Index count = times.size();
  Simulation path{Eigen::VectorXd(count), Eigen::VectorXd(count), Eigen::VectorXd(count),
                  Eigen::MatrixXd(count, n - 1)};
  std::copy(times.begin(), times.end(), path.time.data());
  const Column levels = noise.level().per_sample();
  double now = detail::Timeline(times, times, levels).time(0);  // checks the times and the levels

  Random random(seed);
  detail::StateSampler<L> innovations(process.law(), system);
  detail::StateSpace::Vector state{};
  if (process.start() == Start::stationary)
    innovations.add_to(state, system.settling_time(), random);
  detail::StateSpace::Matrix transition{};
  double transition_step = 0;
  for (const detail::Index i : detail::time_order(times)) {
    if (const double step = times[i] - std::exchange(now, times[i]); step > 0) {
      if (std::abs(step - transition_step) > detail::same_step * step)
        transition = system.transition(transition_step = step);
      state = detail::times<detail::dynamic_size>(n, transition, state);
      innovations.add_to(state, step, random);
    }
    path.truth[i] = process.level() + state[0];
    for (int k = 1; k < n; ++k) path.derivatives(i, k - 1) = state[k];
    path.value[i] = path.truth[i] +
                    noise.level().sd() * (levels.empty() ? 1 : levels[i]) * noise.sample(random);
  }
  path.time_resolution = innovations.error();
  return path;
}

}  // namespace saltus
