#pragma once

#include <algorithm>
#include <functional>
#include <iterator>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <saltus/automatic/read/season_changes.hpp>
#include <saltus/automatic/read/transcriptions.hpp>
#include <saltus/automatic/read/transforms.hpp>
#include <saltus/automatic/read/value_kinds.hpp>
#include <saltus/automatic/read/wild_values.hpp>

namespace saltus::detail {

/// What the values are: counts or rounded, on which scale, less which seasons, and how rough where.
/// That is settled before the search, since it changes every scale that a search starts from.
class Reading {
 public:
  /// The best of a search's starts for a model, with a profile's penalty.
  using ScreeningFit =
      std::function<FittedCandidate(const Model&, const Samples&, std::optional<double>)>;

  Reading(Model user, const Observations<>& data, const ChoiceOptions& options,
          const Preparation& prepare, const ScreeningFit& screen)
      : given(with_values_settled(std::move(user), data)),
        samples(steady_samples_for(given, data).observed_only()),
        asked_(std::exchange(given, bare(given))),
        options_(options) {
    if (prepare) prepare(samples);
    for (PartModel& part : given.parts) {
      if (options.changes.coefficient && reads_column(part)) part.kind = kind_of_regressor(true);
    }
    if (given.choose_parts || is_sum(asked_)) require_no_missing_value_code(samples);
    if (given.choose_parts && given.noise.modulus == 0)
      warn_of_wrapping(samples.column(&Sample::value), warnings_);
    const TransformChoice::ScreeningFit screening_fit = [&](Samples transformed) {
      Model model = given;
      const std::optional<double> penalty = add_profile(model, transformed);
      return screen(model, transformed, penalty);
    };
    transform_ = chosen_transform(samples, screening_fit);
    if (transform_.multiplies && !multiplies(asked_) && has_few_zeros(asked_, samples))
      samples = without_zeros(samples), given.noise.has_outages = true;
    if (options.changes.season) find_season_changes(screening_fit);
    if (!is_plain()) samples = transform_.of(raw_.emplace(std::move(samples)));
    profile_penalty = add_profile(given, samples);
  }

  [[nodiscard]] bool is_plain() const { return transform_.is_plain(); }

  /// Learns the patterns beside the winner, and gives every model the transform.
  void restore(Chosen& chosen) {
    ModelFit& fitted = chosen.fit;
    std::ranges::copy(warnings_, std::back_inserter(fitted.warnings));
    std::ranges::copy(transform_.failures, std::back_inserter(fitted.candidates));
    if (is_plain()) return;
    const std::size_t known = TransformChoice::known_in(asked_);
    transform_.refine(
        fitted.model,
        options_.thorough ? *raw_ : raw_->observed_only(usual_budget.polishing_length), known,
        options_.progress);
    add_transform(transform_, asked_, fitted.model);
    for (WeightedModel& rival : chosen.rivals) add_transform(transform_, asked_, rival.model);
    if (transform_.seasons.size() > known) fitted.fitted.emplace_back("season pattern");
    for (const LearntSeason& one : transform_.seasons)
      fitted.free_parameters += int(std::lround(one.freedom));
    const SumModel sum = sum_model(fitted.model);
    fitted.log_likelihood = solve_sum(sum, less_seasons(sum, transform_.scaled(*raw_)),
                                      {.tolerance = coarse_tolerance, .likelihood_only = true})
                                .signal.log_likelihood;
    const double bic =
        fitted.free_parameters * std::log(double(raw_->size())) - 2 * fitted.log_likelihood;
    for (Candidate& candidate : fitted.candidates)
      candidate.bic = bic + (candidate.bic - fitted.bic);
    fitted.bic = bic;
  }

  Model given;                            ///< The user's model of the `samples`,
  Samples samples;                        ///< which are the observations, transformed.
  std::optional<double> profile_penalty;  ///< See `ChoiceContext`.

 private:
  static Model with_values_settled(Model model, const Observations<>& data) {
    if (NoiseModel& noise = model.noise; is_open(noise) || noise.has_instrument())
      settle_values(Samples(data.times(), data.values(), noise.exposure).observed_only(), noise);
    return model;
  }

  /// On a stretch.
  [[nodiscard]] Transform chosen_transform(
      const Samples& raw, const TransformChoice::ScreeningFit& screening_fit) const {
    const WorkBudget budget = WorkBudget::of(options_);
    const Samples stretch = raw.observed_only(budget.widening_length);
    Model open = asked_;
    // The logarithm is judged without the zeros, and only if it wins do they stay out.
    if (has_few_zeros(asked_, raw) &&
        std::ranges::count(stretch.column(&Sample::value), 0.0) < stretch.size()) {
      const Samples positive = without_zeros(stretch);
      if (TransformChoice choice(open, positive, screening_fit, options_.progress);
          choice.tries_logarithm()) {
        if (Transform transform = choice.best(); transform.multiplies)
          return learnt(std::move(transform), stretch, without_zeros(raw), budget);
      }
    }
    if (!open.noise.multiplies && std::ranges::min(raw.column(&Sample::value)) <= 0)
      open.noise.multiplies = false;
    return learnt(TransformChoice(open, stretch, screening_fit, options_.progress).best(), stretch,
                  raw, budget);
  }

  /// A cycle whose pattern changes is a season too.
  void find_season_changes(const TransformChoice::ScreeningFit& screening_fit) {
    Model scaled = asked_;
    scaled.noise.multiplies = transform_.multiplies;
    const Samples most = samples.observed_only(usual_budget.polishing_length);
    TransformChoice choice(
        scaled, most,
        [&](const Samples& all) {
          return screening_fit(all.observed_only(usual_budget.widening_length));
        },
        options_.progress);
    choice.takes_cycles = true;
    transform_ = SeasonSplitter(asked_, most, choice)
                     .best(transform_.seasons.empty() ? choice.best() : transform_)
                     .value_or(transform_);
  }

  /// With its patterns learnt on all that a fit is polished on.
  [[nodiscard]] Transform learnt(Transform transform, const Samples& stretch, const Samples& raw,
                                 const WorkBudget& budget) const {
    if (!transform.leader.failure.empty() && !transform.is_plain())
      throw std::range_error(transform.leader.failure);
    if (stretch.size() < raw.size() && std::isfinite(transform.leader.evidence))
      transform.refine(transform.leader.model, raw.observed_only(budget.polishing_length),
                       TransformChoice::known_in(asked_), options_.progress);
    return transform;
  }

  /// The search weighs a changing level if the differences alone give strong odds for one. Jumps
  /// that go one way get it on those odds alone: their noise grows with the signal, as a
  /// fluorescence's does, and a steady level would leave the excess to false jumps. Returns
  /// `ChoiceContext::profile_penalty`.
  std::optional<double> add_profile(Model& given, Samples& samples) const {
    constexpr double strong = 5;  // log odds: 150 to 1
    NoiseModel& noise = given.noise;
    const bool is_one_way = given.choose_parts && direction_of(given.law) != 0;
    const bool is_free = (is_open(noise) || is_one_way || options_.changes.spread) &&
                         !noise.variation && !noise.sd && noise.errors.empty() &&
                         !noise.has_instrument();
    if (is_free ? !roughness_may_change(samples) : !varies(noise)) return {};
    const NoiseProfile profile(samples);
    if (is_free && profile.log_odds() < strong) return {};
    NoiseProfile::Estimate estimate = profile.estimate();
    samples.set_profile(std::move(estimate.profile));
    if (is_free && is_one_way) noise.variation = Variation::noise;
    if (is_free && !is_one_way) return estimate.penalty / double(samples.size());
    return {};
  }

  Model asked_;
  const ChoiceOptions& options_;
  Transform transform_;
  std::optional<Samples> raw_;
  std::vector<std::string> warnings_;
};

}  // namespace saltus::detail
