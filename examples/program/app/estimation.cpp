#include <algorithm>
#include <numeric>
#include <utility>

#include <saltus/automatic/denoise.hpp>
#include <saltus/automatic/estimate/activity.hpp>
#include <saltus/automatic/read/end_to_end.hpp>
#include <saltus/detail/trace/future_times.hpp>

#include "app/analysis.hpp"

namespace app {
namespace {

void add_paths(const Series& series, const Settings& settings, Estimate& estimate) {
  const auto [paths, exact] = saltus::sample_paths(estimate.fit.model, observations_of(series),
                                                   {settings.paths, settings.seed, settings.at});
  for (Eigen::Index k = 0; k < paths.cols(); ++k)
    estimate.extras.push_back({io::concatenate("path", k + 1), plain(paths.col(k))});
  if (!exact) estimate.notes.emplace_back(approximate_paths);
}

void add_forecast(const saltus::Denoised& result, const Series& series, double until,
                  Estimate& estimate) {
  std::vector<io::Index> rows = saltus::detail::rows_ahead(observations_of(series));
  std::erase_if(rows, [&](io::Index row) { return series.times[row] > until; });
  const saltus::Forecast next = saltus::forecast(result, observations_of(series), std::ssize(rows));
  const auto by_row = [&](const Eigen::VectorXd& values, bool as_rate) {
    std::vector<double> column(series.times.size(), std::nan(""));
    for (io::Index k = 0; k < values.size(); ++k)
      column[rows[k]] = values[k] / (as_rate && next.exposure.size() > 0 ? next.exposure[k] : 1);
    return column;
  };
  for (const bool as_rate : {false, true})
    (as_rate ? estimate.forecast_rate : estimate.forecast) = {
        by_row(next.value, as_rate), by_row(next.lower, as_rate), by_row(next.upper, as_rate)};
  estimate.notes.insert(estimate.notes.end(), next.notes.begin(), next.notes.end());
}

}  // namespace

std::vector<io::Index> time_order(const std::vector<double>& times) {
  std::vector<io::Index> order(times.size());
  std::iota(order.begin(), order.end(), 0);
  if (!std::ranges::is_sorted(times))
    std::ranges::sort(order, {}, [&](io::Index row) { return std::pair{times[row], row}; });
  return order;
}

Model bound_to(Model model, const Series& series) {
  (saltus::detail::are_counts(model.noise) ? model.noise.exposure : model.noise.errors) =
      saltus::Column(series.trace.errors);
  if (!model.noise.errors.empty() && !model.noise.sd) model.noise.sd = 1;
  saltus::Converter& converter = model.noise.converter;
  converter.lower = std::max(converter.lower, series.trace.bounds.lower);
  converter.upper = std::min(converter.upper, series.trace.bounds.upper);
  for (std::size_t k = 0; saltus::PartModel & part : model.parts) {
    if (!saltus::detail::reads_column(part)) continue;
    if (k == series.regressors.size())
      io::refuse("the model needs the regressor ", io::in_quotes(part.name));
    part.name = series.regressors[k].name;
    part.values = saltus::Column(series.regressors[k++].values);
  }
  return model;
}

ModelFit fit(const Model& model, const Series& series, const saltus::ChoiceOptions& options) {
  return saltus::fit(bound_to(model, series), observations_of(series), options);
}

ModelFit fit(const Model& model, const std::vector<Series>& all,
             const saltus::ChoiceOptions& options) {
  io::Trace rows;
  std::vector<io::Trace> regressors(all[0].regressors.size());
  std::vector<saltus::Observations<>> traces;
  const auto append = [](std::vector<double>& whole, const std::vector<double>& more) {
    whole.insert(whole.end(), more.begin(), more.end());
  };
  for (const Series& series : all) {
    traces.push_back(observations_of(series));
    append(rows.errors, series.trace.errors);
    rows.bounds = {std::max(rows.bounds.lower, series.trace.bounds.lower),
                   std::min(rows.bounds.upper, series.trace.bounds.upper)};
    for (std::size_t k = 0; const io::Trace& own : series.regressors)
      regressors[k].name = own.name, append(regressors[k++].values, own.values);
  }
  ModelFit fitted = saltus::fit(bound_to(model, {all[0].times, rows, regressors}), traces, options);
  // A file still tells that its noise is a factor on errors.
  saltus::detail::for_each_row_column(fitted.model, [](saltus::Column& column) { column = {1.0}; });
  return fitted;
}

saltus::MmseOptions posterior_options(const Settings& settings) {
  return {.tolerance = settings.tolerance,
          .at = settings.at,
          .quantiles = {0.025, 0.975},
          .jumps = true,
          .derivatives = settings.derivatives || settings.activity,
          .threads = settings.threads,
          .parts = settings.parts || settings.activity};
}

Estimate from_posterior(saltus::Posterior<>& posterior) {
  const auto taken = [](Eigen::VectorXd& column) { return plain(std::exchange(column, {})); };
  Estimate estimate{taken(posterior.mean), taken(posterior.sd), plain(posterior.quantiles.col(0)),
                    plain(posterior.quantiles.col(1))};
  posterior.quantiles.resize(0, 0);
  estimate.jump = taken(posterior.jump);
  for (Eigen::Index k = 0; k < posterior.derivatives.cols(); ++k) {
    estimate.extras.push_back({io::concatenate("d", k + 1), plain(posterior.derivatives.col(k))});
    estimate.extras.push_back(
        {io::concatenate("d", k + 1, "_sd"), plain(posterior.derivative_sds.col(k))});
  }
  for (Eigen::Index row = 0; const int state : posterior.state)
    estimate.state.push_back(state),
        estimate.state_probability.push_back(posterior.state_probabilities(row++, state));
  estimate.coefficients = posterior.coefficients;
  estimate.log_likelihood = posterior.log_likelihood;
  estimate.exact = posterior.accuracy.exact;
  return estimate;
}

saltus::DenoiseOptions denoise_options(Model model, const Settings& settings,
                                       const Progress& progress) {
  return {std::move(model),
          posterior_options(settings),
          settings.events ? std::optional(settings.event_options) : std::nullopt,
          settings.check,
          progress,
          settings.thorough,
          settings.changes,
          settings.segments,
          settings.one_model};
}

Estimate estimate(const Model& model, const Series& series, const Settings& settings,
                  const Progress& progress) {
  if (settings.method != "mmse") return estimate_main_part(model, series, settings, progress);
  return from_denoised(
      saltus::denoise(observations_of(series),
                      denoise_options(bound_to(model, series), settings, progress)),
      series, settings);
}

Estimate from_denoised(saltus::Denoised result, const Series& series, const Settings& settings) {
  // A channel that was left out has no model.
  if (result.model.law.kind == saltus::LawKind::automatic && !result.model.levels)
    return from_posterior(result);
  std::vector<double> activity;
  if (settings.activity)
    activity = plain(
        saltus::detail::activity_of(result, settings.at.empty() ? series.times : settings.at));
  Estimate estimate = from_posterior(result);
  estimate.activity = std::move(activity);
  if (!settings.derivatives) estimate.extras.clear();
  for (Eigen::Index k = 0; const std::string& name : settings.parts
                                                         ? saltus::part_names(result.model)
                                                         : std::vector<std::string>()) {
    estimate.parts.push_back(
        {{name, plain(result.parts.col(k))}, {name + "_sd", plain(result.part_sds.col(k))}});
    ++k;
  }
  estimate.description = saltus::describe_parts(result.model);
  estimate.noise = plain(result.noise);
  for (std::size_t row = 0; const double left_out : result.correlated_noise)
    estimate.with_correlated_noise.push_back(estimate.value[row++] + left_out);
  estimate.events = std::move(result.events);
  estimate.notes = std::move(result.notes);
  estimate.warnings = std::move(result.warnings);
  estimate.fit = std::move(result.fit);
  if (!settings.at.empty() && !series.regressors.empty())
    estimate.notes.emplace_back("at new times, the regressors are interpolated linearly");
  estimate.segments = std::move(result.segments), estimate.effects = std::move(result.effects);
  if (const saltus::Posterior<>& without = result.counterfactual; without.mean.size() > 0)
    estimate.counterfactual = {plain(without.mean), plain(without.quantiles.col(0)),
                               plain(without.quantiles.col(1))};
  if (settings.forecast_until) add_forecast(result, series, *settings.forecast_until, estimate);
  if (settings.paths > 0) add_paths(series, settings, estimate);
  return estimate;
}

std::pair<std::vector<double>, std::vector<double>> density_at(const Model& model,
                                                               const Series& series,
                                                               io::Index row) {
  const saltus::MarginalDensity marginal =
      saltus::mmse(bound_to(model, series), observations_of(series),
                   {.densities = {row}, .parts = false, .work_limit = 5})
          .densities[0];
  return {plain(marginal.value), plain(marginal.density)};
}

std::vector<std::string> check(const Model& model, const Series& series) {
  return saltus::check_model(bound_to(model, series), observations_of(series));
}

}  // namespace app
