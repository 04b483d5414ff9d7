// The methods other than MMSE, as the program reports them.
#include <cmath>

#include <saltus/automatic/detail/main_part.hpp>

#include "app/analysis.hpp"
#include "app/penalties.hpp"
#include "io/numbers.hpp"

namespace app {
namespace {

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
  saltus::Posterior<> posterior = saltus::interpolate(model, observations_of(series), options);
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

/// With a whole model and no λ, LMMSE is that model's own.
std::optional<Estimate> best_linear(const Model& model, const Series& series,
                                    const Settings& settings) {
  if (settings.method != "lmmse" || settings.lambda) return std::nullopt;
  const std::optional<Model> gaussian = saltus::detail::linear_equivalent(model);
  if (!gaussian) return std::nullopt;
  return Estimate{
      .value =
          plain(saltus::mmse(*gaussian, observations_of(series), posterior_options(settings)).mean),
      .description = "lmmse for " + saltus::describe(model)};
}

}  // namespace

Estimate estimate_main_part(const Model& model, const Series& series, const Settings& settings,
                            const Progress& progress) {
  std::vector<std::string> notes;
  using saltus::detail::Needs;
  const Needs needs = settings.method == "map" ? Needs::bounded_density : Needs::law;
  const Model main = saltus::detail::main_part_of(model, !series.trace.errors.empty(), notes);
  ModelFit fitted =
      saltus::detail::fit_for(settings.is_penalised() ? Needs::dynamics : needs,
                              bound_to(main, series), observations_of(series), progress);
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
