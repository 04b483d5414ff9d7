#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/automatic/search/guesses.hpp>
#include <saltus/detail/season/periodogram.hpp>

/// The cycles that a model's prediction errors suggest.
namespace saltus::detail {

/// A choice that trades a cycle's detail against its cost, which is two states for each.
inline constexpr int most_harmonics = 8;

/// A harmonic is tried if its power would arise by chance once in 150.
inline constexpr double harmonic_power = 5;

inline int cycle_states(const Model& model) {
  int states = 0;
  for (const PartModel& part : model.parts) states += 2 * int(part.harmonics.size());
  return states;
}

/// Adds the harmonics that show, strongest first, while there is room. Returns whether there were
/// any.
inline bool add_harmonics(const Periodogram& periodogram, Model& model, std::size_t index) {
  constexpr int most_cycle_states = 18;  // leaves room for every other part, and bounds the cost
  PartModel& cycle = model.parts[index];
  std::vector<std::pair<double, int>> found;
  for (int multiple = 1; multiple <= most_harmonics; ++multiple) {
    const double frequency = multiple / *cycle.period;
    if (frequency > periodogram.nyquist() + periodogram.resolution() ||
        std::ranges::count(cycle.harmonics, multiple, &Harmonic::multiple) > 0)
      continue;
    if (const double power = periodogram.power(frequency); power > harmonic_power)
      found.emplace_back(-power, multiple);
  }
  std::ranges::sort(found);
  const std::size_t before = cycle.harmonics.size();
  for (const auto& [power, multiple] : found) {
    if (cycle_states(model) < most_cycle_states) cycle.harmonics.push_back({multiple});
  }
  std::ranges::sort(cycle.harmonics, {}, &Harmonic::multiple);
  return cycle.harmonics.size() > before;
}

/// A cycle with a harmonic at this frequency. Its fundamental is the lowest divisor that shows too.
inline PartModel cycle_through(const Periodogram& periodogram, double frequency) {
  constexpr int highest_multiple = 6;  // a choice: each divisor is another chance of a false one
  constexpr double fundamental_power = 1.5 * harmonic_power;  // by chance, once in 1,800
  PartModel cycle = steady_cycle(1 / frequency);
  for (int multiple = highest_multiple; multiple > 1; --multiple) {
    if (frequency / multiple > Periodogram::least_repeats * periodogram.resolution() &&
        periodogram.power(frequency / multiple) > fundamental_power) {
      cycle.period = multiple / frequency, cycle.harmonics.push_back({multiple});
      break;
    }
  }
  return cycle;
}

/// A peak becomes a new cycle, or joins one with which it shares a fundamental.
inline void add_peak(const Periodogram& periodogram, const Model& model, std::size_t first_added,
                     std::vector<Guesses>& edits) {
  std::vector<double> known;
  for (const PartModel& part : model.parts) {
    for (int multiple = 1; part.period && multiple <= most_harmonics; ++multiple)
      known.push_back(multiple / *part.period);
  }
  const Periodogram::Peak peak = periodogram.highest(known);
  constexpr int most_states_before = 14;  // leaves room for two harmonics; see `add_harmonics`
  if (peak.power < periodogram.chance_level() || cycle_states(model) > most_states_before) return;
  Model changed = model;
  for (std::size_t k = first_added; k < model.parts.size(); ++k) {
    PartModel& part = changed.parts[k];
    for (int factor = 2; part.period && factor * part.harmonics.back().multiple <= most_harmonics;
         ++factor) {
      const double place = peak.frequency * factor * *part.period;
      if (place > most_harmonics + 0.5 || std::abs(place - std::max(1.0, std::round(place))) >
                                              factor * *part.period * periodogram.resolution() / 2)
        continue;
      *part.period *= factor;
      for (Harmonic& harmonic : part.harmonics) harmonic.multiple *= factor;
      add_harmonics(periodogram, changed, k);
      edits.push_back({changed});
      return;
    }
  }
  changed.parts.push_back(cycle_through(periodogram, peak.frequency));
  add_harmonics(periodogram, changed, model.parts.size());
  edits.push_back({changed});
}

inline void add_cycle_edits(const Periodogram& periodogram, const Model& model, const Model& given,
                            const TraceScales& scales, std::vector<Guesses>& edits) {
  if (given.choose_parts) add_peak(periodogram, model, given.parts.size(), edits);
  for (std::size_t k = 0; k < model.parts.size(); ++k) {
    if (!model.parts[k].period) continue;
    const PartModel fixed = k < given.parts.size() ? given.parts[k] : PartModel{};
    Model changed = model;
    if (fixed.harmonics.empty() && add_harmonics(periodogram, changed, k))
      edits.push_back({changed});
    if (fixed.sigma) continue;
    changed = model;
    const auto with_sigma = [&](double sigma) { return changed.parts[k].sigma = sigma, changed; };
    if (model.parts[k].sigma > 0.0) {
      edits.push_back({with_sigma(0)});
    } else {
      // The amplitude's move in a step, in roughnesses: guesses from 0.3 down to 0.002.
      constexpr double largest_move = 0.3;
      constexpr double ratio = 2;
      edits.push_back(geometric_grid(ratio, [&](double x) {
        return with_sigma(largest_move * x * scales.roughness / std::sqrt(scales.step));
      }));
    }
  }
}

}  // namespace saltus::detail
