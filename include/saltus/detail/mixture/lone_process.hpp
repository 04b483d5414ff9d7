#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include <saltus/detail/clock/filter.hpp>
#include <saltus/detail/kalman/state_model.hpp>
#include <saltus/detail/sum/paths.hpp>
#include <saltus/detail/trace/units.hpp>

namespace saltus::detail {

/// One process on a timeline, by the mixture engine. It has the members of `ClockEngine`.
///
/// Observed points get their results from a run over the observations alone, so that asking about
/// other times changes nothing there.
template <Deferred = void>
class LoneProcess {
 public:
  LoneProcess(const StateModel& state, const ClockModel& mixture, double jump_rate,
              const Timeline& line, double noise_sd, double tolerance)
      : state_(state), line_(line), tolerance_(tolerance) {
    model_.terms.push_back({.part = model_.parts++,
                            .poles = state.system.poles(),
                            .start = state.start,
                            .level = state.reference,
                            .clock = mixture.clock,
                            .jump_rate = jump_rate});
    model_.noise_level = noise_sd;
    model_.noise_law.clear();
    for (const auto& [probability, variance] : mixture.noise)
      model_.noise_law.push_back({probability, variance, 0});
    model_.is_lone = true;
  }

  /// Whether it is within 0.1 dB of the clock engine, and several times as quick. That takes rare
  /// jumps, of which the samples do not tell the very time within a step; see docs/accuracy.md.
  static bool suits(const StateModel& state, const ClockModel& mixture, double jump_rate,
                    const Timeline& line, double noise_sd) {
    constexpr Index least_points = 1000;  // fewer take the clock engine some 20 ms
    constexpr double most_jumps = 0.15;   // in a step
    constexpr double largest_jump = 100;  // noise sds; at 200 a slope's sd was 20 % out
    if (line.observed_points() < least_points || std::isinf(mixture.tail.variance) ||
        jump_rate * line.typical_step() > most_jumps)
      return false;
    const double limit = largest_jump * noise_sd * typical_level(line);
    bool is_moderate = true;
    LaggedDifferences(line, state.system, state.reference)
        .for_each(1, 1, [&](double difference, double) {
          is_moderate = is_moderate && std::abs(difference) < limit;
        });
    return is_moderate;
  }

  [[nodiscard]] double log_likelihood() const {
    return solve(false, {.tolerance = tolerance_, .likelihood_only = true}).log_likelihood;
  }

  [[nodiscard]] Marginals smooth(const Request& request) const {
    if (line_.is_complete()) return solve(false, request);
    const auto half = [&](double done_before) {
      Request own = request;
      if (request.progress)
        own.progress = [&, done_before](double done) { request.progress(done_before + done / 2); };
      return own;
    };
    Marginals all = solve(true, half(0));
    const Marginals observed = solve(false, half(0.5));
    all.log_likelihood = observed.log_likelihood, all.error = observed.error;
    for (Index i = 0; i < line_.size(); ++i) {
      if (!line_.observed(i) || !line_.wanted(i)) continue;
      all.mean[i] = observed.mean[i], all.sd[i] = observed.sd[i];
      for (const auto table :
           {&Marginals::quantiles, &Marginals::derivatives, &Marginals::derivative_sds})
        (all.*table).row(i) = (observed.*table).row(i);
      if (all.densities.contains(i)) all.densities[i] = observed.densities.at(i);
    }
    return all;
  }

  [[nodiscard]] Eigen::MatrixXd sample_paths(Index count, Random& random,
                                             const std::function<void(double)>& progress) const {
    const Samples samples = samples_of(true);
    return SumPaths(model_, samples, random, progress).draw(count);
  }

 private:
  /// The measurements, among the cuts of long steps. A wanted point is the row of its own number.
  /// A stationary start is the end of a long step, and so has its jumps too.
  [[nodiscard]] Samples samples_of(bool with_gaps) const {
    std::vector<double> times;
    std::vector<double> values;
    std::vector<double> levels;
    std::vector<Index> rows;
    for (auto* column : {&times, &values, &levels}) column->reserve(line_.size());
    rows.reserve(line_.size());
    const auto add = [&](double time, double value, double level) {
      times.push_back(time), values.push_back(value), levels.push_back(level), rows.push_back(-1);
    };
    for (Index i = 0; i < line_.size(); ++i) {
      if (!line_.observed(i) && !with_gaps && (i > 0 || state_.start != Start::zero)) continue;
      const double time = line_.time(i);
      if (times.empty() && state_.start == Start::stationary)
        add(time - state_.system.settling_time(), not_a_number, 1);
      for (const double cut : cuts_of(times.empty() ? 0 : time - times.back(), state_.system))
        add(time - cut, not_a_number, 1);
      if (!line_.observed(i)) add(time, not_a_number, 1);
      line_.for_each_measurement(i, [&](double value, double level) { add(time, value, level); });
      if (line_.wanted(i)) rows.back() = i;
    }
    Samples samples(std::move(times), values, levels);
    samples.set_rows(std::move(rows), line_.size());
    return samples;
  }

  [[nodiscard]] Marginals solve(bool with_gaps, const Request& request) const {
    return solve_sum(model_, samples_of(with_gaps), request).signal;
  }

  const StateModel& state_;
  const Timeline& line_;
  double tolerance_;
  SumModel model_;
};

}  // namespace saltus::detail
