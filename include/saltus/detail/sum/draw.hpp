#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <span>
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
    const double time = times[i] - term.start_time.value_or(first);
    if (term.shape == Term::Shape::step || term.shape == Term::Shape::ramp) {
      if (times[i] >= term.since)
        path[i] += state[0] * (term.shape == Term::Shape::step ? 1 : times[i] - term.since);
    } else if (term.is_constant()) {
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

/// Scales a term's moves by the noise's profile, through the differences that undo its poles at
/// 0.
inline void scale_moves(const Term& term, std::span<const double> profile, Eigen::VectorXd& path) {
  for (int k = 0; k < term.zero_poles(); ++k)
    std::adjacent_difference(path.begin(), path.end(), path.begin());
  for (Index i = 0; i < path.size(); ++i) path[i] *= profile[i];
  for (int k = 0; k < term.zero_poles(); ++k)
    std::partial_sum(path.begin(), path.end(), path.begin());
}

/// Adds the independent noise to each value, and passes it through the instrument.
inline void measure(const SumModel& model, std::span<const double> profile, Eigen::VectorXd& values,
                    Random& random) {
  const Column& levels = model.noise_level.per_sample();
  if (model.instrument && !model.instrument->draw)
    refuse("this needs the observation policy's sample(signal, random)");
  for (Index i = 0; i < values.size(); ++i) {
    const double level = (levels.empty() ? 1 : levels[i]) * (profile.empty() ? 1 : profile[i]);
    values[i] +=
        model.noise_level.sd() * (model.is_counted() ? 1 : level) * model.draw_noise(random);
    if (model.instrument) values[i] = model.instrument->value_of(values[i], level, random);
  }
}

/// What other channels bring to the main part and to the noise. Either both are empty, or neither.
struct Additions {
  Eigen::VectorXd signal{}, noise{};
};

/// With the noise's `profile`, the times must be in order. Without them the noise is steady.
template <Deferred = void>
Simulation draw_sum(const SumModel& model, const Column& times, std::uint64_t seed,
                    std::span<const double> profile = {}, const Additions& added = {}) {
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
    if (term.innovations) {
      Simulation drawn = term.draw(times, random());
      if (!profile.empty() && (term.part < 0 || model.variation == Variation::all))
        scale_moves(term, profile, drawn.truth);
      for (Index i = 0; i < term.regressor.size(); ++i) drawn.truth[i] *= term.regressor[i];
      path += drawn.truth;
      sum.time_resolution = std::max(sum.time_resolution, drawn.time_resolution);
    }
    sum.value += path;
    if (term.part >= 0) sum.truth += path, sum.parts.col(term.part) += path;
  }
  if (added.signal.size() > 0)
    sum.value += added.signal + added.noise, sum.truth += added.signal,
        sum.parts.col(0) += added.signal;
  for (const auto& [part, season, fits_period] : model.seasons) {
    const Eigen::VectorXd path = sum.time.unaryExpr(
        [&season = season](double time) { return Phase(season, time).of(season.pattern); });
    sum.value += path, sum.truth += path, sum.parts.col(part) += path;
  }
  measure(model, profile, sum.value, random);
  if (model.multiplies) sum.value = sum.value.array().exp();
  if (model.has_response())
    sum.truth = sum.truth.unaryExpr([&](double x) { return model.response(x); });
  return sum;
}

#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE Simulation draw_sum(const SumModel&, const Column&, std::uint64_t,
                                    std::span<const double>, const Additions&);
#endif

}  // namespace saltus::detail
