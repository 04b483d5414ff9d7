#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include <saltus/automatic/search/directions.hpp>
#include <saltus/automatic/search/guesses.hpp>
#include <saltus/automatic/search/model_fitter.hpp>
#include <saltus/automatic/search/modes.hpp>
#include <saltus/automatic/search/placement.hpp>
#include <saltus/detail/events/jump_moments.hpp>
#include <saltus/detail/events/windows.hpp>

namespace saltus::detail {

/// Fits a model by turns: its background given the jumps and outliers, and those given the
/// background. That takes some twenty passes of a Kalman filter.
class CoordinateAscent {
 public:
  /// With `main_is_open`, the jumps may be of whichever kind suits their sizes, or be dropped.
  CoordinateAscent(const ChoiceContext& context, const ModelFitter& fitter, bool main_is_open)
      : context_(context),
        fitter_(fitter),
        kalman_(fitter.likelihood().samples(), are_counts(context.given.noise)),
        waits_(kalman_.samples().column(&Sample::time)),
        main_is_open_(main_is_open) {
    std::adjacent_difference(waits_.begin(), waits_.end(), waits_.begin());
    waits_[0] = 0;
    for (Index i = 1; i < std::ssize(waits_); ++i)
      waits_[i] = kalman_.samples().restarts(i) ? 0 : waits_[i];
  }

  /// Whether a model is Gaussian once its jumps and its outliers are given.
  static bool suits(const Model& model) { return !descriptor_of(model.law).has_all_sizes; }

  [[nodiscard]] const GivenJumps& kalman() const { return kalman_; }

  /// The jumps that stand out from white noise, or else from any background; and any kinks.
  [[nodiscard]] Indicators first_indicators(const Model& model, bool in_white_noise) const {
    Indicators first = first_indicators(model, kalman_, context_.scales, in_white_noise);
    if (has_kinks(model)) start_at_breaks(model, kalman_, context_.scales, first);
    return first;
  }

  static Indicators first_indicators(const Model& model, const GivenJumps& kalman,
                                     const TraceScales& scales, bool in_white_noise) {
    if (has_modes(model.noise)) return first_among_modes(model, kalman, scales);
    const double roughness = scales.roughness;
    return detail::first_indicators(kalman.values(), in_white_noise ? roughness : 0, roughness,
                                    has_outliers(model.noise));
  }

  /// The jumps that a fitted model's posterior holds. It finds the two edges of a pulse together,
  /// which no placement does.
  [[nodiscard]] Indicators likely_indicators(const Model& model) const {
    Indicators likely = first_indicators(model, false);
    if (!model.law.rate) return likely;
    count_pass();
    const SumMarginals all = solve_sum(sum_model(model, false), kalman_.samples(),
                                       {.tolerance = coarse_tolerance, .jumps = true}, false, {0});
    JumpSet& found = likely.main_part() = {};
    found.variance = square(model.law.sigma.value_or(0)) + square(model.law.scale.value_or(0));
    const Eigen::VectorXd prior =
        1 - (-*model.law.rate * Eigen::Map<const Eigen::ArrayXd>(waits_.data(), std::ssize(waits_)))
                .exp();
    for (const auto [first, last] : JumpPools(all.signal.jump, prior, all.total).windows()) {
      Index peak = 0;
      const auto chances = all.signal.jump.segment(first, last - first + 1);
      chances.maxCoeff(&peak);
      if (chances.sum() > 0.5)
        found.jumps.push_back({first + peak, all.total.segment(first, last - first + 1).sum()});
    }
    return likely;
  }

  /// From the likeliest of the guesses. It gives up, with no evidence, if the log-likelihood given
  /// the first indicators plainly cannot reach `to_beat`. With `needs_jump`, one is kept.
  [[nodiscard]] FittedCandidate fit(const Guesses& guesses, Indicators start, double to_beat,
                                    bool needs_jump) const {
    add_directions(guesses[0], start);
    for (JumpSet& set : start.directions)
      std::erase_if(set.jumps,
                    [&](const Jump& jump) { return kalman_.samples().restarts(jump.row); });
    if (!guesses[0].law.rate) start.main_part().jumps.clear();
    if (!has_outliers(guesses[0].noise)) start.inflations.clear();
    if (!has_modes(guesses[0].noise)) start.shifts.clear();
    FittedCandidate result{best_of(guesses, start), -infinity, std::move(start)};
    // A response's poles move its jumps. Once those are all there, more would only make up for the
    // wrong poles, and so keep them wrong.
    if (!result.indicators.main_part().jumps.empty() &&
        std::ranges::any_of(result.model.parts, shapes_main) && std::isinf(to_beat)) {
      const bool is_joined = result.indicators.main_part().is_joined;
      place(result, true, !is_joined);
      for (int round = 0; is_joined && round < usual_budget.shaping_turns; ++round)
        fit_background(result, -infinity), place(result, true, false);
      result.indicators.main_part().is_joined = false;
    }
    fit_background(result, to_beat);
    if (!(result.log_likelihood > to_beat)) return result;
    for (int round = 1; !place(result, needs_jump || !main_is_open_) && round < usual_budget.turns;
         ++round) {
      const double before = result.log_likelihood;
      fit_background(result, -infinity);
      if (!(result.log_likelihood > before + 2 * negligible_rise())) break;
    }
    Model& model = result.model;
    if (model.law.rate && result.indicators.main_part().jumps.empty() && main_is_open_)
      model = without_jumps(model);
    if (model.law.rate && !context_.given.law.rate)
      model.law.rate = std::min(
          *model.law.rate, most_rate(model, true, context_.given.choose_parts, context_.scales));
    return with_evidence(std::move(result));
  }

  /// The user's model, which must be complete, with its indicators.
  [[nodiscard]] FittedCandidate placed() const {
    const Model& model = context_.given;
    FittedCandidate found{.model = model, .indicators = first_indicators(model, false)};
    std::vector<JumpSet>& sets = found.indicators.directions;
    add_directions(model, found.indicators);
    if (!model.law.rate) sets[0].jumps.clear();
    sets[0].variance = square(model.law.sigma.value_or(0)) + square(model.law.scale.value_or(0));
    for (std::size_t k = 1; const std::size_t part : jumping_parts(model))
      sets[k++].variance = square(*model.parts[part].sigma);
    place(found, false, !has_main_kinks(model), true);
    return found;
  }

  /// The posterior of one direction's jumps under that model: of each jump, given the others.
  [[nodiscard]] JumpMoments posterior_of(std::size_t direction) const {
    const FittedCandidate placed = this->placed();
    const Model& model = placed.model;
    const std::vector<JumpSet>& sets = placed.indicators.directions;
    const Interventions seen =
        kalman_.interventions(sum_model(model, false), placed.indicators, direction);
    std::vector<double> odds;
    const JumpPrior prior = *prior_for(placed, direction, odds);
    if (!prior.are_odds) odds = odds_beside(waits_, prior.rate, {}, {});
    JumpMoments moments(std::ssize(waits_));
    for (const Interventions::LeaveOneOut& one : seen.left_out)
      moments.add_one(one.first, one.score, one.information, odds, sets[direction].variance);
    return moments;
  }

  void fit_background(FittedCandidate& candidate, double to_beat) const {
    const auto derivatives_at = [&](const SumFamily& family, const Point& centre) {
      std::vector<Point> scores;
      double value = 0;
      for (Index first = 0; first == 0 || first < std::ssize(centre); first += Lanes::size - 1) {
        auto [models, steps] = family.neighbours(centre, first);
        std::vector<Point> runs;
        count_pass();
        value = kalman_.log_likelihoods(std::move(models), candidate.indicators, &runs)[0];
        for (std::size_t k = 0; k < steps.size(); ++k) {
          Point& own = scores.emplace_back(std::move(runs[k + 1]));
          for (std::size_t i = 0; i < own.size(); ++i) own[i] = (own[i] - runs[0][i]) / steps[k];
        }
      }
      return derivatives_from(value, scores);
    };
    candidate.maximise(derivatives_at,
                       fitter_.parameters_of(candidate.model, ModelParameters::Scope::background),
                       {.negligible_rise = negligible_rise() / 2,
                        .value_to_beat = to_beat,
                        .iterations = usual_budget.background_iterations,
                        .assumed_rise = 0});
  }

 private:
  /// In nats. On a longer trace than is first searched, it grows in proportion.
  [[nodiscard]] double negligible_rise() const {
    constexpr double usual = 0.3;
    return usual * std::max(1.0, fitter_.count() / double(usual_budget.choosing_length));
  }

  /// In the units of `SumLikelihood::on_work`, roughly.
  void count_pass() const { context_.meter.add(10 * kalman_.samples().size()); }

  /// A change of mode passes for a jump, so the modes are told first, with the jumps summed out.
  static Indicators first_among_modes(const Model& model, const GivenJumps& kalman,
                                      const TraceScales& scales) {
    const Samples& samples = kalman.samples();
    const Marginals signal =
        solve_sum(sum_model(model, false), samples, {.tolerance = coarse_tolerance}).signal;
    std::vector<double> values = kalman.values();
    std::vector<double> errors;
    std::vector<double> sds;
    errors.reserve(values.size());
    for (Index i = 0; i < samples.size(); ++i)
      errors.push_back((values[i] - signal.mean[i]) /
                       sds.emplace_back(*model.noise.sd * samples[i].level));
    Indicators modes;
    assign_modes(model.noise.modes, errors, std::vector<double>(errors.size()), sds, samples,
                 modes);
    for (Index i = 0; i < samples.size(); ++i)
      values[i] = signal.mean[i] +
                  (values[i] - modes.shifts[i] - signal.mean[i]) / std::sqrt(modes.inflations[i]);
    Indicators first = detail::first_indicators(values, 0, *model.noise.sd * scales.level, false);
    first.shifts = std::move(modes.shifts), first.inflations = std::move(modes.inflations);
    return first;
  }

  [[nodiscard]] Model best_of(const Guesses& guesses, const Indicators& given) const {
    return likeliest_of(guesses, [&](std::vector<SumModel> models) {
      return kalman_.log_likelihoods(std::move(models), given);
    });
  }

  /// An instrument's values were only linearised, so its background is fitted again.
  [[nodiscard]] FittedCandidate with_evidence(FittedCandidate fitted) const {
    const double given_indicators = fitted.log_likelihood;
    const SumModel sum = sum_model(fitted.model, false);
    for (std::size_t k = 1; const std::size_t part : jumping_parts(fitted.model))
      fitted.regularity +=
          coincidence_of(sum, fitted.indicators, k++, *fitted.model.parts[part].rate);
    if (fitted.model.noise.has_instrument()) {
      fitted = fitter_.refine(
          fitted,
          {.negligible_rise = negligible_rise(), .iterations = usual_budget.background_iterations},
          -infinity, ModelParameters::Scope::background);
      fitted.log_likelihood = given_indicators;
    } else {
      fitted.evidence = fitter_.evidence_of(
          fitted, sum.is_gaussian() ? given_indicators : fitter_.likelihood().value(sum));
    }
    return fitted;
  }

  /// See `log_coincidence`.
  [[nodiscard]] double coincidence_of(const SumModel& sum, const Indicators& given,
                                      std::size_t direction, double rate) const {
    const JumpSet& set = given.directions[direction];
    if (coinciding(set, given.main_part()) == 0) return 0;
    count_pass();
    const JumpPrior prior{waits_, rate};
    const Placement placement(kalman_.interventions(sum, given, direction), prior, set);
    return log_coincidence(set, given.main_part(), [&](std::size_t j) {
      return std::min(0.0,
                      std::log(rate * waits_[set.jumps[j].row]) - placement.log_share_of_place(j));
    });
  }

  /// Revises the indicators until it stands, and fits the laws of its jumps and outliers.
  /// Returns whether it stood from the start.
  bool place(FittedCandidate& candidate, bool needs_jump, bool may_add = true,
             bool keeps_sizes = false) const {
    Indicators& given = candidate.indicators;
    Model& model = candidate.model;
    if (!model.law.rate && !has_outliers(model.noise) && !has_jumping_part(model)) return true;
    const std::vector<std::size_t> parts = jumping_parts(model);
    std::vector<double> odds;
    const auto prior_of = [&](std::size_t direction) {
      std::optional<JumpPrior> prior = prior_for(candidate, direction, odds);
      if (prior && keeps_sizes)
        prior->least_variance = prior->most_variance = given.directions[direction].variance;
      if (prior && direction == 0) prior->needs_one = needs_jump, prior->may_add = may_add;
      return prior;
    };
    const auto reweigh = [&](const Interventions& seen, Indicators& next) {
      if (has_modes(model.noise)) {
        fit_modes(seen, kalman_.samples(), context_.given.noise, model.noise, next);
        given.shifts = next.shifts, given.inflations = next.inflations;
      } else if (has_outliers(model.noise)) {
        next.inflations = fit_outliers(seen, model.noise);
      }
    };
    const auto [seen, sweeps] = settle(
        kalman_, [&] { return count_pass(), sum_model(model, false); }, given, prior_of, reweigh);
    candidate.log_likelihood = seen.log_likelihood;
    if (!given.main_part().jumps.empty()) fit_sizes(candidate);
    for (std::size_t k = 0; k < parts.size(); ++k)
      fit_part(given.directions[k + 1], context_.known_of(parts[k]), model.parts[parts[k]]);
    return sweeps == 0 && !has_modes(model.noise);
  }

  /// Nothing for a main part that does not jump. It may view the `odds`. Kinks come from the breaks
  /// alone: those that a placement could add would stand, in pairs, for a background's lumps.
  [[nodiscard]] std::optional<JumpPrior> prior_for(const FittedCandidate& candidate,
                                                   std::size_t direction,
                                                   std::vector<double>& odds) const {
    const JumpSet& leading = candidate.indicators.main_part();
    const JumpSet& set = candidate.indicators.directions[direction];
    const auto count = double(set.jumps.size());
    if (direction == 0) {
      if (!candidate.model.law.rate) return {};
      const LawModel& known = context_.given.law;
      return JumpPrior{waits_, rate_of(count, known.rate), direction_of(known)};
    }
    const std::size_t part = jumping_parts(candidate.model)[direction - 1];
    odds =
        odds_beside(waits_, rate_of(count - coinciding(set, leading), context_.known_of(part).rate),
                    set, leading);
    return JumpPrior{.waits = odds,
                     .rate = 1,
                     .are_odds = true,
                     .needs_one = part >= context_.given.parts.size(),
                     .may_add = !turns(candidate.model.parts[part])};
  }

  void fit_part(const JumpSet& set, const PartModel& known, PartModel& part) const {
    part.rate = rate_of(double(set.jumps.size()), known.rate);
    if (!set.jumps.empty())
      part.sigma =
          law_of_sizes(JumpKind::gaussian, set.jumps, *part.rate, law_of(part), law_of(known))
              .sigma;
  }

  /// However many jumps a gap holds, a set has one, so a gap counts for one wait at
  /// most.
  [[nodiscard]] double rate_of(double count, std::optional<double> known) const {
    constexpr double settled = 0.98;
    if (known) return *known;
    count = std::max(count, 1.0);
    double exposure = std::min(kalman_.samples().span(), fitter_.count() * context_.scales.step);
    double before = 0;
    for (int round = 0; round < usual_budget.guard && before < settled * exposure; ++round) {
      before = std::exchange(exposure, 0);
      for (const double wait : waits_) exposure += std::min(wait, before / count);
    }
    return count / std::max(exposure, context_.scales.step);
  }

  /// Chooses the law of the jumps by the evidence of their sizes.
  void fit_sizes(FittedCandidate& candidate) const {
    std::vector<Jump> jumps = candidate.indicators.main_part().jumps;
    // With the jumps summed out, a pulse of one sample is mostly an outlier, and so in no burst.
    std::optional<Indicators> lasting;
    if (has_outliers(candidate.model.noise) && !candidate.indicators.inflations.empty())
      lasting.emplace(candidate.indicators).take_pulses_for_outliers(1);
    candidate.regularity = log_regularity(lasting ? lasting->main_part().jumps : jumps);
    const double rate = rate_of(double(jumps.size()), context_.given.law.rate);
    const auto is_vague = [&](const Jump& jump) {
      return jump.count > 1 || jump.size_variance > candidate.indicators.main_part().variance;
    };
    if (!std::ranges::all_of(jumps, is_vague)) std::erase_if(jumps, is_vague);
    LawModel& law = candidate.model.law;
    const LawModel& given = context_.given.law;
    std::vector kinds{given.jumps};
    if (main_is_open_ && candidate.model.is_first_derivative()) kinds.push_back(JumpKind::sized);
    if (main_is_open_ && candidate.model.has_level()) {
      const auto rises =
          std::ranges::count_if(jumps, [](const Jump& jump) { return jump.size > 0; });
      kinds.push_back(2 * rises > std::ssize(jumps) ? JumpKind::up : JumpKind::down);
    }
    const LawModel start = law;
    double best = -infinity;
    for (const JumpKind kind : kinds) {
      const LawModel tried = law_of_sizes(kind, jumps, rate, start, given);
      double evidence = log_occam(tried, given, double(jumps.size()));
      for (const Jump& jump : jumps) evidence += log_size_density(tried, jump);
      if (evidence > best) best = evidence, law = tried;
    }
  }

  /// Fits the outliers' law by expectation and maximisation, and returns each sample's inflation.
  std::vector<double> fit_outliers(const Interventions& seen, NoiseModel& noise) const {
    constexpr double settled = 0.1;  // in the logarithm of the rate
    const NoiseModel& given = context_.given.noise;
    std::vector<Scale<double>> law = seen.noise_law;
    for (int round = 1;; ++round) {
      OutlierWeights weights(seen, law);
      if (!noise.outlier_rate) return std::move(weights.inflations);
      if (!given.outlier_rate)
        noise.outlier_rate = within_range(noise, &NoiseModel::outlier_rate,
                                          std::max(weights.outliers, 1.0) / fitter_.count());
      if (!given.outlier_scale && weights.outliers > 0)
        noise.outlier_scale = within_range(noise, &NoiseModel::outlier_scale,
                                           std::sqrt(weights.squares / weights.outliers));
      if (round == usual_budget.em_rounds ||
          std::abs(std::log(*noise.outlier_rate / law.back().probability)) < settled)
        return std::move(weights.inflations);
      law = {{1 - *noise.outlier_rate, 1}, {*noise.outlier_rate, square(*noise.outlier_scale)}};
    }
  }

  const ChoiceContext& context_;
  const ModelFitter& fitter_;
  GivenJumps kalman_;
  std::vector<double> waits_;
  bool main_is_open_;
};

/// Calls action(ascent), for a complete model without seasons and samples that are all observed.
template <std::invocable<const CoordinateAscent&> Action>
auto with_ascent(Model model, const Samples& samples, const Action& action) {
  model.choose_parts = false;
  const ChoiceOptions options;
  const ChoiceContext context(std::move(model), samples, options);
  const ModelFitter fitter(context, samples);
  return action(CoordinateAscent(context, fitter, false));
}

}  // namespace saltus::detail
