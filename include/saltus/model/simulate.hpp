#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstdint>
#include <map>

#include <saltus/laws/increment.hpp>
#include <saltus/model/process.hpp>
#include <saltus/model/timeline.hpp>

namespace saltus {

/// A drawn signal and its noisy samples, in the order of the times given.
struct Simulation {
  Eigen::VectorXd time, value, truth;
};

/// The times 0, step, 2·step, ….
inline Eigen::VectorXd even_times(Eigen::Index count, double step = 1) {
  if (count < 1) detail::refuse("the number of samples must be at least 1, but is ", count);
  detail::require_positive("step", step);
  Eigen::VectorXd times(count);
  for (Eigen::Index i = 0; i < count; ++i) times[i] = double(i) * step;
  return times;
}

namespace detail {

/// Draws increments over any steps, keeping what a law without a sampler needs for each step.
template <Law L>
class IncrementSampler {
 public:
  explicit IncrementSampler(const L& law) : law_(law) {}

  double operator()(double step, Random& random) {
    if constexpr (HasSampler<L>) {
      return law_.sample(step, random);
    } else {
      auto known = increments_.lower_bound(step * (1 - same_step));
      if (known == increments_.end() || known->first > step * (1 + same_step)) {
        if (increments_.size() >= 64) increments_.clear();
        known = increments_.try_emplace(step, law_, step).first;
      }
      return known->second.sample(random);
    }
  }

 private:
  L law_;
  std::map<double, Increment> increments_;
};

}  // namespace detail

/// Draws the process at `times`, and adds noise. A free start is drawn as a zero start.
template <Law L, Operator O, Noise N>
Simulation simulate(const Process<L, O>& process, const Column& times, const N& noise,
                    std::uint64_t seed) {
  static_assert(O::order == 1, "simulate supports L = D");
  const detail::Index count = times.size();
  Simulation path{Eigen::Map<const Eigen::VectorXd>(times.begin(), count),
                  Eigen::VectorXd::Zero(count), Eigen::VectorXd(count)};
  const Column levels = noise.level().per_sample();
  const detail::Timeline checked(times, path.value, levels);

  Random random(seed);
  detail::IncrementSampler<L> increment(process.law());
  double signal = process.level();
  double now = checked.time(0);
  for (const detail::Index i : detail::time_order(times)) {
    if (times[i] > now) signal += increment(times[i] - now, random);
    now = times[i];
    path.truth[i] = signal;
    path.value[i] =
        signal + noise.level().sd() * (levels.empty() ? 1 : levels[i]) * noise.sample(random);
  }
  return path;
}

}  // namespace saltus
