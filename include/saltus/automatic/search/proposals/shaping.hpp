#pragma once

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include <saltus/automatic/search/proposal.hpp>

/// What a response and a filter propose: that runs of jumps are single steps, seen through them.
namespace saltus::detail {

/// The leader with steps for its main part, if those may be shaped.
inline std::optional<Model> steps_to_shape(const Proposer& to) {
  if (to.wanted != Neighbourhood::edits) return {};
  const Model& model = to.leader();
  if (!to.context.main_is_open() || model.noise.has_instrument() || has_modes(model.noise) ||
      std::ranges::any_of(model.parts, shapes_main))
    return {};
  return model.law.rate && model.is_first_derivative() ? model : to.with_jumps(model, {0.0});
}

inline void propose_shaped(Guesses guesses, Proposer& to) {
  const bool has_steps = to.leader().law.rate && to.leader().is_first_derivative();
  Proposal& one = has_steps ? to.rearrange(std::move(guesses)) : to.start(std::move(guesses));
  one.indicators.main_part().join_runs(to.samples().size());
}

/// The jumps of a burst hold each other in place, and with them whatever they make up for. This
/// joins each run, and drops the jumps below a share of their mean square.
inline void propose_fewer_jumps(double least_share, Proposer& to) {
  JumpSet set = to.leaders_jumps();
  set.join_runs(to.samples().size());
  std::erase_if(set.jumps,
                [&](const Jump& jump) { return square(jump.size) < least_share * set.variance; });
  if (3 * set.jumps.size() <= 2 * to.leaders_jumps().jumps.size())
    to.rearrange({to.leader()}, "no bursts").indicators.main_part() = std::move(set);
}

inline void propose(ResponsePart /*entry*/, Proposer& to) {
  constexpr double slight = 0.1;  // of the jumps' mean square
  if (to.wanted == Neighbourhood::rearrangements &&
      std::ranges::any_of(to.leader().parts, shapes_main))
    propose_fewer_jumps(slight, to);
  const std::optional<Model> model = steps_to_shape(to);
  if (!model || to.leaders_jumps().burst_gap(to.samples().size()) == 0) return;
  const auto added = std::span(model->parts).subspan(to.given.parts.size());
  if (const auto noise = std::ranges::find_if(added, is_noise);
      noise == added.end() || noise->poles.size() == 1)
    propose_shaped(to.with_part(*model, Guesser::shaping(false)), to);
}

/// Steps may have passed through the poles of the correlated noise.
inline void propose(FilterPart /*entry*/, Proposer& to) {
  if (to.wanted == Neighbourhood::backgrounds && to.may_have_background() &&
      to.context.main_is_open() && to.given.parts.empty() && to.scales.may_be_filtered()) {
    Model steady = to.own[0];
    steady.noise.variation = to.given.noise.variation;
    to.start(to.with_part(steady, Guesser::shaping(true)));
  }
  std::optional<Model> model = steps_to_shape(to);
  if (!model) return;
  const auto added = std::span(model->parts).subspan(to.given.parts.size());
  if (const auto noise = std::ranges::find_if(added, is_noise); noise != added.end())
    noise->kind = Guesser::shaping(true).kind, propose_shaped({*model}, to);
}

}  // namespace saltus::detail
