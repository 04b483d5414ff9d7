#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <string>
#include <vector>

#include <saltus/automatic/results.hpp>
#include <saltus/detail/events/lumps.hpp>
#include <saltus/estimators/detail/prominence.hpp>

/// The last stage of a list. A jump that is real to the model may still be a move of the kind that
/// the trace makes all the time, and its probability is that it is not.
namespace saltus::detail {

/// The doubts that a trace's model leaves of its events.
struct Doubts {
  /// Whether the search chose a background, whose Gaussian tails are then only an assumption.
  bool may_have_lumps = false;
  double misfit = 0;  ///< See `misfit_of`.
  /// Whether its events were held against the trace already, as moves that stand out.
  bool is_empirical = false;
  /// Crowded steps of one size are usual, but keep away from 0 as no background does.
  bool has_typical_size = false;
};

/// What is known of an event beside its probability.
struct Standing {
  double score;  ///< See `score_of`.
  Salience salience;
  Doubts doubts;

  /// A crowd of jumps inflates their sds, but not the usual moves.
  [[nodiscard]] double clarity() const { return std::max(score, salience.mean); }
};

inline double usual_probability() { return DenoiseOptions{}.events->least_probability; }

/// The classes are found from the events that are listed by default, whichever are asked for.
inline EventOptions before_calibration(const EventOptions& options) {
  return {.least_probability = std::min(options.least_probability, usual_probability()),
          .merge = options.merge,
          .least_percent = options.least_percent};
}

/// The empirical null: how probably a move of this mean salience is one of the usual.
inline double probability_of_usual(double salience) {
  // Set on the labelled series, where 2.5 to 4 serve alike. It is a step of 1.3 sds in white noise.
  constexpr double even = 2.7;
  constexpr double steepness = 6;
  return 1 / (1 + std::pow(salience / even, steepness));
}

/// The same for a kink, by its `Salience::turn`.
inline double probability_of_usual_turn(double score) {
  constexpr double like_a_step = 0.4;  // a choice: even odds at 7 sds
  return probability_of_usual(like_a_step * score);
}

/// Lowers the probabilities of the changes of level and of slope, and sets the prominences. The
/// `events` are in order of time.
template <std::derived_from<Event> E>
void calibrate(std::vector<E>& events, const std::vector<Standing>& standings, const Column& times,
               const EventOptions& options, std::vector<std::string>& notes) {
  // Lumps are no larger than what their background does over a longer time.
  constexpr double usual_wander = 4;
  constexpr double rare_wander = 6;
  std::vector<double> clarities;
  std::vector<double> sharpnesses;
  std::vector<Salience> saliences;
  for (std::size_t k = 0; k < events.size(); ++k) {
    saliences.push_back(standings[k].salience);
    if (!is_of_level(events[k]) || events[k].probability < usual_probability()) continue;
    clarities.push_back(standings[k].clarity()), sharpnesses.push_back(saliences[k].sharpest);
  }
  const PileOfLumps pile(clarities, times.size());
  const GapAboveLumps gap(std::move(sharpnesses));
  Index dropped = 0;
  for (std::size_t k = 0; k < events.size(); ++k) {
    const auto& [score, salience, doubts] = standings[k];
    double kept = 1;
    if (is_kink(events[k])) {
      kept -= std::max(doubts.misfit, double(doubts.may_have_lumps)) *
              probability_of_usual_turn(salience.turn);
    } else if (is_of_level(events[k])) {
      double unusual = 1 - gap.probability_of_lump(salience.sharpest) *
                               ramp(salience.lasting, rare_wander, usual_wander);
      if (!doubts.is_empirical) unusual *= 1 - probability_of_usual(salience.mean);
      if (!doubts.has_typical_size) kept = std::lerp(1, unusual, doubts.misfit);
      if (doubts.may_have_lumps && !doubts.is_empirical)
        kept *= 1 - pile.probability_of_lump(standings[k].clarity());
    }
    double& probability = events[k].probability;
    dropped += Index(probability >= options.least_probability &&
                     probability * kept < options.least_probability);
    probability *= kept;
  }
  set_prominences(events, saliences, times);
  if (dropped > 0)
    notes.push_back(concatenate(dropped, dropped == 1 ? " more jump is" : " more jumps are",
                                " no larger than is usual here, and taken for background; a least "
                                "probability of 0 lists all"));
}

}  // namespace saltus::detail
