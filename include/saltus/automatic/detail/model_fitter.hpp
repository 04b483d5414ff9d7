#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include <saltus/automatic/detail/model_space.hpp>
#include <saltus/automatic/detail/pace.hpp>
#include <saltus/automatic/detail/periodogram.hpp>

namespace saltus::detail {

/// A model that has been fitted by the hypothesis filter.
struct Contender {
  Model model;
  double log_likelihood = -infinity;
  double score = infinity;  ///< Its BIC, with the surcharges of `charge_for`.
  bool converged = false;
  std::vector<std::string> fitted{}, at_boundary{};
  int free_parameters = 0;
  std::string failure{};
};

/// Whether a model is one process with L = D in independent noise, or can be written as one.
inline bool is_plain(const Model& model) {
  return model.is_first_derivative() && !varies(model.noise) && !model.noise.has_instrument() &&
         (model.parts.empty() || (is_constant(model.law) && model.parts.size() == 1 &&
                                  model.parts[0].kind == PartKind::wander));
}

/// What every stage of a choice shares.
struct ChoiceContext {
  ChoiceContext(Model user, const Samples& samples, const ChoiceOptions& asked)
      : given(std::move(user)),
        options(asked),
        scales(samples),
        pace(asked.thorough ? Pace::thorough() : Pace{}),
        meter(asked.progress) {
    if (!given.noise.errors.empty() && !given.noise.sd) given.noise.sd = 1;
    given.noise.errors = given.noise.exposure = {};  // the samples hold them
  }

  Model given;
  const ChoiceOptions& options;
  TraceScales scales;
  Pace pace;
  /// What following the noise's profile costs in BIC, for each sample; empty if it is not an
  /// option.
  std::optional<double> profile_charge;
  mutable WorkMeter meter;
};

/// Fits and scores models of a given structure on some samples, which may be a subset of a trace.
class ModelFitter {
 public:
  ModelFitter(const ChoiceContext& context, const Samples& samples,
              const Effort& effort = Effort::for_search())
      : context_(context),
        line_(samples.observed_only(timeline_length).timeline()),
        likelihood_(samples, effort) {
    likelihood_.on_work = [&context](Index work) { context.meter.add(work); };
  }

  [[nodiscard]] const SumLikelihood& likelihood() const { return likelihood_; }
  [[nodiscard]] double count() const { return double(likelihood_.samples().observations()); }

  [[nodiscard]] ModelSpace space_of(const Model& model) const {
    return {model, context_.given, context_.scales, line_};
  }

  /// Fits a model's free parameters from their present values.
  [[nodiscard]] Contender refine(const Model& model, SearchLimits limits,
                                 double score_to_beat = infinity) const {
    const ModelSpace space = space_of(model);
    const double charge = charge_for(model, std::ssize(space.start()));
    limits.value_to_beat = (charge - score_to_beat) / 2;
    const Maximum top = climb(likelihood_, space.family(), space.start(), limits);
    Contender result{space.model_at(top.point),
                     top.value,
                     charge - 2 * top.value,
                     top.converged,
                     {},
                     undetermined_parameters(space.coordinates(), top),
                     int(top.point.size())};
    for (const Coordinate& coordinate : space.coordinates()) {
      if (!contains(result.fitted, coordinate.parameter.name))
        result.fitted.push_back(coordinate.parameter.name);
    }
    if (!std::isfinite(top.value))
      result.failure = "the model cannot explain the data within floating-point range";
    return result;
  }

  /// The likeliest of up to eight models of one structure.
  [[nodiscard]] Model best_of(const std::vector<Model>& guesses) const {
    if (guesses.size() == 1) return guesses[0];
    std::vector<SumModel> models;
    models.reserve(guesses.size());
    for (const Model& guess : guesses) models.push_back(sum_model(guess, false));
    const Point values = likelihood_.values(models);
    return guesses[std::ranges::max_element(values) - values.begin()];
  }

  [[nodiscard]] Periodogram periodogram_of(const Model& model) const {
    return {likelihood_.samples().column(&Sample::time),
            likelihood_.standardised_errors(sum_model(model, false)), context_.scales.step};
  }

  /// The work for each sample in one gradient of the likelihood.
  [[nodiscard]] double gradient_work(const Model& model) const {
    const double passes = std::ceil(double(space_of(model).start().size()) / (Lanes::size - 1));
    return std::max(passes, 1.0) * likelihood_.work_per_sample(sum_model(model, false));
  }

 private:
  /// A choice: the timeline only sets the scales of the poles, for which a stretch will do.
  static constexpr Index timeline_length = 1000;

  /// BIC's charge, and more where it is too lenient. A frequency is known to n^−3/2, so it costs
  /// three parameters. A slope's prior is as wide as the data, which is little wider than what
  /// a random walk leaves of it, so it pays as a parameter too. So does the choice of a decay or of
  /// another kind of jump, and leaving the exact engine takes positive evidence.
  [[nodiscard]] double charge_for(const Model& model, Index parameters) const {
    constexpr int positive_evidence = 2;  // in BIC, by convention: odds of e to 1
    const std::vector<PartModel>& given = context_.given.parts;
    for (std::size_t k = 0; const PartModel& part : model.parts) {
      const bool is_given = k < given.size() && given[k].period;
      parameters += part.kind == PartKind::cycle && !is_given
                        ? 2
                        : int(part.kind == PartKind::drift || part.kind == PartKind::curve);
      ++k;
    }
    parameters += int(std::ranges::count(model.poles, 0.0) > 1);
    parameters += int(model.has_level() && !context_.given.has_level());
    parameters += int(model.law.jumps != context_.given.law.jumps);
    const double profile = varies(model.noise) ? count() * context_.profile_charge.value_or(0) : 0;
    // That the signal's moves change with the noise takes more evidence than that the noise does.
    parameters += int(model.noise.variation == Variation::all);
    return double(parameters) * std::log(count()) + profile +
           (is_plain(model) || model.noise.has_instrument() ? 0 : positive_evidence);
  }

  const ChoiceContext& context_;
  Timeline line_;
  SumLikelihood likelihood_;
};

}  // namespace saltus::detail
