#pragma once

#include <algorithm>
#include <cmath>

#include <saltus/automatic/search/proposal.hpp>

/// What the parts that jump propose: each to be the main part.
namespace saltus::detail {

inline bool may_change_main(const Proposer& to) {
  return to.wanted == Neighbourhood::edits && to.context.main_is_open() &&
         std::ranges::none_of(to.leader().parts, shapes_main);
}

/// Steps, or no jumps. A few steps alone may have been held back by false ones, so they also start
/// from none.
inline void propose(StepsPart /*entry*/, Proposer& to) {
  constexpr double most_held_back = 10;  // nats, by a false pulse or two
  if (to.wanted == Neighbourhood::starts) {
    to.start(to.own);
    return;
  }
  if (to.wanted == Neighbourhood::backgrounds) {
    const auto alone =
        std::ranges::find(to.fitted, to.given.parts.size(),
                          [](const FittedCandidate& one) { return one.model.parts.size(); });
    if (alone != to.fitted.end() && alone != to.fitted.begin() &&
        alone->evidence > to.fitted[0].evidence - most_held_back)
      to.start(to.own, "no jumps").indicators.main_part().jumps.clear();
  }
  const Model& model = to.leader();
  if (to.wanted == Neighbourhood::edits && to.context.main_is_open() && !is_constant(model.law))
    to.edit({without_jumps(model)});
  if (may_change_main(to) && (is_constant(model.law) || !model.is_first_derivative()))
    to.edit({to.with_jumps(model, {0.0})});
}

/// Steps that die away; and for shocks that go one way, a second and faster pole.
inline void propose(DecayPart /*entry*/, Proposer& to) {
  constexpr double fastest_decay = 0.3;  // in a step: time constants from 3 steps to 200
  constexpr double decay_ratio = 1.8;
  constexpr double fastest_rise = 2.5;  // and down to 0.1
  constexpr double rise_ratio = 1.6;
  constexpr double least_separation = 2;  // of their rates, so that the poles start apart
  constexpr double peak_loss = 1.3;       // by the decay during a rise ten times as fast
  if (to.wanted != Neighbourhood::edits) return;
  const Model& model = to.leader();
  const double step = to.scales.step;
  if (may_change_main(to) && !is_constant(model.law) && model.is_first_derivative())
    to.edit(geometric_grid(decay_ratio, [&](double x) {
      return with_operator(model, {-fastest_decay * x / step}, to.scales.centre);
    }));
  if (!to.given.choose_parts || direction_of(model.law) == 0 || !model.has_level() ||
      model.poles.size() > 1 || to.given.law.scale ||
      (!to.context.main_is_open() && to.given.has_pole_guess))
    return;
  to.edit(geometric_grid(rise_ratio, [&](double x) {
    Model guess = model;
    const double rate =
        std::max(fastest_rise * x / step, least_separation * std::abs(model.poles[0]));
    guess.poles.emplace_back(-rate);
    *guess.law.scale *= peak_loss * rate;
    return guess;
  }));
}

}  // namespace saltus::detail
