#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/automatic/search/proposal.hpp>
#include <saltus/detail/season/periodogram.hpp>

/// The cycles that a model's prediction errors suggest.
namespace saltus::detail {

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
  PartModel& cycle = model.parts[index];
  std::vector<std::pair<double, int>> found;
  for (int multiple = 1; multiple <= usual_budget.harmonics; ++multiple) {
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
    if (cycle_states(model) < usual_budget.cycle_states) cycle.harmonics.push_back({multiple});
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
inline void propose_peak(const Periodogram& periodogram, Proposer& to) {
  const Model& model = to.leader();
  std::vector<double> known;
  for (const PartModel& part : model.parts) {
    for (int multiple = 1; part.period && multiple <= usual_budget.harmonics; ++multiple)
      known.push_back(multiple / *part.period);
  }
  const Periodogram::Peak peak = periodogram.highest(known);
  const int room = (usual_budget.cycle_states - cycle_states(model)) / 2;  // in harmonics
  if (peak.power < periodogram.chance_level() || room < 2) return;
  Model changed = model;
  for (std::size_t k = to.given.parts.size(); k < model.parts.size(); ++k) {
    PartModel& part = changed.parts[k];
    for (int factor = 2;
         part.period && factor * part.harmonics.back().multiple <= usual_budget.harmonics;
         ++factor) {
      const double place = peak.frequency * factor * *part.period;
      if (place > usual_budget.harmonics + 0.5 ||
          std::abs(place - std::max(1.0, std::round(place))) >
              factor * *part.period * periodogram.resolution() / 2)
        continue;
      *part.period *= factor;
      for (Harmonic& harmonic : part.harmonics) harmonic.multiple *= factor;
      add_harmonics(periodogram, changed, k);
      to.edit({changed});
      return;
    }
  }
  changed.parts.push_back(cycle_through(periodogram, peak.frequency));
  add_harmonics(periodogram, changed, model.parts.size());
  to.edit({changed});
}

/// A cycle that the user asked for without a period gets the strongest that is left.
inline void find_open_periods(Proposer& to) {
  const auto lacks_period = [](const PartModel& part) {
    return descriptor_of(part).has_harmonics && !part.period;
  };
  std::vector<double> known;
  for (std::size_t k = 0; k < to.given.parts.size(); ++k) {
    if (!lacks_period(to.given.parts[k])) continue;
    Model others = to.own[0];
    std::erase_if(others.parts, lacks_period);
    const double frequency =
        to.periodogram_of(to.with_loose_wander(others)).highest(known).frequency;
    if (frequency == 0) refuse("there are too few values to find a period; give it");
    known.push_back(frequency);
    for (Model& guess : to.own) guess.parts[k].period = 1 / frequency;
  }
}

/// Before a strong cycle is in the model, it passes for noise that rings, which then hides the
/// steps.
inline void propose_cycles_alone(Proposer& to) {
  Model model = to.own[0];
  bool rings = false;
  for (const PartModel& part : std::span(to.leader().parts).subspan(to.given.parts.size())) {
    if (descriptor_of(part).has_harmonics) model.parts.push_back(part);
    rings = rings || (descriptor_of(part).settles && part.poles.size() > 1);
  }
  if (rings && model.parts.size() > to.given.parts.size())
    to.start({model}, "no jumps").indicators.main_part().jumps.clear();
}

inline void propose(CyclePart /*entry*/, Proposer& to) {
  if (to.wanted == Neighbourhood::rearrangements) propose_cycles_alone(to);
  if (to.wanted != Neighbourhood::edits) return;
  const Model& model = to.leader();
  const Periodogram periodogram = to.periodogram_of(model);
  if (to.given.choose_parts) propose_peak(periodogram, to);
  for (std::size_t k = 0; k < model.parts.size(); ++k) {
    if (!model.parts[k].period) continue;
    const PartModel fixed = k < to.given.parts.size() ? to.given.parts[k] : PartModel{};
    Model changed = model;
    if (fixed.harmonics.empty() && add_harmonics(periodogram, changed, k)) to.edit({changed});
    if (fixed.sigma) continue;
    changed = model;
    const auto with_sigma = [&](double sigma) { return changed.parts[k].sigma = sigma, changed; };
    if (model.parts[k].sigma > 0.0) {
      to.edit({with_sigma(0)});
    } else {
      // The amplitude's move in a step, in roughnesses: guesses from 0.3 down to 0.002.
      constexpr double largest_move = 0.3;
      constexpr double ratio = 2;
      to.edit(geometric_grid(ratio, [&](double x) {
        return with_sigma(largest_move * x * to.scales.roughness / std::sqrt(to.scales.step));
      }));
    }
  }
}

}  // namespace saltus::detail
