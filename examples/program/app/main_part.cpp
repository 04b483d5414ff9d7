// Interpolation, MAP and the penalised estimators, which know one process in Gaussian noise.
#include <cmath>

#include <saltus/automatic/denoise.hpp>

#include "app/analysis.hpp"
#include "app/penalties.hpp"
#include "io/numbers.hpp"

namespace app {
namespace {

using saltus::LawKind;

/// Correlated noise is counted as independent noise of the same variance.
Model main_part_of(Model model, const Series& series, std::vector<std::string>& notes) {
  if (!model.parts.empty() || model.noise.kind > saltus::NoiseKind::gaussian ||
      model.noise.has_instrument() || model.noise.variation > saltus::Variation::none)
    notes.push_back(
        "this method uses only the main part, in independent Gaussian noise, of the model: " +
        saltus::describe_parts(model));
  for (const saltus::PartModel& part : model.parts) {
    if (part.kind == saltus::PartKind::red && part.sigma && model.noise.sd &&
        series.trace.errors.empty())
      model.noise.sd = std::hypot(*model.noise.sd, *part.sigma);
  }
  if (model.noise.values == saltus::ValueKind::counts) {
    notes.emplace_back(
        "the model's values are for the log rate, so they are fitted again to the counts");
    model.law = {model.law.kind, model.law.jumps}, model.noise = {}, model.level.reset();
  }
  if (model.noise.sd)
    model.noise.sd = std::hypot(*model.noise.sd, model.noise.converter.grid / std::sqrt(12));
  // Exact samples of a noisy trace go both ways.
  if (model.law.jumps > saltus::JumpKind::laplace &&
      (!model.is_first_derivative() || model.law.has_diffusion || !model.parts.empty())) {
    notes.emplace_back("this method takes the jumps to be Laplace, and so to go both ways");
    model.law.jumps = saltus::JumpKind::laplace, model.law.sigma.reset();
  }
  model.parts.clear();
  model.choose_parts = false;
  model.noise = {.kind = saltus::NoiseKind::gaussian, .sd = model.noise.sd};
  return bound_to(model, series);
}

/// Fits what the method needs, and no more. An automatic law is one that the method can use.
ModelFit fit_for(const Settings& settings, const Model& model, const Series& series,
                 const Progress& progress) {
  ModelFit given{{.converged = true}, model};
  saltus::ChoiceOptions options{.exact_samples = settings.method == "interpolate",
                                .progress = progress};
  if (options.exact_samples) given.model.noise = {saltus::NoiseKind::gaussian, 1};
  const bool lacks_dynamics = model.fit_poles || (model.has_level() && !model.level);
  if (settings.is_penalised() ? !lacks_dynamics : is_complete(given.model)) {
    if (options.exact_samples) given.model.noise.sd.reset();
    return given;
  }
  if (settings.method == "map") options.laws = {LawKind::gaussian, LawKind::stable};
  if (settings.is_penalised()) options.laws = {LawKind::gaussian};
  ModelFit fitted = saltus::fit(model, observations_of(series), options);
  if (!settings.is_penalised()) return fitted;
  given.model.poles = fitted.model.poles;
  given.model.fit_poles = false;
  given.model.level = fitted.model.level;
  return given;
}

Estimate from_point(const saltus::PointEstimate<>& point) {
  Estimate estimate{
      .value = plain(point.estimate), .lambda = point.lambda, .objective = point.objective};
  estimate.exact = point.status == saltus::Optimum::global;
  remark_on(point.status, estimate.notes, estimate.warnings);
  return estimate;
}

Estimate interpolated(const Model& model, const Series& series, const Settings& settings,
                      const Progress& progress) {
  saltus::MmseOptions options = posterior_options(settings);
  if (progress) options.progress = [&](double done) { progress("estimating", done); };
  const saltus::Posterior<> posterior =
      saltus::interpolate(model, observations_of(series), options);
  Estimate estimate = from_posterior(posterior);
  saltus::remark_on(posterior.accuracy, estimate.notes, estimate.warnings);
  estimate.description = saltus::describe(model);
  return estimate;
}

Estimate most_probable(const Model& model, const Series& series, const Settings& settings) {
  Estimate estimate = from_point(saltus::map(model, observations_of(series), {settings.at}));
  remark_on_map(model, estimate.notes);
  estimate.description = "MAP for " + saltus::describe(model);
  return estimate;
}

Estimate penalised_estimate(const Model& model, const Series& series, const Settings& settings) {
  std::vector<double> weights = series.trace.errors;
  for (double& weight : weights) weight = 1 / (weight * weight);
  Estimate estimate =
      from_point(penalised({settings.method, settings.epsilon.value_or(1), settings.lambda}, model,
                           observations_of(series), {weights, settings.at}));
  const std::string tuner = settings.method == "log" ? " (by cross-validation)" : " (by SURE)";
  estimate.description = settings.method + ", lambda " + io::rounded(estimate.lambda.value()) +
                         (settings.lambda ? "" : tuner);
  return estimate;
}

/// Per unit of time, of a complete law.
double variance_of(const saltus::LawModel& law) {
  const auto squared = [](std::optional<double> value) { return std::pow(value.value_or(0), 2); };
  if (law.kind == LawKind::cauchy || law.alpha.value_or(2) < 2)
    return std::numeric_limits<double>::infinity();
  return law.rate.value_or(law.shape.value_or(1)) * (squared(law.sigma) + 2 * squared(law.scale)) +
         squared(law.diffusion);
}

/// With a whole model and no λ, the best linear estimator is that of a Gaussian of equal variance.
std::optional<Estimate> best_linear(const Model& model, const Series& series,
                                    const Settings& settings) {
  Model gaussian = model;
  if (model.law.kind == LawKind::laplace && !model.law.shape) gaussian.law.shape = 1;
  if (settings.method != "lmmse" || settings.lambda || !is_complete(gaussian) ||
      std::isinf(variance_of(model.law)))
    return std::nullopt;
  gaussian.law = {.kind = LawKind::gaussian, .sigma = std::sqrt(variance_of(model.law))};
  return Estimate{
      .value =
          plain(saltus::mmse(gaussian, observations_of(series), posterior_options(settings)).mean),
      .description = "lmmse for " + saltus::describe(model)};
}

}  // namespace

Estimate estimate_main_part(const Model& model, const Series& series, const Settings& settings,
                            const Progress& progress) {
  std::vector<std::string> notes;
  ModelFit fitted = fit_for(settings, main_part_of(model, series, notes), series, progress);
  if (progress) progress("estimating", 0);
  std::optional<Estimate> result = best_linear(fitted.model, series, settings);
  if (!result && settings.is_penalised())
    result = penalised_estimate(fitted.model, series, settings);
  if (settings.method == "map") result = most_probable(fitted.model, series, settings);
  if (!result) result = interpolated(fitted.model, series, settings, progress);
  result->notes.insert(result->notes.begin(), notes.begin(), notes.end());
  result->warnings.insert(result->warnings.begin(), fitted.warnings.begin(), fitted.warnings.end());
  result->fit = std::move(fitted);
  return std::move(*result);
}

}  // namespace app
