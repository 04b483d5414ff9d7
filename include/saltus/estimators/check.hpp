#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include <saltus/detail/sum/draw.hpp>
#include <saltus/detail/sum/paths.hpp>
#include <saltus/detail/trace/difference_statistics.hpp>
#include <saltus/estimators/detail/findings.hpp>
#include <saltus/estimators/mmse.hpp>

namespace saltus {
namespace detail {

/// Choices: the first bounds the cost of the replicas, and below the second the statistics are too
/// far from Gaussian to be judged by their sds.
inline constexpr Index most_checked = 5000, least_checked = 30;

/// Sets the statistics of the data beside those of draw(random), a replica at the same times.
/// `leeway` is allowed in the logarithm of their roughness.
inline Findings contradictions(const Timeline& line, const StateSpace& system, double level,
                               const std::function<Timeline(Random&)>& draw, double leeway = 0) {
  std::vector<Statistic> seen = difference_statistics(line, system, level);
  seen[0].least_effect += leeway;
  constexpr int replicas = 40;  // gives each statistic's sd to 11 %
  // With an sd from so many, chance takes a Gaussian statistic this far about once in 60,000.
  constexpr double warning_sds = 5;
  // A statistic that far out shows after a few replicas, by half of its least effect and this.
  constexpr int first_replicas = 5;
  constexpr double suspect_sds = 2;
  std::vector<std::vector<double>> expected(seen.size());
  Random random(1);  // NOLINT(*-msc*): the check must be repeatable
  const auto findings = [&](int count, double sds, double effect_share) {
    while (std::ssize(expected[0]) < count) {
      const auto statistics = difference_statistics(draw(random), system, level);
      for (std::size_t k = 0; k < seen.size(); ++k) expected[k].push_back(statistics[k].value);
    }
    Findings all;
    for (std::size_t k = 0; k < seen.size(); ++k) {
      double mean = 0;
      double variance = 0;
      for (const double value : expected[k]) mean += value / count;
      for (const double value : expected[k]) variance += square(value - mean) / (count - 1);
      const double excess = seen[k].value - mean;
      const char* warning = excess > 0 ? seen[k].if_higher : seen[k].if_lower;
      if (warning == nullptr) continue;
      all.push_back({warning,
                     std::abs(excess) /
                         std::max(sds * std::sqrt(variance), effect_share * seen[k].least_effect),
                     std::abs(excess) / seen[k].least_effect, excess > 0});
    }
    return all;
  };
  if (words_of(findings(first_replicas, suspect_sds, 0.5)).empty()) return {};
  return findings(replicas, warning_sds, 1);
}

/// An instrument's errors depend on where the signal is, so its replicas share one draw of the
/// signal from the posterior.
template <Deferred = void>
Findings check_instrument(SumModel model, const Samples& samples) {
  Random seeded(1);  // NOLINT(*-msc*): the check must be repeatable
  Eigen::VectorXd signal = SumPaths(model, samples, seeded).draw(1);
  const std::vector<double> times = samples.column(&Sample::time);
  std::vector<double> values(samples.size());
  std::vector<double> levels(samples.size());
  for (Index i = 0; i < samples.size(); ++i) {
    values[i] = samples[i].datum.value;
    levels[i] = samples[i].datum.trials > 0 ? samples[i].datum.trials : samples[i].level;
    signal[i] += samples[i].datum.offset;
  }
  model.noise_level = {levels, model.noise_level.sd()};
  const std::vector<double> profile = samples.column(&Sample::profile);
  return contradictions({times, values, {}}, StateSpace(Derivative<1>{}), 0, [&](Random& random) {
    Eigen::VectorXd replica = signal;
    for (const Term& term : model.terms) {
      if (term.part < 0) replica += term.draw(times, random()).truth;
    }
    measure(model, profile, replica, random);
    return Timeline(times, std::move(replica), {});
  });
}

/// A sum's replicas start where the data do, and are differenced as often as its roughest part.
template <Deferred = void>
Findings check_sum(SumModel model, const Samples& all) {
  const Samples samples = all.observed_only(most_checked);
  const Timeline line = samples.timeline();
  if (line.size() < least_checked) return {};
  // A pattern that was fitted to these data has taken up some of their noise, and adds to others'.
  double leeway = 0;
  for (Index i = 0; i < samples.size() && !model.seasons.empty(); ++i)
    leeway += model.seasons_at(samples[i].time).second / double(samples.size());
  if (leeway > 0) leeway /= square(Units(line, StateSpace(Derivative<1>{}), 0).size);
  model = model.bare();
  if (model.instrument)
    return check_instrument(model, all.regressor_count() > 0 ? all.observed_only() : samples);
  // Differences take out the start of a term that only integrates. A regressor
  // may not vary within the stretch, so coefficients come from all the data.
  if (std::ranges::any_of(model.terms, [](const Term& term) {
        return term.start == Start::free && term.zero_poles() < term.own_order();
      }))
    model = with_estimated_start(model, all.regressor_count() > 0 ? all : samples);
  model.noise_level = {samples.column(&Sample::level), model.noise_level.sd()};
  int order = 1;
  for (Index k = 0; Term & term : model.terms) {
    order = std::max(order, term.zero_poles());
    if (term.shape == Term::Shape::regressor) term.regressor = samples.regressor(k++);
  }
  const std::vector<double> times = samples.column(&Sample::time);
  const std::vector<double> profile = samples.column(&Sample::profile);
  return contradictions(
      line, StateSpace(PoleList(order, 0.0)), 0,
      [&](Random& random) {
        return Timeline(times, draw_sum(model, times, random(), profile).value, {});
      },
      leeway);
}

/// Draws the signal at some times, from a seed.
using SignalDraw = std::function<Simulation(const Column&, std::uint64_t)>;

template <Deferred = void>
Findings check_process(const StateDynamics& dynamics, const SignalDraw& draw_signal,
                       const NoiseLevel& level, const NoiseDraw& draw_noise,
                       const Observations<>& data) {
  const Timeline line =
      Timeline(data.times(), data.values(), level.per_sample()).observed_only(most_checked);
  if (line.size() < least_checked) return {};
  std::vector<double> times(line.size());
  for (Index i = 0; i < line.size(); ++i) times[i] = line.time(i);
  return contradictions(line, dynamics.system, dynamics.level, [&](Random& random) {
    Eigen::VectorXd values = draw_signal(times, random()).truth;
    for (Index i = 0; i < line.size(); ++i)
      values[i] += level.sd() * line.level(i) * draw_noise(random);
    return Timeline(times, std::move(values), {});
  });
}

#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE Findings check_sum(SumModel, const Samples&);
SALTUS_INSTANCE Findings check_process(const StateDynamics&, const SignalDraw&, const NoiseLevel&,
                                       const NoiseDraw&, const Observations<>&);
#endif

}  // namespace detail

/// The ways, in words, in which the data contradict the model; none if they do not.
///
/// Statistics of the middle 5,000 observations are set beside those of 40 seeded simulations of
/// the model at the same times. A warning needs five standard deviations. Fewer than 30
/// observations raise none.
template <Law L, Operator O, Data D, Noise N>
std::vector<std::string> check_model(const Process<L, O>& process, const D& data, const N& noise) {
  const detail::StateDynamics dynamics = detail::state_dynamics(process);
  const auto draw = [&](const Column& times, std::uint64_t seed) {
    return detail::draw_process(process.law(), dynamics, times, seed);
  };
  return detail::words_of(detail::check_process(dynamics, draw, noise.level(),
                                                detail::draw_of(noise), detail::as_doubles(data)));
}

/// The same for a sum of parts, or in correlated noise.
template <class S, Data D, class N>
  requires detail::Composite<S, N>
std::vector<std::string> check_model(const S& signal, const D& data, const N& noise) {
  const auto given = detail::observations_of(data);
  const detail::SumModel model = detail::sum_model(signal, noise);
  return detail::words_of(
      detail::check_sum(model, detail::samples_for(model, given.times(), given.values())));
}

}  // namespace saltus
