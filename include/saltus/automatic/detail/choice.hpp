#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <saltus/automatic/detail/part_search.hpp>
#include <saltus/automatic/detail/plausible_models.hpp>
#include <saltus/automatic/detail/subsets.hpp>

/// The choice of a model: the one place where it is made.
namespace saltus::detail {

/// Fewer values than this cannot tell parts apart.
inline constexpr Index least_for_parts = 20;

/// A rate of counts has no correlated noise, and noise that was fitted with a profile stays noise.
inline void tell_signal_from_noise(Model& model, std::size_t first_added,
                                   const TraceScales& scales) {
  for (std::size_t k = first_added;
       k < model.parts.size() && model.noise.variation != Variation::noise; ++k) {
    PartModel& part = model.parts[k];
    if (part.kind == PartKind::red &&
        (model.noise.values == ValueKind::counts ||
         correlation_time(part.poles) > scales.longest_noise_memory()))
      part.kind = PartKind::fluctuation;
  }
}

/// If nothing jumps, a wander or a curve that the search added becomes the main part.
inline void promote_gaussian_part(Model& model, std::size_t first_added) {
  for (const PartKind kind : {PartKind::curve, PartKind::wander}) {
    const auto part = std::ranges::find(model.parts.begin() + Index(first_added), model.parts.end(),
                                        kind, &PartModel::kind);
    if (!is_constant(model.law) || part == model.parts.end()) continue;
    model.law.sigma = part->sigma;
    model.poles = poles_of(*part);
    model.parts.erase(part);
  }
}

/// Sets the slopes, amplitudes and coefficients to their estimates.
inline void estimate_start(Model& model, const Samples& samples) {
  const auto has_start = [](const PartModel& part) {
    return descriptor_of(part).drive == Drive::none;
  };
  if (std::ranges::none_of(model.parts, has_start)) return;
  const SumModel started = with_estimated_start(sum_model(model), samples);
  for (int index = 1; PartModel & part : model.parts) {
    PartTable::visit(part.kind, [&](auto entry) {
      if constexpr (requires { entry.store(entry.policy(part), part); }) {
        auto policy = entry.policy(part);
        read_start(started, index, policy);
        entry.store(policy, part);
      }
    });
    index += int(!is_noise(part));
  }
}

class Chooser {
 public:
  Chooser(Model given, const Observations<>& data, const ChoiceOptions& options,
          ProcessFitter fitter)
      : given_(std::move(given)), data_(data), options_(options), fitter_(std::move(fitter)) {}

  ModelFit choose() {
    const std::string clipping = settle_noise();
    Samples samples = steady_samples_for(given_, data_).observed_only();
    add_profile(samples);
    const bool is_single = !is_sum(given_) && !profile_charge_ &&
                           (!given_.choose_parts || samples.size() < least_for_parts);
    ModelFit fitted =
        is_single ? with_least_noise(choose_single(samples), samples) : choose_sum(samples);
    fitted.model.choose_parts = false;
    if (!clipping.empty()) fitted.warnings.push_back(clipping);
    add_warnings(fitted);
    return fitted;
  }

 private:
  static void add_warnings(ModelFit& fitted) {
    if (!fitted.converged)
      fitted.warnings.emplace_back("the fit did not converge; these are the best values found");
    // Filtered noise has no independent share, and that is no reason for doubt.
    if (has_part(fitted.model, PartKind::red))
      std::erase(fitted.at_boundary, reported_name(&NoiseModel::sd));
    // Nor are steps of exactly one size.
    if (fitted.model.law.jumps == JumpKind::sized)
      std::erase(fitted.at_boundary, reported_name(&LawModel::sigma));
    if (!fitted.at_boundary.empty()) {
      fitted.warnings.push_back(
          "the fit ran to a boundary in " + joined(fitted.at_boundary) +
          ": the data are explained as well at a limit, such as no noise or no jumps");
    }
    for (const Candidate& candidate : fitted.candidates) {
      if (candidate.failure.empty()) continue;
      const std::string warning =
          "the candidate " + candidate.name + " could not be fitted: " + candidate.failure;
      if (!contains(fitted.warnings, warning)) fitted.warnings.push_back(warning);
    }
  }

  /// Returns a warning if the values seem to be clipped.
  std::string settle_noise() {
    NoiseModel& noise = given_.noise;
    if (noise.kind != NoiseKind::automatic && !noise.has_instrument()) return {};
    const Samples raw = Samples(data_.times(), data_.values(), noise.exposure).observed_only();
    settle_values(raw, noise);
    return noise.has_instrument() ? "" : clipping_warning(raw);
  }

  /// The search weighs a changing level if the differences alone give strong odds for one. Jumps
  /// that go one way get it on those odds alone: their noise grows with the signal, as a
  /// fluorescence's does, and a steady level would leave the excess to false jumps.
  void add_profile(Samples& samples) {
    constexpr double strong = 5;  // log odds: 150 to 1
    NoiseModel& noise = given_.noise;
    const bool is_one_way = given_.choose_parts && direction_of(given_.law) != 0;
    const bool is_open = (noise.kind == NoiseKind::automatic || is_one_way) && !noise.variation &&
                         !noise.sd && noise.errors.empty() && !noise.has_instrument();
    if (!is_open && !varies(noise)) return;
    const NoiseProfile profile(samples);
    if (is_open && profile.log_odds() < strong) return;
    NoiseProfile::Estimate estimate = profile.estimate();
    samples.set_gains(std::move(estimate.gains));
    if (is_open && is_one_way) noise.variation = Variation::noise;
    if (is_open && !is_one_way) profile_charge_ = estimate.charge / double(samples.size());
  }

  /// Ties let the likelihood grow without bound as the noise vanishes, but rounding is noise too.
  ModelFit with_least_noise(ModelFit fitted, const Samples& samples) {
    if (given_.noise.sd || !given_.noise.errors.empty()) return fitted;
    const double rounding =
        grid_of(samples.column(&Sample::value), least_grid_recurrences) / std::sqrt(12);
    if (fitted.model.noise.sd >= rounding) return fitted;
    given_.noise.sd = rounding;
    ModelFit raised = choose_single(samples);
    raised.fitted = fitted.fitted;
    raised.warnings.push_back("the noise is held at that of rounding to " +
                              rounded(rounding * std::sqrt(12)) +
                              "; the noise law 'rounded' may suit");
    return raised;
  }

  /// The length up to which a single process gets the exact engine's own fit, from a cold start.
  /// Frequent jumps amid outliers get it for longer: merging their hypotheses widens the filter
  /// after every large move, which biases the fit where such moves cluster, as in a price.
  static Index exact_fit_length(const Model& model) {
    // Both are choices that trade the exact likelihood against its time.
    constexpr Index usual = 400;
    constexpr Index amid_outliers = 10000;
    return model.law.kind > LawKind::poisson && model.noise.kind > NoiseKind::gaussian
               ? amid_outliers
               : usual;
  }

  [[nodiscard]] ProcessFitter fitter_within(double work_limit) const {
    return [this, work_limit](const Model& model, FitOptions options) {
      return options.work_limit = work_limit, fitter_(model, options);
    };
  }

  ModelFit choose_single(const Samples& samples) {
    constexpr double generous = 20;  // the user asked for this very engine
    try {
      return choose_process(given_, Timeline(data_.times(), data_.values(), {}), options_,
                            fitter_within(options_.exact_samples ? infinity : generous));
    } catch (const WorkLimitExceeded& error) {
      given_.choose_parts = false;
      ModelFit fitted = choose_sum(samples, false);
      fitted.warnings.push_back(
          concatenate(error.what(), ", so the fit is by the approximate one"));
      return fitted;
    }
  }

  /// Near ties among single processes are settled by their exact likelihoods, where that is cheap.
  [[nodiscard]] std::optional<ModelFit> exact_fit(const std::vector<Contender>& finalists,
                                                  double step) const {
    constexpr double near_tie = 3;  // in BIC: odds of 4.5 to 1
    Contest contest(fitter_within(1), options_.progress, double(finalists.size()));
    std::vector<std::string> entered;
    try {
      for (const Contender& finalist : finalists) {
        Model model = finalist.model;
        promote_gaussian_part(model, 0);
        if (finalist.score > finalists[0].score + near_tie || model.law.jumps != given_.law.jumps ||
            is_sum(model) || !is_plain(model) || contains(entered, candidate_name(model)))
          continue;
        entered.push_back(candidate_name(model));
        Model open = under_law(given_, model.law.kind, step);
        open.noise.kind = model.noise.kind;
        contest.enter(open);
      }
      if (entered.empty()) return std::nullopt;
      ModelFit winner = std::move(contest).winner();
      // The search's prior keeps a noise that the data leave open away from 0, and this fit has
      // none.
      constexpr double least_noise_ratio = 0.7;  // a choice: half of the variance
      if (winner.model.noise.sd > least_noise_ratio * finalists[0].model.noise.sd.value())
        return winner;
    } catch (const std::range_error&) {
      return std::nullopt;  // the values that the search found stand
    }
    return std::nullopt;
  }

  static void require_no_missing_value_code(const TraceScales& scales) {
    // Squares of this ratio leave a covariance no digits.
    constexpr double largest_spike = 1e9;
    if (scales.spike > largest_spike * scales.roughness) {
      refuse("a value lies ", rounded(scales.spike), " from its neighbours, which differ by about ",
             rounded(scales.roughness),
             "; if it is a code for a missing value, make it NaN or an empty cell");
    }
  }

  [[nodiscard]] bool suits_exact_fit(const Model& model, const Samples& samples) const {
    return samples.size() <= exact_fit_length(model) && is_plain(model) && given_.parts.empty() &&
           model.law.jumps == given_.law.jumps && (!is_constant(model.law) || !model.parts.empty());
  }

  ModelFit choose_sum(const Samples& samples, bool may_fit_exactly = true) {
    ChoiceContext context(given_, samples, options_);
    context.profile_charge = profile_charge_;
    const TraceScales& scales = context.scales;
    require_no_missing_value_code(scales);
    const Samples unbroken = samples.observed_only(context.pace.widening_length);
    const Samples few = telling_subset(samples, context.pace.choosing_length);
    PartSearch search(context, few, unbroken);
    const std::vector<Contender> finalists = search.run();
    if (!finalists[0].failure.empty()) throw std::range_error(finalists[0].failure);

    std::optional<ModelFit> fitted;
    if (may_fit_exactly && suits_exact_fit(finalists[0].model, samples))
      fitted = exact_fit(finalists, scales.step);
    std::vector<Candidate> candidates = search.candidates();
    bool was_cut_short = search.was_cut_short();
    if (!fitted) {
      Model model = finalists[0].model;
      if (unbroken.size() < samples.size()) sharpen_periods(context, samples, unbroken, model);
      const ModelFitter on_few(context, few);
      const auto length = Index(std::min(double(context.pace.widening_length),
                                         context.pace.widening_pass / on_few.gradient_work(model)));
      // Less than twice the samples would seldom change the choice.
      constexpr Index least_widening = 2;
      if (few.size() < samples.size() && length > least_widening * few.size()) {
        const Samples more = subset_for(model.law.rate.value_or(infinity), samples, length);
        PartSearch wider(context, more, unbroken);
        model = wider.widen(model).model;
        was_cut_short = was_cut_short || wider.was_cut_short();
        std::ranges::copy_if(wider.candidates(), std::back_inserter(candidates),
                             [](const Candidate& one) { return !one.failure.empty(); });
      }
      if (given_.noise.kind == NoiseKind::automatic && outliers_are_flickers(model, scales)) {
        model.noise.kind = NoiseKind::gaussian;
        model.noise.outlier_rate = model.noise.outlier_scale = model.noise.dof = std::nullopt;
      }
      fitted = polished(context, model, samples, on_few.gradient_work(model));
    }
    if (was_cut_short)
      fitted->warnings.emplace_back(
          "the search used up its share of work with changes still untried; a thorough one may "
          "find a better model");
    // A candidate's BIC is the winner's, and what it scored above the first round's winner.
    for (Candidate& candidate : candidates) candidate.bic += fitted->bic - finalists[0].score;
    if (candidates.size() > 1) fitted->candidates = std::move(candidates);
    return std::move(*fitted);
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
      others.parts[k] = {.kind = PartKind::wander,
                         .sigma = Guesser::loose_wander * context.scales.roughness /
                                  std::sqrt(context.scales.step)};
      const double multiple = part.harmonics[0].multiple;
      const double reach = std::max(1 / unbroken.span(), least_peaks / samples.span());
      part.period = multiple / ModelFitter(context, samples)
                                   .periodogram_of(others)
                                   .peak_near(multiple / *part.period, reach);
    }
  }

  [[nodiscard]] ModelFit polished(const ChoiceContext& context, const Model& chosen,
                                  const Samples& samples, double gradient_work) const {
    const TraceScales& scales = context.scales;
    const Pace& pace = context.pace;
    const Samples most =
        subset_for(chosen.law.rate.value_or(infinity), samples,
                   Index(std::clamp(pace.polishing_pass / gradient_work,
                                    double(pace.choosing_length), double(pace.polishing_length))));
    const bool is_short = samples.size() <= Pace{}.choosing_length;
    // Shorter traces would get ever more hypotheses, which every pass of a fit would pay for.
    constexpr Index least_effort_length = 1500;
    Effort effort = Effort::for_result(Request{}.tolerance,
                                       std::max<Index>(samples.size(), least_effort_length));
    if (!is_short) effort.hypotheses = Effort::for_search().hypotheses;
    // One nat in a long trace is far below what changes an estimate.
    constexpr double gain_per_sample = 1e-5;
    constexpr double least_gain = 0.02;  // nats: a fifth of a standard error from the maximum
    // Caps on the work, for a start that the search has already brought near.
    constexpr int short_iterations = 20;
    constexpr int long_iterations = 10;
    const SearchLimits limits{.negligible_gain = least_gain + gain_per_sample * double(most.size()),
                              .iterations = is_short ? short_iterations : long_iterations};
    const Contender best = ModelFitter(context, most, effort).refine(chosen, limits);
    if (!best.failure.empty()) throw std::range_error(best.failure);
    ModelFit fitted{
        {0, best.free_parameters, 0, best.converged, best.at_boundary}, best.model, best.fitted};
    Model& model = fitted.model;
    model.noise.errors = given_.noise.errors, model.noise.exposure = given_.noise.exposure;
    if (!varies(model.noise)) model.noise.variation.reset();
    tell_signal_from_noise(model, given_.parts.size(), scales);
    promote_gaussian_part(model, given_.parts.size());
    model.start = Dynamics(Poles<>(model.poles), model.start, 0).start();
    const SumModel sum = sum_model(model);
    parallel_for(2, thread_count(options_.threads), [&](Index job, int /*worker*/) {
      job == 0 ? estimate_start(model, most)
               : void(fitted.log_likelihood = flat_log_likelihood(sum, samples));
    });
    fitted.bic =
        fitted.free_parameters * std::log(double(samples.size())) - 2 * fitted.log_likelihood;
    return fitted;
  }

  Model given_;
  const Observations<>& data_;
  const ChoiceOptions& options_;
  ProcessFitter fitter_;
  std::optional<double> profile_charge_;
};

template <std::same_as<Model> M>
ModelFit Choice<M>::fit(const M& model, const Observations<>& data, const ChoiceOptions& options) {
  M given = model;
  if (options.exact_samples) {
    // Exact samples are fitted as very precise ones.
    constexpr double relative_noise = 1e-6;  // a choice: its square is still 4,500 ε
    const double size = Units(Timeline(data.times(), data.values(), {}), StateSpace(model.poles),
                              model.level.value_or(0))
                            .size;
    given.noise = {NoiseKind::gaussian, relative_noise * size};
    given.parts.clear();
    given.choose_parts = false;
  }
  ModelFit fitted = Chooser(given, data, options, [&](const M& candidate, const FitOptions& own) {
                      return SingleProcess<M>::fit(candidate, data, own);
                    }).choose();
  if (options.exact_samples) fitted.model.noise.sd.reset();
  return fitted;
}

template <std::same_as<Model> M>
std::vector<M> Choice<M>::plausible(const M& given, const M& fitted, const Observations<>& data,
                                    Index count) {
  return PlausibleModels(given, fitted, samples_for(fitted, data).observed_only()).draw(count);
}

}  // namespace saltus::detail
