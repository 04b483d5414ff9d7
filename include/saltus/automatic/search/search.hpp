#pragma once

#include <algorithm>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <saltus/automatic/read/regressors.hpp>
#include <saltus/automatic/search/coordinate_ascent.hpp>
#include <saltus/automatic/search/cycle_edits.hpp>
#include <saltus/automatic/search/edits.hpp>
#include <saltus/detail/numerics/parallel.hpp>

namespace saltus::detail {

/// The search for a model. Its one criterion is the evidence: a model's prior, times the
/// probability that it gives the data with its jumps, outliers and parameters summed out.
///
/// It starts from jumps alone and from jumps beside a wander. If that explains something, it also
/// starts from each other background that could pass for jumps. Then it fits every edit of the
/// leader, until none has more evidence.
class Search {
 public:
  /// Models are fitted to `samples`, which may be a subset of a trace. Cycles are sought in an
  /// `unbroken` stretch of it, since regular gaps would make aliases.
  Search(const ChoiceContext& context, const Samples& samples, const Samples& unbroken)
      : context_(context),
        given_(context.given),
        fitter_(context, samples),
        unbroken_(context, unbroken),
        editor_(given_, laws_for(given_.law, context.options.laws), context.scales),
        ascent_(context, fitter_, editor_.main_is_open()) {}

  /// Every model that was fitted, the best first. With a model to go on from, that is the start.
  std::vector<FittedCandidate> run(const Model* from = nullptr) && {
    constexpr int most_rounds = 10;  // a cap on the work
    from == nullptr ? fit_starts() : fit_all({{.guesses = {*from}, .starts_from_posterior = true}});
    for (int round = 0;
         round < most_rounds && work_ < context_.budget.search_work && fitted_[0].failure.empty();
         ++round) {
      const double before = fitted_[0].evidence;
      fit_all(edits_of(fitted_[0]));
      if (!(fitted_[0].evidence > before)) retry_without_pulses();
      if (!(fitted_[0].evidence > before)) retry_without_bursts();
      if (!(fitted_[0].evidence > before)) retry_beside_cycles();
      if (!(fitted_[0].evidence > before)) retry_as_wander();
      if (!(fitted_[0].evidence > before)) break;
    }
    return std::move(fitted_);
  }

  /// The best of the starts alone.
  FittedCandidate screening_fit() && { return fit_starts(), std::move(fitted_[0]); }

 private:
  void fit_starts() {
    const Guesses own = first_guesses();
    sum_model(own[0], false);  // refuses what is wrong in the user's own values
    std::vector<Trial> trials = first_starts(own);
    add_modal_starts(own[0], trials);
    fit_all(std::move(trials));
    if (may_have_background()) fit_all(second_starts(own));
  }

  struct Trial {
    Guesses guesses;
    Indicators indicators{};
    /// The least that the log-likelihood given the set of indicators and the log prior must add up
    /// to.
    double to_beat = -infinity;
    bool needs_jump = false;
    bool is_simpler = false;             ///< Than the leader, whose jumps it takes.
    bool starts_from_posterior = false;  ///< Of its guess, in place of the set of indicators.
  };

  [[nodiscard]] Trial start_from(Guesses guesses) const {
    const bool is_alone = guesses[0].parts.empty() && guesses[0].is_first_derivative();
    Indicators first = ascent_.first_indicators(guesses[0], is_alone);
    return {std::move(guesses), std::move(first)};
  }

  [[nodiscard]] Guesses first_guesses() const {
    Guesses own = editor_.first_guesses(editor_.allows(LawKind::poisson) ? LawKind::poisson
                                                                         : editor_.laws()[0]);
    find_open_periods(own);
    if (has_modes(given_.noise) && given_.noise.modes.empty())
      own = {with_modes(own[0], guess_modes())};
    for (Model& guess : own) {
      if (context_.profile_penalty) guess.noise.variation = Variation::noise;
    }
    return own;
  }

  [[nodiscard]] ModeGuess guess_modes() const {
    const TraceScales& scales = context_.scales;
    constexpr double least_share = 0.01;  // of the roughness; a margin above ties
    return {less_regressors(fitter_.likelihood().samples()),
            std::max(scales.rounding, least_share * scales.roughness)};
  }

  [[nodiscard]] Model with_modes(const Model& model, const ModeGuess& guess) const {
    Model modal = editor_.with_noise_law(model, NoiseKind::modes);
    modal.noise.modes = guess.modes, modal.noise.variation = given_.noise.variation;
    if (!given_.noise.sd) modal.noise.sd = guess.sd / context_.scales.level;
    for (Mode& mode : modal.noise.modes)
      mode.shift *= guess.sd / context_.scales.level / *modal.noise.sd;
    return modal;
  }

  /// A leader would take changes of mode for steps or for its noise, and so never propose modes.
  void add_modal_starts(const Model& model, std::vector<Trial>& trials) const {
    constexpr double fewest = 24;  // values, which seldom pay for a mode
    const NoiseModel& noise = given_.noise;
    if (!given_.choose_parts || !is_open(noise) || noise.sd || noise.has_instrument() ||
        fitter_.count() < fewest ||
        !(editor_.has_spikes() ||
          ModeGuess::may_be_needed(less_regressors(fitter_.likelihood().samples()))))
      return;
    if (const ModeGuess guess = guess_modes(); guess.is_plain)
      trials.push_back(start_from({with_modes(model, guess)}));
  }

  /// With outliers and without, since a short pulse passes for them; and likewise in steady noise,
  /// since a burst of pulses passes for a rough stretch.
  [[nodiscard]] std::vector<Trial> first_starts(const Guesses& own) const {
    std::vector<Trial> trials = starts_beside(own[0], true);
    trials.push_back(start_from(own));
    if (editor_.has_spikes())
      trials.push_back(start_from({editor_.with_noise_law(own[0], NoiseKind::gaussian)}));
    if (context_.profile_penalty) {
      Model steady = editor_.with_noise_law(
          own[0], editor_.has_spikes() ? NoiseKind::gaussian : own[0].noise.kind);
      steady.noise.variation = Variation::none;
      trials.push_back(start_from({steady}));
    }
    return trials;
  }

  /// Whether a wander leads, or has stood in for some of the leader's jumps.
  [[nodiscard]] bool may_have_background() const {
    return std::ranges::any_of(fitted_, [&](const FittedCandidate& one) {
      return one.model.parts.size() > given_.parts.size() &&
             (&one == fitted_.data() ||
              one.indicators.jumps.size() < fitted_[0].indicators.jumps.size());
    });
  }

  /// A few jumps alone may have been held back by false ones, so they start again from none.
  [[nodiscard]] std::vector<Trial> second_starts(const Guesses& own) {
    std::vector<Trial> trials = starts_beside(own[0], false);
    if (editor_.main_is_open() && given_.parts.empty() && context_.scales.may_be_filtered()) {
      Model steady = own[0];
      steady.noise.variation = given_.noise.variation;
      trials.push_back(start_from(editor_.with_part(steady, Editor::shaping(true))));
    }
    const auto alone =
        std::ranges::find(fitted_, given_.parts.size(),
                          [](const FittedCandidate& one) { return one.model.parts.size(); });
    constexpr double most_held_back = 10;  // nats, by a false pulse or two
    if (alone != fitted_.end() && alone != fitted_.begin() &&
        alone->evidence > fitted_[0].evidence - most_held_back) {
      trials.emplace_back(start_from(own)).indicators.jumps.clear();
      tried_.erase(structure_of(own[0]));
    }
    return trials;
  }

  /// Beside a wander, or else beside each other background that diffuses. Where the roughness
  /// changes, that may be the background's too.
  [[nodiscard]] std::vector<Trial> starts_beside(const Model& model, bool wander) const {
    std::vector<Trial> trials;
    for (const PartModel& part : Editor::backgrounds_for(model)) {
      if (!given_.choose_parts || descriptor_of(part).drive != Drive::diffusion ||
          (part.kind == Editor::wander().kind) != wander)
        continue;
      trials.push_back(start_from(editor_.with_background(model, part)));
      if (!context_.profile_penalty || is_noise(part)) continue;
      trials.push_back(trials.back());
      for (Model& guess : trials.back().guesses) guess.noise.variation = Variation::all;
    }
    return trials;
  }

  /// The two jumps of a pulse hold each other in place, so that no placement makes outliers of it.
  void retry_without_pulses() {
    Trial trial{{fitted_[0].model}, fitted_[0].indicators};
    // Samples, as for a shock. Modes were told with the jumps summed out, and so were no pulses.
    constexpr Index longest = 10;
    if (trial.indicators.inflations.empty() || has_modes(trial.guesses[0].noise) ||
        !trial.indicators.take_pulses_for_outliers(longest))
      return;
    tried_.erase(structure_of(trial.guesses[0]));
    fit_all({trial});
  }

  /// Likewise the jumps of a burst, and the poles of the response that they make up for; or the
  /// slight jumps by which the start among modes has followed a background.
  void retry_without_bursts() {
    Trial trial{{fitted_[0].model}, fitted_[0].indicators};
    const Model& model = trial.guesses[0];
    const bool is_shaped = std::ranges::any_of(model.parts, shapes_main);
    if (!is_shaped && (!has_modes(model.noise) || model.parts.empty())) return;
    std::vector<Jump>& jumps = trial.indicators.jumps;
    const std::size_t before = jumps.size();
    trial.indicators.join_runs(Index(fitter_.count()));
    const double slight = is_shaped ? 0.1 : 1;  // of their mean square
    std::erase_if(jumps, [&](const Jump& jump) {
      return square(jump.size) < slight * trial.indicators.jump_variance;
    });
    if (3 * jumps.size() > 2 * before) return;
    tried_.erase(structure_of(trial.guesses[0]));
    fit_all({trial});
  }

  /// Before a strong cycle is in the model, it passes for noise that rings, which then hides the
  /// steps.
  void retry_beside_cycles() {
    Model model = first_guesses()[0];
    bool rings = false;
    for (const PartModel& part : std::span(fitted_[0].model.parts).subspan(given_.parts.size())) {
      if (descriptor_of(part).has_harmonics) model.parts.push_back(part);
      rings = rings || (descriptor_of(part).settles && part.poles.size() > 1);
    }
    if (!rings || model.parts.size() == given_.parts.size()) return;
    Trial trial = start_from({model});
    trial.indicators.jumps.clear();
    tried_.erase(structure_of(model));
    fit_all({trial});
  }

  /// Many jumps that follow a wander hold each other in place, and leave it nothing to explain.
  void retry_as_wander() {
    constexpr std::size_t fewest = 5;  // jumps; a placement can drop fewer one by one
    const FittedCandidate& leader = fitted_[0];
    if (!editor_.main_is_open() || !leader.model.is_first_derivative() || wanders(leader.model) ||
        leader.indicators.jumps.size() < fewest || !may_have_background())
      return;
    Trial trial{editor_.with_background(leader.model, Editor::wander()), leader.indicators};
    trial.indicators.jumps.clear();
    tried_.erase(structure_of(trial.guesses[0]));
    fit_all({trial});
  }

  /// A cycle that the user asked for without a period gets the strongest that is left.
  void find_open_periods(Guesses& guesses) const {
    const auto is_free = [](const PartModel& part) {
      return descriptor_of(part).has_harmonics && !part.period;
    };
    std::vector<double> known;
    for (std::size_t k = 0; k < given_.parts.size(); ++k) {
      if (!is_free(given_.parts[k])) continue;
      Model others = guesses[0];
      std::erase_if(others.parts, is_free);
      const double frequency =
          unbroken_.periodogram_of(editor_.with_loose_wander(others)).highest(known).frequency;
      if (frequency == 0) refuse("there are too few values to find a period; give it");
      known.push_back(frequency);
      for (Model& guess : guesses) guess.parts[k].period = 1 / frequency;
    }
  }

  /// An edit of the background starts from the leader's jumps and outliers, and must do about as
  /// well given those. Any other can only be held to the leader's evidence, which no likelihood
  /// given a set of indicators is below.
  [[nodiscard]] std::vector<Trial> edits_of(const FittedCandidate& leader) const {
    // In nats: a model this far behind has a seventh of the leader's weight.
    const double reach = context_.options.thorough ? infinity : 2;
    const Model& model = leader.model;
    std::vector<Guesses> edits = editor_.edits(model, context_.profile_penalty.has_value());
    add_cycle_edits(unbroken_.periodogram_of(model), model, given_, context_.scales, edits);
    std::vector<Trial> trials;
    for (Guesses& guesses : edits) {
      Trial trial{std::move(guesses), leader.indicators, leader.evidence - reach};
      const Model& edited = trial.guesses[0];
      if (edited.poles.size() != model.poles.size() || (edited.law.rate && !model.law.rate)) {
        const double size = edited.law.sigma.value_or(edited.law.scale.value_or(0));
        trial.indicators.jump_variance = square(size), trial.to_beat = -infinity;
        if (is_kinks(edited) || is_kinks(model)) trial.indicators.jumps.clear();
        trial.needs_jump = edited.law.rate.has_value();
      } else if (edited.noise.kind != model.noise.kind) {
        trial.to_beat = -infinity;
        trial.starts_from_posterior =
            model.law.jumps == JumpKind::sized && !has_outliers(edited.noise);
      } else if (edited.noise.modes.size() != model.noise.modes.size()) {
        trial.to_beat = -infinity, trial.indicators.take_pulses_for_outliers(1);
      } else if (CoordinateAscent::suits(model) &&
                 edited.law.rate.has_value() == model.law.rate.has_value()) {
        // Fewer parameters may also save what the leader's cost.
        const bool is_simpler = structure_cost(edited) <= structure_cost(model);
        trial.is_simpler = structure_cost(edited) < structure_cost(model);
        trial.to_beat = leader.log_likelihood - structure_cost(model) - reach +
                        (is_simpler ? leader.log_occam : 0);
      }
      trials.push_back(std::move(trial));
    }
    for (Guesses& guesses :
         editor_.shapings(model, leader.indicators.burst_gap(Index(fitter_.count())) > 0)) {
      Indicators first = model.law.rate && model.is_first_derivative()
                             ? leader.indicators
                             : ascent_.first_indicators(guesses[0], false);
      first.join_runs(Index(fitter_.count()));
      trials.push_back({std::move(guesses), std::move(first)});
    }
    return trials;
  }

  [[nodiscard]] double structure_cost(const Model& model) const {
    return -context_.log_prior(model, fitter_.count());
  }

  [[nodiscard]] FittedCandidate fit(const Trial& trial) const {
    constexpr double negligible_rise = 0.15;  // nats
    constexpr int most_iterations = 25;       // a cap on the work; the winner is polished later
    if (CoordinateAscent::suits(trial.guesses[0]))
      return ascent_.fit(trial.guesses,
                         trial.starts_from_posterior ? ascent_.likely_indicators(trial.guesses[0])
                                                     : trial.indicators,
                         trial.to_beat + structure_cost(trial.guesses[0]), trial.needs_jump);
    return fitter_.refine(
        {fitter_.best_of(trial.guesses)},
        {.negligible_rise = negligible_rise, .iterations = most_iterations, .assumed_rise = 0},
        trial.to_beat);
  }

  /// What tells one model from another, apart from its values and its kind of jumps.
  [[nodiscard]] std::string structure_of(Model model) const {
    sort_stably(model.parts, [](const PartModel& part) { return int(part.kind); });
    model.law.jumps = {};
    std::string name = concatenate(candidate_name(model), model.poles.size());
    for (const PartModel& part : model.parts)
      name += part.period ? concatenate(" ", std::lround(context_.scales.span / *part.period)) : "";
    return name;
  }

  static double states_of(const Model& model) {
    auto states = double(model.poles.size());
    for (const PartModel& part : model.parts)
      states +=
          double(std::max({poles_of(part).size(), 2 * part.harmonics.size(), std::size_t(1)}));
    return states;
  }

  /// Of the structures that are new, and keeps the best fit of each.
  void fit_all(std::vector<Trial> trials) {
    std::erase_if(trials, [&](const Trial& trial) {
      const std::string structure = structure_of(trial.guesses[0]);
      // What a simpler model lacked may have been the leader's jumps, and not its parts.
      const auto had_other_jumps = [&](const FittedCandidate& one) {
        return structure_of(one.model) == structure &&
               !std::ranges::equal(one.indicators.jumps, trial.indicators.jumps, {}, &Jump::row,
                                   &Jump::row);
      };
      return !tried_.insert(structure).second &&
             !(trial.is_simpler && std::ranges::any_of(fitted_, had_other_jumps));
    });
    for (const Trial& trial : trials) work_ += square(states_of(trial.guesses[0]));
    const Index first = std::ssize(fitted_);
    fitted_.resize(fitted_.size() + trials.size());
    parallel_for(std::ssize(trials), thread_count(context_.options.threads),
                 [&](Index k, int /*worker*/) {
                   fitted_[first + k] =
                       attempt(context_, trials[k].guesses[0], [&] { return fit(trials[k]); });
                 });
    // A model that lost its jumps has become another.
    for (Index k = 0; k < std::ssize(trials); ++k) {
      if (trials[k].guesses[0].law.kind == fitted_[first + k].model.law.kind) continue;
      tried_.erase(structure_of(trials[k].guesses[0]));
      tried_.insert(structure_of(fitted_[first + k].model));
    }
    rank(fitted_);
    std::set<std::string> ranked;
    std::erase_if(fitted_, [&](const FittedCandidate& one) {
      return !ranked.insert(structure_of(one.model)).second;
    });
  }

  const ChoiceContext& context_;
  const Model& given_;
  ModelFitter fitter_, unbroken_;
  Editor editor_;
  CoordinateAscent ascent_;
  std::set<std::string> tried_;
  std::vector<FittedCandidate> fitted_;
  double work_ = 0;  // see `WorkBudget::search_work`
};

}  // namespace saltus::detail
