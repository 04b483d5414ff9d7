#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <utility>

#include <saltus/model/simulation.hpp>
#include <saltus/model/state_dynamics.hpp>
#include <saltus/model/state_sampler.hpp>
#include <saltus/model/timeline.hpp>

namespace saltus {
namespace detail {

/// Draws an error, in units of the noise's level.
using NoiseDraw = std::function<double(Random&)>;

template <Noise N>
NoiseDraw draw_of(const N& noise) {
  return [noise](Random& random) { return double(noise.sample(random)); };
}

template <Law L>
Simulation draw_process(const L& law, const StateDynamics& dynamics, const Column& times,
                        std::uint64_t seed, const NoiseLevel& level = {},
                        const NoiseDraw& draw_noise = standard_normal) {
  const StateSpace& system = dynamics.system;
  const int n = system.order();
  const Index count = times.size();
  Simulation path{Eigen::VectorXd(count), Eigen::VectorXd(count), Eigen::VectorXd(count),
                  Eigen::MatrixXd(count, n - 1)};
  std::copy(times.begin(), times.end(), path.time.data());
  const Column& levels = level.per_sample();
  double now = Timeline(times, times, levels).time(0);  // checks the times and the levels

  Random random(seed);
  StateSampler<L> innovations(law, system);
  StateSpace::Vector state{};
  if (dynamics.start == Start::stationary)
    innovations.add_to(state, system.settling_time(), random);
  StateSpace::Matrix transition{};
  double transition_step = 0;
  for (const Index i : time_order(times)) {
    if (const double step = times[i] - std::exchange(now, times[i]); step > 0) {
      if (std::abs(step - transition_step) > same_step * step)
        transition = system.transition(transition_step = step);
      state = detail::times<dynamic_size>(n, transition, state);
      innovations.add_to(state, step, random);
    }
    path.truth[i] = dynamics.level + state[0];
    for (int k = 1; k < n; ++k) path.derivatives(i, k - 1) = state[k];
    path.value[i] =
        path.truth[i] + level.sd() * (levels.empty() ? 1 : levels[i]) * draw_noise(random);
  }
  path.time_resolution = innovations.error();
  return path;
}

}  // namespace detail

/// Draws the process at `times`, and adds noise. A free start is drawn as a zero start.
template <Law L, Operator O, Noise N>
Simulation simulate(const Process<L, O>& process, const Column& times, const N& noise,
                    std::uint64_t seed) {
  return detail::draw_process(process.law(), detail::state_dynamics(process), times, seed,
                              noise.level(), detail::draw_of(noise));
}

}  // namespace saltus
