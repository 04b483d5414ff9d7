#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include <saltus/detail/sum/samples.hpp>
#include <saltus/detail/sum/terms.hpp>

namespace saltus::detail {

/// A term's path with no innovations.
inline Eigen::VectorXd free_motion(const Term& term, const Column& times) {
  Eigen::VectorXd path = Eigen::VectorXd::Constant(times.size(), term.level);
  if (term.start_state.empty()) return path;
  if (term.shape == Term::Shape::regressor && term.regressor.size() != times.size())
    refuse("a regressor has ", term.regressor.size(), " values, but there are ", times.size(),
           " times");
  const double first = *std::min_element(times.begin(), times.end());
  const StateSpace system(term.poles);
  const std::vector<double>& state = term.start_state;
  for (Index i = 0; i < times.size(); ++i) {
    const double time = times[i] - term.start_time;
    if (term.is_constant()) {
      path[i] +=
          state[0] * (term.shape == Term::Shape::drift ? times[i] - first : term.regressor[i]);
    } else if (term.shape == Term::Shape::sinusoid) {
      path[i] += state[0] * std::cos(system.fastest() * time) +
                 state[1] * std::sin(system.fastest() * time) / system.fastest();
    } else {
      const StateSpace::Vector weights = system.transition(time)[0];
      for (int k = 0; k < term.order(); ++k) path[i] += weights[k] * state[k];
    }
  }
  return path;
}

inline Simulation draw_sum(const SumModel& model, const Column& times, std::uint64_t seed) {
  const Column& levels = model.noise_level.per_sample();
  const Index count = Timeline(times, times, levels).rows();  // checks the times and the levels
  Simulation sum{Eigen::VectorXd(count),
                 Eigen::VectorXd::Zero(count),
                 Eigen::VectorXd::Zero(count),
                 Eigen::MatrixXd(count, 0),
                 0,
                 Eigen::MatrixXd::Zero(count, model.parts)};
  std::copy(times.begin(), times.end(), sum.time.data());
  Random random(seed);
  for (const Term& term : model.terms) {
    Eigen::VectorXd path = free_motion(term, times);
    if (term.draw) {
      const Simulation drawn = term.draw(times, random());
      path += drawn.truth;
      sum.time_resolution = std::max(sum.time_resolution, drawn.time_resolution);
    }
    sum.value += path;
    if (term.part >= 0) sum.truth += path, sum.parts.col(term.part) += path;
  }
  for (Index i = 0; i < count; ++i)
    sum.value[i] +=
        model.noise_level.sd() * (levels.empty() ? 1 : levels[i]) * model.draw_noise(random);
  return sum;
}

}  // namespace saltus::detail
