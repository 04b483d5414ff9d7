#pragma once

#include <algorithm>
#include <cmath>
#include <iterator>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <saltus/automatic/read/reading.hpp>
#include <saltus/automatic/search/budget.hpp>
#include <saltus/automatic/search/plausible_models.hpp>
#include <saltus/automatic/search/reporting.hpp>
#include <saltus/automatic/search/search.hpp>
#include <saltus/detail/trace/subsets.hpp>

/// The choice of a model: the one place where it is made.
namespace saltus::detail {

class Chooser {
 public:
  Chooser(const Model& given, const Observations<>& data, const ChoiceOptions& options,
          ProcessFitter fitter, Index most_parts, const WorkBudget& budget,
          const Preparation& prepare)
      : data_(data),
        options_(options),
        fitter_(std::move(fitter)),
        most_parts_(most_parts),
        budget_(budget),
        is_prepared_(bool(prepare)),
        reading_(given, data, options, prepare,
                 [&](const Model& model, const Samples& samples, std::optional<double> penalty) {
                   ChoiceContext context(model, samples, options);
                   context.profile_penalty = penalty, context.budget = budget;
                   return Search(context, samples, samples).run(Neighbourhood::backgrounds)[0];
                 }) {}

  Chosen choose() && {
    const Samples& samples = reading_.samples;
    // Steps of one size would need a very fine lattice.
    const bool has_no_parts =
        samples.size() < usual_budget.least_for_parts && given_.law.jumps != JumpKind::sized;
    const bool is_single = !is_prepared_ && !is_sum(given_) && !reading_.profile_penalty &&
                           reading_.is_plain() && (!given_.choose_parts || has_no_parts);
    Chosen chosen =
        is_single ? Chosen{with_least_noise(choose_single(samples), samples)} : choose_sum(samples);
    ModelFit& fitted = chosen.fit;
    fitted.model.choose_parts = false;
    if (!multiplies(fitted.model)) fitted.model.noise.multiplies.reset();
    reading_.restore(chosen);
    if (chosen.is_noiseless) std::erase(fitted.at_boundary, reported_name(&NoiseModel::sd));
    add_warnings(fitted);
    return chosen;
  }

 private:
  /// Ties let the likelihood grow without bound as the noise vanishes, but rounding is noise too.
  ModelFit with_least_noise(ModelFit fitted, const Samples& samples) {
    if (given_.noise.sd || !given_.noise.errors.empty()) return fitted;
    const double rounding = rounding_of(samples);
    if (fitted.model.noise.sd >= rounding) return fitted;
    given_.noise.sd = rounding;
    ModelFit raised = choose_single(samples);
    raised.fitted = fitted.fitted;
    raised.warnings.push_back("the noise is held at that of rounding to " +
                              rounded(rounding * std::sqrt(12)) +
                              "; the noise law 'rounded' may suit");
    return raised;
  }

  ModelFit choose_single(const Samples& samples) {
    try {
      return choose_process(given_, Timeline(data_.times(), data_.values(), {}), options_,
                            [this](const Model& model, FitOptions options) {
                              options.work_limit =
                                  options_.exact_samples ? infinity : usual_budget.asked_fit;
                              return fitter_(model, options);
                            });
    } catch (const WorkLimitExceeded& error) {
      given_.choose_parts = false;
      ModelFit fitted = choose_sum(samples).fit;
      fitted.warnings.push_back(
          concatenate(error.what(), ", so the fit is by the approximate one"));
      return fitted;
    }
  }

  /// Noise that has run to its floor may also have passed into a part that never rests.
  static bool is_noiseless(const FittedCandidate& winner, const TraceScales& scales) {
    constexpr double margin = 1.5;  // for a fit that stops short of the floor
    const Model& model = winner.model;
    const double sd = *model.noise.sd * scales.level;
    return model.law.rate.value_or(0) * scales.step < std::numbers::ln2 &&
           !model.noise.has_instrument() && !varies(model.noise) && sd > margin * scales.rounding &&
           contains(winner.at_boundary, reported_name(&NoiseModel::sd)) &&
           (scales.roughness == scales.resolution || (!wanders(model) && !has_noise_part(model)));
  }

  /// A long trace is searched on a part of it, then from that winner on a longer part, where slower
  /// changes show.
  Chosen choose_sum(const Samples& samples) {
    ChoiceContext context(given_, samples, options_);
    context.profile_penalty = reading_.profile_penalty, context.most_parts = most_parts_;
    context.budget = budget_;
    const Samples unbroken = samples.observed_only(context.budget.widening_length);
    const Samples few = telling_subset(samples, context.budget.choosing_length);
    const ModelFitter on_few(context, few);
    std::vector<FittedCandidate> ranked = Search(context, few, unbroken).run();
    if (!std::isfinite(ranked[0].evidence)) refuse_range();
    if (steady_idle_coefficients(ranked[0])) return choose_sum(samples);
    std::vector<FittedCandidate> laws = under_other_laws(context, on_few, ranked[0]);
    FittedCandidate winner = laws[0];
    if (unbroken.size() < samples.size() && samples.trace_count() == 1)
      sharpen_periods(context, samples, unbroken, winner.model);
    const auto length =
        Index(std::min(double(context.budget.widening_length),
                       context.budget.widening_pass / on_few.gradient_work(winner.model)));
    if (few.size() < samples.size() && length > usual_budget.least_widening * few.size() &&
        CoordinateAscent::suits(winner.model)) {
      const Samples more = telling_subset(samples, length);
      if (std::vector<FittedCandidate> wider =
              Search(context, more, unbroken).run(Neighbourhood::rearrangements, &winner.model);
          std::isfinite(wider[0].evidence))
        ranked = std::move(wider), laws = {winner = ranked[0]};
    }
    // The search has given credit for this already; see `log_regularity`.
    if (LawModel& law = winner.model.law;
        given_.choose_parts && law.rate && law.jumps == JumpKind::sized && !law.upward)
      law.upward = upward_share(ranked[0].indicators.main_part().jumps);
    Chosen chosen{.rivals = rivals_of(context, laws[0], ranked),
                  .added_parts = std::ssize(winner.model.parts) - std::ssize(given_.parts)};
    try {
      if (budget_.polishing_pass > 0 &&
          (few.size() < samples.size() || !given_.choose_parts || has_jumping_part(given_)))
        winner = polished(context, winner, samples, on_few.gradient_work(winner.model));
      if (!winner.failure.empty()) refuse_range();
      chosen.fit = reported(context, on_few, winner, samples);
    } catch (const std::range_error& error) {
      if (chosen.added_parts == 0 || context.meter.is_cancelled()) throw;
      most_parts_ = chosen.added_parts - 1;
      chosen = choose_sum(samples);
      chosen.fit.warnings.push_back(failure_warning(candidate_name(winner.model), error.what()));
      return chosen;
    }
    chosen.is_noiseless = is_noiseless(winner, context.scales);
    const auto list = [&](const std::vector<FittedCandidate>& all, std::size_t first) {
      for (const FittedCandidate& one : std::span(all).subspan(first))
        chosen.fit.candidates.push_back({candidate_name(one.model),
                                         chosen.fit.bic + 2 * (all[0].evidence - one.evidence),
                                         one.converged, one.failure});
    };
    if (laws.size() + ranked.size() > 2) list(laws, 0), list(ranked, 1);
    return chosen;
  }

  /// A coefficient that was let jump, and does not, is a plain regressor's again. Returns whether
  /// one was.
  bool steady_idle_coefficients(const FittedCandidate& leader) {
    bool was_idle = false;
    for (std::size_t direction = 0; PartModel & part : given_.parts) {
      direction += std::size_t(jumps(part));
      if (options_.changes.coefficient && reads_column(part) && jumps(part) && !part.rate &&
          direction < leader.indicators.directions.size() &&
          leader.indicators.directions[direction].jumps.empty())
        part.kind = kind_of_regressor(false), was_idle = true;
    }
    return was_idle;
  }

  /// A set of indicators holds only the jumps that show, so it cannot tell whether there are many
  /// more that do not. A winner that is one process meets the laws that have such jumps, each
  /// fitted with its jumps summed out. The best comes first.
  [[nodiscard]] std::vector<FittedCandidate> under_other_laws(const ChoiceContext& context,
                                                              const ModelFitter& fitter,
                                                              const FittedCandidate& winner) const {
    const SearchLimits limits{
        .negligible_rise = 0.1, .iterations = usual_budget.iterations, .assumed_rise = 0};
    const Guesser guesser(context.given, context.scales);
    std::vector<FittedCandidate> all{given_.choose_parts ? winner : fitter.refine(winner, limits)};
    std::vector<Guesses> others;
    Model model = all[0].model;
    if (given_.choose_parts && model.law.rate &&
        (model.parts.empty() || direction_of(model.law) != 0)) {
      others.push_back({model});
      if (model.law.jumps == JumpKind::sized && given_.law.jumps != JumpKind::sized)
        others[0][0].law = {
            .kind = model.law.kind, .sigma = model.law.scale, .rate = model.law.rate};
      // A background may stand for many more, and a fit seldom finds its way from one to the other.
      if (model.parts.size() > given_.parts.size() && model.law.scale && !given_.law.rate &&
          !given_.law.scale) {
        constexpr double more = 10;  // a choice; each is smaller by the root of that
        Model& dense = others.emplace_back(1, model)[0];
        *dense.law.rate *= more, *dense.law.scale /= std::sqrt(more);
      }
    }
    const auto added = std::span(model.parts).subspan(given_.parts.size());
    if (!given_.choose_parts || (model.is_first_derivative() && added.size() == 1 &&
                                 added[0].kind == Guesser::wander().kind)) {
      model.parts.resize(given_.parts.size());
      for (const LawKind law : context.laws) {
        if (given_.choose_parts ? law != LawKind::gaussian : law != model.law.kind)
          others.push_back(guesser.under(model, law));
      }
    }
    all.resize(1 + others.size());
    parallel_for(std::ssize(others), thread_count(options_.threads), [&](Index k, int /*worker*/) {
      all[k + 1] = attempt(context, others[k][0], [&] {
        // Jumps that do not show are an addition, and so is the wander that they stand in for.
        const int additions = model.parts.size() < winner.model.parts.size() ? 2 : 1;
        const double addition = given_.choose_parts ? additions * log_prior_of_addition : 0;
        return fitter.refine({.model = fitter.best_of(others[k]), .regularity = addition}, limits,
                             all[0].evidence);
      });
    });
    rank(all);
    return all;
  }

  /// The winner with a part that explains nothing is only the winner again, and so no rival.
  [[nodiscard]] std::vector<WeightedModel> rivals_of(
      const ChoiceContext& context, const FittedCandidate& winner,
      const std::vector<FittedCandidate>& ranked) const {
    // A rival that jumps costs a posterior, which only on a short trace is cheap.
    constexpr double least_odds = 0.03;
    constexpr double least_costly_odds = 0.15;
    constexpr double least_rise = 0.5;  // nats: what a needless parameter gains on average
    std::vector<WeightedModel> rivals;
    double total = 1;
    // The search's leader is a rival if another law has overtaken it.
    const bool is_overtaken = given_.choose_parts && winner.evidence > ranked[0].evidence;
    for (const FittedCandidate& one : std::span(ranked).subspan(is_overtaken ? 0 : 1)) {
      const double odds = std::exp(one.evidence - (is_overtaken ? winner : ranked[0]).evidence);
      if (!(odds > least_odds) || std::ssize(rivals) == usual_budget.rivals) break;
      if (odds < std::lerp(least_costly_odds, least_odds,
                           fading(Index(context.scales.count), usual_budget.longest_averaged)) &&
          one.model.law.rate)
        continue;
      if (one.model.parts.size() > ranked[0].model.parts.size() &&
          one.log_likelihood < ranked[0].log_likelihood + least_rise &&
          one.indicators.main_part().jumps.size() == ranked[0].indicators.main_part().jumps.size())
        continue;
      rivals.push_back({as_reported(one.model, given_, context.scales), odds});
      total += odds;
    }
    for (WeightedModel& rival : rivals) rival.weight /= total;
    return rivals;
  }

  /// A period that suits a stretch can be many cycles out over the whole trace, where the
  /// likelihood has a peak for each. The errors of the model without the cycle show the right one.
  void sharpen_periods(const ChoiceContext& context, const Samples& samples,
                       const Samples& unbroken, Model& model) const {
    // The search covers the stretch's resolution, and at least a few of the whole trace's peaks.
    constexpr double least_peaks = 3;
    for (std::size_t k = 0; k < model.parts.size(); ++k) {
      PartModel& part = model.parts[k];
      if (!part.period || (k < given_.parts.size() && given_.parts[k].period)) continue;
      Model others = model;
      others.parts.erase(others.parts.begin() + Index(k));
      others = Guesser(given_, context.scales).with_loose_wander(others);
      const double multiple = part.harmonics[0].multiple;
      const double reach = std::max(1 / unbroken.span(), least_peaks / samples.span());
      part.period = multiple / ModelFitter(context, samples)
                                   .periodogram_of(others)
                                   .peak_near(multiple / *part.period, reach);
    }
  }

  /// Fits the values more finely, on as much of the trace as the budget allows.
  static FittedCandidate polished(const ChoiceContext& context, const FittedCandidate& chosen,
                                  const Samples& samples, double gradient_work) {
    const WorkBudget& budget = context.budget;
    const Samples most = subset_for(
        chosen.model.law.rate.value_or(infinity), samples,
        Index(std::clamp(budget.polishing_pass / gradient_work, double(budget.choosing_length),
                         double(budget.polishing_length))));
    const bool is_short = samples.size() <= usual_budget.choosing_length;
    Effort effort = Effort::for_result(
        Request{}.tolerance, std::max<Index>(samples.size(), usual_budget.least_effort_length));
    if (!is_short) effort.hypotheses = Effort::for_search().hypotheses;
    // One nat in a long trace is far below what changes an estimate.
    constexpr double rise_per_sample = 1e-5;
    constexpr double least_rise = 0.02;  // nats: a fifth of a standard error from the maximum
    const SearchLimits limits{
        .negligible_rise = least_rise + rise_per_sample * double(most.size()),
        .iterations = is_short ? usual_budget.iterations : usual_budget.long_iterations};
    return ModelFitter(context, most, effort).refine(chosen, limits);
  }

  [[nodiscard]] ModelFit reported(const ChoiceContext& context, const ModelFitter& fitter,
                                  const FittedCandidate& best, const Samples& samples) const {
    ModelFit fitted{{0, 0, 0, best.converged, best.at_boundary},
                    as_reported(best.model, given_, context.scales)};
    Model named = best.model;
    tell_signal_from_noise(named, given_.parts.size(), context.scales);
    for (const ModelParameters free = fitter.parameters_of(named);
         const Coordinate& coordinate : free.space.coordinates()) {
      ++fitted.free_parameters;
      if (!contains(fitted.fitted, coordinate.parameter.name))
        fitted.fitted.push_back(coordinate.parameter.name);
    }
    // A fit may have lost a part since, or told it as another.
    std::erase_if(fitted.at_boundary,
                  [&](const std::string& name) { return !contains(fitted.fitted, name); });
    if (given_.noise.modes.empty() && has_modes(best.model.noise))
      fitted.free_parameters += 3 * int(best.model.noise.modes.size()),
          fitted.fitted.emplace_back("modes");
    const SumModel sum = sum_model(fitted.model);
    const Request request{.tolerance = given_.choose_parts ? coarse_tolerance : Request{}.tolerance,
                          .likelihood_only = true};
    parallel_for(2, thread_count(options_.threads), [&](Index job, int /*worker*/) {
      job == 0
          ? estimate_start(fitted.model, samples.observed_only(context.budget.polishing_length))
          : void(fitted.log_likelihood = solve_sum(sum, samples, request).signal.log_likelihood);
    });
    fitted.bic =
        fitted.free_parameters * std::log(double(samples.size())) - 2 * fitted.log_likelihood;
    return fitted;
  }

  const Observations<>& data_;
  const ChoiceOptions& options_;
  ProcessFitter fitter_;
  Index most_parts_;
  WorkBudget budget_;
  bool is_prepared_;  // and so no longer the `data_`
  Reading reading_;
  Model& given_ = reading_.given;
};

template <std::same_as<Model> M>
Chosen Choice<M>::choose(const M& model, const Observations<>& data, const ChoiceOptions& options,
                         Index most_parts, const WorkBudget& budget, const Preparation& prepare) {
  M given = model;
  if (options.exact_samples) {
    // Exact samples are fitted as very precise ones.
    constexpr double relative_noise = 1e-6;  // a choice: its square is still 4,500 ε
    const double size = Units(Timeline(data.times(), data.values(), {}), StateSpace(model.poles),
                              model.level.value_or(0))
                            .size;
    given.noise = gaussian_noise(relative_noise * size);
    given.parts.clear();
    given.choose_parts = false;
  }
  Chosen chosen = Chooser(
                      given, data, options,
                      [&](const M& candidate, const FitOptions& own) {
                        return SingleProcess<M>::fit(candidate, data, own);
                      },
                      most_parts, budget, prepare)
                      .choose();
  if (options.exact_samples) chosen.fit.model.noise.sd.reset();
  return chosen;
}

template <std::same_as<Model> M>
std::vector<WeightedModel> Choice<M>::plausible(const M& given, const M& fitted,
                                                const Observations<>& data, Index count) {
  std::vector<WeightedModel> draws;
  const std::vector<M> models =
      PlausibleModels(given, fitted, samples_for(fitted, data).observed_only()).draw(count);
  draws.reserve(models.size());
  for (const M& model : models) draws.push_back({model, 1 / double(models.size())});
  return draws;
}

}  // namespace saltus::detail
