#pragma once

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>
#include <vector>

#include <saltus/automatic/detail/interface.hpp>
#include <saltus/automatic/search/budget.hpp>
#include <saltus/automatic/search/model_parameters.hpp>
#include <saltus/detail/season/periodogram.hpp>

namespace saltus::detail {

inline constexpr const char* beyond_range =
    "the model cannot explain the data within floating-point range";

/// A model that has been fitted.
struct FittedCandidate {
  Model model;
  /// The logarithm of its prior times the probability that it gives the data.
  double evidence = -infinity;
  Indicators indicators{};
  /// What the manner of its jumps adds to the evidence; see `log_regularity`.
  double regularity = 0;
  double log_likelihood = -infinity;  ///< Given the indicators, if it has one.
  double log_occam = 0;               ///< See `ParameterSpace::log_occam`.
  bool converged = false;
  std::vector<std::string> at_boundary{};
  std::string failure{};

  /// Maximises a likelihood over a space of its model's parameters.
  void maximise(
      const std::function<GradientAndInformation(const SumFamily&, const Point&)>& derivatives_at,
      const ModelParameters& free, const SearchLimits& limits) {
    const SumFamily family = free.family();
    GradientAndInformation highest{-infinity, {}, {}};
    const auto keeping_highest = [&](const Point& point) {
      const GradientAndInformation derivatives = derivatives_at(family, point);
      if (derivatives.value > highest.value) highest = derivatives;
      return derivatives;
    };
    const Maximum top = detail::maximise(keeping_highest, family, free.space.start(), limits);
    model = free.model_at(top.point);
    log_likelihood = top.value, converged = top.converged;
    log_occam = free.space.log_occam(highest.information);
    at_boundary = free.space.undetermined(top);
    if (!std::isfinite(top.value)) failure = beyond_range;
  }
};

/// The most evidence first.
inline void rank(std::vector<FittedCandidate>& candidates) {
  sort_stably(candidates, [](const FittedCandidate& one) { return -one.evidence; });
}

/// Of up to eight models of one structure, by their log-likelihoods in one pass.
template <std::invocable<std::vector<SumModel>> Likelihoods>
Model likeliest_of(const std::vector<Model>& guesses, const Likelihoods& likelihoods) {
  if (guesses.size() == 1) return guesses[0];
  std::vector<SumModel> models;
  models.reserve(guesses.size());
  for (const Model& guess : guesses) models.push_back(sum_model(guess, false));
  const Point values = likelihoods(std::move(models));
  return guesses[std::ranges::max_element(values) - values.begin()];
}

/// Whether a pole is nearly a cycle's.
inline bool rings(std::complex<double> pole) {
  constexpr double ringing = 10;  // radians in a time constant; a sharp filter reaches 7
  return pole.imag() > ringing * std::abs(pole.real());
}

/// Whether a part resonates slowly enough for the samples to trace its swings.
inline bool oscillates(const PartModel& part, const TraceScales& scales) {
  constexpr double least_period = 5;  // steps; a choice, below which swings look like scatter
  const auto pole = resonance_of(part.poles);
  return pole && least_period * scales.step * pole->imag() <= 2 * pi;
}

/// Beyond the part itself: a cycle's wander, or further poles.
///
/// A short trace can hardly tell a turn from a bend, and its users look for turns. So there kinks
/// alone are as free as steps, and the rougher curve is dearer: it takes a turn as well as a kink
/// does, and a bend less well than the smoother curve. So is a stationary part of two poles in the
/// place of kinks alone, since that curve is its limit. That leaves the choice to the two that
/// differ most.
inline double additions_within(const PartModel& part, Index count, bool has_steps) {
  const PartDescriptor& one = descriptor_of(part);
  if (part.period) return double(part.sigma > 0.0);
  if (turns(part)) return has_steps ? 0 : -fading(count, usual_budget.longest_with_free_kinks);
  const auto poles = double(poles_of(part).size());
  const double dear = fading(count, usual_budget.longest_with_dear_curve);
  if (one.most_order > one.order) return (one.most_order - poles) * dear;
  const bool stands_for_curve = one.settles && poles == 2 && !has_steps;
  return poles - std::max(one.order, 1) + (stands_for_curve ? dear : 0);
}

/// What every stage of a choice shares.
struct ChoiceContext {
  ChoiceContext(Model user, const Samples& samples, const ChoiceOptions& asked)
      : given(std::move(user)),
        options(asked),
        scales(samples),
        budget(WorkBudget::of(asked)),
        laws(laws_for(given.law, asked.laws)),
        meter(asked.progress) {
    if (!given.noise.errors.empty() && !given.noise.sd) given.noise.sd = 1;
    given.noise.errors = given.noise.exposure = {};  // the samples hold them
  }

  [[nodiscard]] bool allows(LawKind law) const { return std::ranges::count(laws, law) > 0; }

  /// What the user gave of a model's part: nothing, if the search added it.
  [[nodiscard]] PartModel known_of(std::size_t part) const {
    return part < given.parts.size() ? given.parts[part] : PartModel{};
  }

  /// Whether the main part's operator and its kind of jumps may change, or it be left constant.
  [[nodiscard]] bool main_is_open() const {
    return given.choose_parts && allows(LawKind::gaussian) && allows(LawKind::poisson) &&
           given.is_first_derivative() && !given.law.sigma && !given.law.has_diffusion &&
           given.start == Start::automatic;
  }

  /// Of a model's structure, on so many samples: each addition to the user's model is paid for.
  /// Noise that follows its profile would take any trend or oscillation for its own, so it must
  /// soon forget. Shocks that are gone by the next samples would only be skewed noise. A response
  /// that rings for long would only be a cycle, one that never settles a curve, and an instrument's
  /// filter does not resonate.
  [[nodiscard]] double log_prior(const Model& model, double count) const {
    constexpr double margin = 1.05;  // over a single pole at its bound
    const auto lingers = [&](const PartModel& part) {
      return is_noise(part) &&
             (oscillates(part, scales) ||
              correlation_time(part.poles) > margin * scales.longest_noise_memory());
    };
    if (given.choose_parts && model.noise.variation == Variation::noise &&
        std::ranges::any_of(std::span(model.parts).subspan(given.parts.size()), lingers))
      return -infinity;
    constexpr double briefest_shock = 2;  // steps in a time constant
    if (model.has_level() && !given.has_level() &&
        StateSpace(model.poles).slowest_decay() * briefest_shock * scales.step > 1)
      return -infinity;
    const auto added = std::span(model.parts).subspan(given.parts.size());
    // Where every move has calm and rough stretches, kinks would only be the edges of the rough
    // ones.
    if (model.noise.variation == Variation::all && std::ranges::any_of(added, turns))
      return -infinity;
    constexpr double least_memories = 10;  // in the trace: one step's rise, and a rest on each side
    const auto resonates = [&](const PartModel& part) {
      return shapes_main(part) && (std::ranges::any_of(part.poles, rings) ||
                                   (is_noise(part) && oscillates(part, scales)) ||
                                   least_memories * correlation_time(part.poles) > scales.span);
    };
    if (std::ranges::any_of(added, resonates) || std::ssize(added) > most_parts) return -infinity;
    auto additions = double(std::ssize(added) + std::ranges::count_if(added, shapes_main));
    for (const PartModel& part : model.parts)
      additions += additions_within(part, Index(count), model.law.kind != LawKind::gaussian);
    additions +=
        int(model.poles.size() != given.poles.size() || model.has_level() != given.has_level());
    additions += int(has_outliers(model.noise));
    additions += 2 * double(model.noise.modes.size());  // for a shift, and for a share and a scale
    additions += int(model.noise.variation.value_or(Variation::none));
    return log_prior_of_addition * additions -
           (varies(model.noise) ? count * profile_penalty.value_or(0) / 2 : 0);
  }

  Model given;
  const ChoiceOptions& options;
  TraceScales scales;
  WorkBudget budget;
  /// Twice the nats that following the noise's profile costs, for each sample; empty if it is not
  /// an option.
  std::optional<double> profile_penalty;
  Index most_parts = any_parts;  ///< That may be added.
  std::vector<LawKind> laws;     ///< That the main part may have.
  mutable WorkMeter meter;
};

/// What `fit` gives; or else the model, with its failure and no evidence. The values that it failed
/// on were the search's own, so no message about them would help the user.
template <std::invocable Fit>
FittedCandidate attempt(const ChoiceContext& context, const Model& model, const Fit& fit) {
  try {
    if (FittedCandidate fitted = fit(); fitted.failure.empty() && fitted.evidence < infinity)
      return fitted;
  } catch (const std::range_error&) {
    if (context.meter.is_cancelled()) throw;
  } catch (const std::invalid_argument&) {
    if (context.meter.is_cancelled()) throw;
  }
  return {.model = model, .failure = beyond_range};
}

/// Fits models by their likelihood with the jumps and outliers summed out, on some samples, which
/// may be a subset of a trace.
class ModelFitter {
 public:
  ModelFitter(const ChoiceContext& context, const Samples& samples,
              const Effort& effort = Effort::for_search())
      : context_(context),
        line_(samples.observed_only(usual_budget.scaling_length).timeline()),
        likelihood_(samples, effort) {
    likelihood_.on_work = [&context](Index work) { context.meter.add(work); };
  }

  [[nodiscard]] const SumLikelihood& likelihood() const { return likelihood_; }
  [[nodiscard]] double count() const { return double(likelihood_.samples().observations()); }

  [[nodiscard]] double log_prior(const Model& model) const {
    return context_.log_prior(model, count());
  }

  [[nodiscard]] ModelParameters parameters_of(
      const Model& model, ModelParameters::Scope scope = ModelParameters::Scope::all) const {
    return {model, context_.given, context_.scales, line_, scope};
  }

  /// The search's one criterion, from the log-likelihood with the jumps and outliers summed out.
  [[nodiscard]] double evidence_of(const FittedCandidate& one, double log_likelihood) const {
    const auto paid = [&](const LawModel& law, const LawModel& given) {
      return law.rate ? log_occam(law, given, *law.rate * likelihood_.samples().span()) : 0;
    };
    double of_jumps = paid(one.model.law, context_.given.law);
    for (std::size_t k = 0; k < one.model.parts.size(); ++k)
      of_jumps += paid(law_of(one.model.parts[k]), law_of(context_.known_of(k)));
    return log_likelihood + one.log_occam + of_jumps + one.regularity + log_prior(one.model);
  }

  /// Fits a model's free parameters from their present values. It stops early if its evidence
  /// plainly cannot reach `to_beat`.
  [[nodiscard]] FittedCandidate refine(
      FittedCandidate start, SearchLimits limits, double to_beat = -infinity,
      ModelParameters::Scope scope = ModelParameters::Scope::all) const {
    limits.value_to_beat = to_beat - evidence_of(start, 0);
    start.maximise([&](const SumFamily& family,
                       const Point& point) { return likelihood_.derivatives(family, point); },
                   parameters_of(start.model, scope), limits);
    start.evidence = evidence_of(start, start.log_likelihood);
    return start;
  }

  [[nodiscard]] Model best_of(const std::vector<Model>& guesses) const {
    return likeliest_of(
        guesses, [&](const std::vector<SumModel>& models) { return likelihood_.values(models); });
  }

  [[nodiscard]] Periodogram periodogram_of(const Model& model) const {
    return {likelihood_.samples().column(&Sample::time),
            likelihood_.standardised_errors(sum_model(model, false)), context_.scales.step};
  }

  /// The work for each sample in one gradient of the likelihood.
  [[nodiscard]] double gradient_work(const Model& model) const {
    const double passes =
        std::ceil(double(parameters_of(model).space.start().size()) / (Lanes::size - 1));
    return std::max(passes, 1.0) * likelihood_.work_per_sample(sum_model(model, false));
  }

 private:
  const ChoiceContext& context_;
  Timeline line_;
  SumLikelihood likelihood_;
};

}  // namespace saltus::detail
