#pragma once

#include <algorithm>
#include <concepts>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include <saltus/automatic/live/detector.hpp>
#include <saltus/automatic/read/trace.hpp>
#include <saltus/automatic/search/choice.hpp>

namespace saltus::detail {

/// A season must repeat three times to be found.
inline bool is_too_long(double period, const Column& times) {
  constexpr double least_periods = 3;
  return least_periods * period > times[times.size() - 1] - times[0];
}

/// Whether the changes from each sixteenth of a period to the next are like those a period before.
/// Smooth noise suggests long periods too, but fails this.
inline bool plainly_repeats(const Samples& samples, double period) {
  constexpr Index blocks = 16;
  constexpr double least_agreement = 0.7;  // of their signs; a choice
  std::map<Index, std::vector<double>> values;
  for (Index i = 0; i < samples.size(); ++i)
    values[Index(blocks * (samples.time(i) - samples.time(0)) / period)].push_back(
        samples[i].value);
  std::map<Index, bool> rises;
  for (const auto& [block, own] : values) {
    if (values.contains(block - 1)) rises[block] = median(own) > median(values.at(block - 1));
  }
  double balance = 0;
  for (const auto& [block, rise] : rises) {
    if (rises.contains(block - blocks))
      balance += double(rise == rises.at(block - blocks)) - least_agreement;
  }
  return balance > 0;
}

/// The latest samples of a history, which are quicker to fit; or all, if they show a season that
/// the latest cannot.
inline Observations<> telling_part(const Observations<>& history, const Calendar& calendar) {
  constexpr Index latest = 1500;
  if (history.values().size() <= latest) return history;
  const auto last_of = [](const Column& all) { return std::vector(all.end() - latest, all.end()); };
  Observations<> part(last_of(history.times()), last_of(history.values()));
  const Samples all = Samples(history.times(), history.values(), {}).observed_only();
  const double period = PeriodFinder(all, calendar).best().period;
  if (is_too_long(period, part.times()) && plainly_repeats(all, period)) return history;
  return part;
}

/// What is left to be chosen on a history. A complete model was only a start.
inline Model open_model(const Model& given, const std::optional<Model>& previous,
                        const Column& times) {
  Model open = given;
  if (absent_parameters(given).empty())
    open = {.noise = {.modulus = given.noise.modulus},
            .time_unit = given.time_unit,
            .clock = given.clock};
  if (!previous || std::ranges::any_of(open.parts, is_season)) return open;
  for (const PartModel& part : previous->parts) {
    if (!is_season(part) || !is_too_long(*part.period, times)) continue;
    open.parts.push_back(part);
    open.noise.multiplies = multiplies(*previous), open.noise.values = previous->noise.values;
  }
  return open;
}

}  // namespace saltus::detail

namespace saltus::entry {

template <std::same_as<Model> M>
Model Watching<M>::fit(const M& given, const std::optional<Model>& previous,
                       const Observations<>& history, bool is_hurried) {
  std::vector<double> values(history.values().begin(), history.values().end());
  for (const Eigen::Index row : detail::wild_rows(history)) values[row] = detail::not_a_number;
  const Observations<> tame(history.times(), std::move(values));
  const detail::Trace trace(detail::open_model(given, previous, history.times()),
                            is_hurried ? detail::telling_part(tame, given.calendar()) : tame);
  // The laws with jumps of all sizes would make a background of the changes.
  const ChoiceOptions options{.laws = {LawKind::gaussian, LawKind::poisson}};
  const detail::WorkBudget budget = is_hurried ? detail::WorkBudget::live() : detail::usual_budget;
  return detail::Choice<M>::choose(trace.model, trace.data, options, detail::any_parts, budget)
      .fit.model;
}

template <std::same_as<Model> M>
AnyDetector Watching<M>::detector(const M& model, const WatchOptions& options,
                                  const Observations<>& history, Eigen::Index fitted_on) {
  return detail::Detector(model, options, history, fitted_on);
}

}  // namespace saltus::entry
