#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <string>
#include <vector>

#include <saltus/automatic/detail/cycle_edits.hpp>
#include <saltus/automatic/detail/jump_edits.hpp>
#include <saltus/automatic/detail/model_fitter.hpp>
#include <saltus/detail/numerics/parallel.hpp>

namespace saltus::detail {

/// A stepwise search for the parts, by BIC.
///
/// From the best of a few starts, each round fits every edit of the leader from the leader's own
/// values. Edits that fell far short are not tried again until nothing else helps.
class PartSearch {
 public:
  /// Models are fitted to `samples`, which may be a subset of a trace. Cycles are sought in an
  /// `unbroken` stretch of it, since regular gaps would make aliases.
  PartSearch(const ChoiceContext& context, const Samples& samples, const Samples& unbroken)
      : context_(context),
        given_(context.given),
        options_(context.options),
        scales_(context.scales),
        fitter_(context, samples),
        unbroken_(context, unbroken),
        editor_(given_, laws_for(given_.law, options_.laws), scales_),
        work_limit_(context.meter.total() + context.pace.stage_work) {}

  /// The best model of each line of search, the best first.
  std::vector<Contender> run() {
    std::vector<LawKind> laws = laws_for(given_.law, options_.laws);
    const LawKind first = editor_.allows(LawKind::poisson) ? LawKind::poisson : laws[0];
    std::erase(laws, first);
    std::vector<Edit> alone{Edit::start(first_guesses(first))};
    for (const LawKind law : laws) alone.push_back(Edit::start(first_guesses(law)));
    const Model rare = fitter_.best_of(alone[0].guesses);

    std::vector<Contender> finalists;
    if (given_.choose_parts) finalists.push_back(best_start(rare));
    std::vector<Contender> singles =
        fit_all({alone[0]}, finalists.empty() ? infinity : finalists[0].score + within_two_edits);
    // Frequent jumps alone are a rival to a background, and no place to build one from.
    const bool is_rare = !(singles[0].model.law.rate > scales_.most_rate());
    if (finalists.empty() || (is_rare && singles[0].score < finalists[0].score))
      finalists = std::exchange(singles, {});
    if (finalists[0].failure.empty()) finalists[0] = descend(finalists[0], {});

    const double best = std::min(finalists[0].score, singles.empty() ? infinity : singles[0].score);
    for (Contender& other : fit_all({alone.begin() + 1, alone.end()}, best + within_two_edits))
      singles.push_back(std::move(other));
    std::ranges::sort(singles, {}, &Contender::score);
    for (const Contender& single : singles) {
      const double to_beat = std::min(best, singles[0].score);
      finalists.push_back(
          single.score < to_beat + within_two_edits ? change_noise_only(single, to_beat) : single);
    }
    std::ranges::sort(finalists, {}, &Contender::score);
    if (context_.profile_charge && finalists[0].failure.empty()) add_varying(rare, finalists);
    return finalists;
  }

  /// Goes on from a model that was chosen on fewer samples, with the edits that more could justify.
  Contender widen(const Model& model) {
    const bool never_rests = model.law.kind > LawKind::poisson;
    const Contender leader = fit_all({Edit::start({model})}, infinity)[0];
    return never_rests || !leader.failure.empty()
               ? leader
               : descend(leader, {EditKind::drift, EditKind::wander, EditKind::curve,
                                  EditKind::cycle, EditKind::harmonics, EditKind::steps,
                                  EditKind::new_red, EditKind::contaminated_noise});
  }

  [[nodiscard]] const std::vector<Candidate>& candidates() const { return candidates_; }
  /// Whether edits were left untried for want of work.
  [[nodiscard]] bool was_cut_short() const { return was_cut_short_; }

 private:
  /// An edit that misses by less than this, in BIC, may succeed once another has been made.
  static constexpr double near_miss = 4;
  /// A single process this near to the best may yet win by two changes of its noise.
  static constexpr double within_two_edits = 2 * near_miss;
  /// A margin, in BIC: an edit that adds no part and loses this much is not tried again.
  static constexpr double pruning_miss = 300;
  /// A cap on the work, and so on the edits that one descent can make.
  static constexpr int most_rounds = 14;

  /// A cycle that the user asked for without a period gets the strongest that is left.
  [[nodiscard]] std::vector<Model> first_guesses(LawKind law) const {
    std::vector<Model> guesses = editor_.first_guesses(law);
    std::vector<double> known;
    for (std::size_t k = 0; k < given_.parts.size(); ++k) {
      if (given_.parts[k].kind != PartKind::cycle || given_.parts[k].period) continue;
      Model others = guesses[0];
      std::erase_if(others.parts, [](const PartModel& part) {
        return part.kind == PartKind::cycle && !part.period;
      });
      const double frequency =
          unbroken_.periodogram_of(editor_.with_wander(others)).highest(known).frequency;
      if (frequency == 0) refuse("there are too few values to find a period; give it");
      known.push_back(frequency);
      for (Model& guess : guesses) guess.parts[k].period = 1 / frequency;
    }
    return guesses;
  }

  /// Alone, jumps explain every background badly but tolerably, so they start rare beside each.
  /// Cycles are found first, beside a wander, since correlated noise could mimic them.
  Contender best_start(Model rare) {
    const bool may_wander = Editor::may_wander(rare);
    Contender best = fit_all(
        {Edit::start(may_wander ? editor_.with_trend(rare, PartKind::wander) : std::vector{rare})},
        infinity)[0];
    if (!best.failure.empty()) return best;
    best = descend(best, {EditKind::cycle, EditKind::harmonics});
    for (std::size_t k = rare.parts.size(); k < best.model.parts.size(); ++k) {
      if (best.model.parts[k].kind == PartKind::cycle) rare.parts.push_back(best.model.parts[k]);
    }
    std::vector<Edit> starts;

    if (!has_part(rare, PartKind::curve) && !has_part(rare, PartKind::drift) &&
        rare.poles.size() == 1)
      starts.push_back(Edit::start(editor_.with_trend(rare, PartKind::curve)));
    constexpr int filter_order = 3;  // for smooth data; a choice, one edit from the highest
    if (!has_part(rare, PartKind::red))
      starts.push_back(Edit::start(editor_.with_red(rare, scales_.is_smooth() ? filter_order : 1)));
    for (const Contender& start : fit_all(starts, best.score))
      best = start.score < best.score ? start : best;
    return best;
  }

  /// A changing level is weighed once the best steady model is known, since from the start it can
  /// pass for anything. That model may have bent itself to the change, so a fresh start is made
  /// too.
  void add_varying(Model rare, std::vector<Contender>& finalists) {
    constexpr double within_reach = 30;  // in BIC: about what a fresh start gains by its edits
    constexpr double mild = 2.5;  // between the calmest and the roughest; no model bends to less
    const auto [calmest, roughest] =
        std::ranges::minmax(fitter_.likelihood().samples().column(&Sample::gain));
    weighs_profile_ = true;
    rare.noise.variation = Variation::noise;
    Contender best = change_noise_only(finalists[0], infinity);
    if (given_.choose_parts) {
      const Contender fresh =
          roughest > mild * calmest ? change_noise_only(best_start(rare), infinity) : Contender{};
      if (varies(best.model.noise) && best.model.law.kind <= LawKind::poisson)
        best = descend(best, {});
      if (fresh.score < best.score + within_reach &&
          candidate_name(fresh.model) != candidate_name(best.model))
        finalists.push_back(descend(fresh, {}));
    }
    finalists.push_back(best);
    std::ranges::sort(finalists, {}, &Contender::score);
  }

  /// Jumps that turn out to be background give way to a Gaussian part.
  [[nodiscard]] Contender fit_one(const std::vector<Model>& guesses, double score_to_beat) const {
    constexpr double negligible_gain = 0.15;  // nats: 0.3 in BIC, small beside a near miss
    constexpr int most_iterations = 25;       // a cap on the work; the winner is polished later
    // A gain that is negligible on the first subset is so, in proportion, on a longer one.
    const bool screens = context_.pace.screens;
    const SearchLimits limits{
        .negligible_gain = negligible_gain *
                           std::max(1.0, fitter_.count() / double(context_.pace.choosing_length)),
        .iterations = most_iterations,
        .assumed_gain = screens ? 0.0 : SearchLimits::usual_assumed_gain};
    const auto fit = [&](const std::vector<Model>& starts) {
      return fitter_.refine(fitter_.best_of(starts), limits, score_to_beat);
    };
    Contender result = fit(guesses);
    if (result.score > score_to_beat || !editor_.jumps_are_background(result.model)) return result;
    return fit(editor_.with_gaussian_for_jumps(result.model));
  }

  std::vector<Contender> fit_all(const std::vector<Edit>& edits, double score_to_beat) {
    std::vector<Contender> results(edits.size());
    parallel_for(std::ssize(edits), thread_count(options_.threads), [&](Index k, int /*worker*/) {
      try {
        results[k] = fit_one(edits[k].guesses, score_to_beat);
      } catch (const std::range_error& error) {
        results[k] = {.model = edits[k].guesses[0], .failure = error.what()};
      }
    });
    for (const Contender& result : results) {
      candidates_.push_back(
          {candidate_name(result.model), result.score, result.converged, result.failure});
    }
    return results;
  }

  Contender change_noise_only(Contender leader, double score_to_beat) {
    constexpr int rounds = 2;  // Student's noise is two edits from the Gaussian
    for (int round = 0; round < rounds; ++round) {
      std::vector<Edit> edits = editor_.edits(leader.model);
      if (weighs_profile_) add_variation_edits(leader.model, edits);
      std::erase_if(edits, [](const Edit& edit) { return !edit.changes_noise_only(); });
      std::vector<Contender> results =
          fit_all(edits, std::min(leader.score, score_to_beat + near_miss));
      if (results.empty() ||
          !(std::ranges::min(results, {}, &Contender::score).score < leader.score))
        break;
      leader = std::ranges::min(results, {}, &Contender::score);
    }
    return leader;
  }

  /// The edits of a model that are worth a fit; none leads back to the `previous` one.
  [[nodiscard]] std::vector<Edit> edits_of(const Model& model, const std::vector<EditKind>& only,
                                           const std::string& previous) const {
    std::vector<Edit> edits = editor_.edits(model);
    add_jump_edits(model, given_, editor_, scales_, edits);
    if (weighs_profile_) add_variation_edits(model, edits);
    const Periodogram periodogram = unbroken_.periodogram_of(model);
    add_cycle_edits(periodogram, model, given_, scales_, edits);
    // Correlated noise has two parameters to pay for, and a slow start. It needs some colour in the
    // errors: half of that price, since the other parts' parameters have taken up some.
    constexpr double least_colour = 0.5;  // of the price, which is log n nats
    const bool is_white =
        context_.pace.screens && periodogram.colour() < least_colour * std::log(fitter_.count());
    std::erase_if(edits, [&](const Edit& edit) {
      return candidate_name(edit.guesses[0]) == previous ||
             (is_white && edit.kind == EditKind::new_red) ||
             (!only.empty() && std::ranges::count(only, edit.kind) == 0);
    });
    return edits;
  }

  /// With `only`, tries just the edits of those kinds.
  Contender descend(Contender leader, const std::vector<EditKind>& only) {
    std::map<std::string, bool> fell_short;  // by name, at the edit's last trial on any leader
    // Kinks and decays can pass for other backgrounds, so they wait until those have been tried.
    const auto is_deferred = [&](const Edit& edit) {
      const auto trial = fell_short.find(edit.name);
      return trial != fell_short.end()
                 ? trial->second
                 : edit.kind == EditKind::kinks || edit.kind == EditKind::decay;
    };
    std::set<std::string> pruned;      // edits that took away what the data plainly need
    std::set<std::string> tried_here;  // edits of this leader
    std::string previous;              // the leader before this one, to which no edit need return
    std::vector<Edit> all;
    for (int round = 0; round < most_rounds; ++round) {
      if (tried_here.empty()) all = edits_of(leader.model, only, previous);
      std::erase_if(all, [&](const Edit& edit) {
        return tried_here.contains(edit.name) || pruned.contains(edit.name);
      });
      std::vector<Edit> edits = all;
      std::erase_if(edits, is_deferred);
      if (edits.empty()) edits = all;
      if (edits.empty()) break;
      if (context_.meter.total() > work_limit_) {
        // Edits that have failed before seldom succeed, so leaving only those is no news.
        was_cut_short_ = was_cut_short_ || !is_deferred(edits[0]);
        break;
      }
      const std::vector<Contender> results = fit_all(edits, leader.score);
      for (std::size_t k = 0; k < edits.size(); ++k) {
        tried_here.insert(edits[k].name);
        fell_short[edits[k].name] = !(results[k].score < leader.score + near_miss);
        if (results[k].score > leader.score + pruning_miss &&
            results[k].model.parts.size() <= leader.model.parts.size())
          pruned.insert(edits[k].name);
      }

      const Contender& best = *std::ranges::min_element(results, {}, &Contender::score);
      if (!(best.score < leader.score)) continue;
      previous = candidate_name(std::exchange(leader, best).model);
      tried_here.clear();
    }
    return leader;
  }

  const ChoiceContext& context_;
  const Model& given_;
  const ChoiceOptions& options_;
  const TraceScales& scales_;
  ModelFitter fitter_, unbroken_;
  Editor editor_;
  double work_limit_;
  bool was_cut_short_ = false, weighs_profile_ = false;
  std::vector<Candidate> candidates_;
};

}  // namespace saltus::detail
