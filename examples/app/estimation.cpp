#include <cmath>

#include "app/analysis.hpp"
#include "app/dispatch.hpp"
#include "io/numbers.hpp"

namespace app {
namespace {

saltus::Observations<> observations_of(const Series& series) {
  return {series.times, series.trace.values};
}

Estimate from_posterior(const saltus::Posterior<>& posterior) {
  Estimate estimate{plain(posterior.mean), plain(posterior.sd), plain(posterior.quantiles.col(0)),
                    plain(posterior.quantiles.col(1)), plain(posterior.jump)};
  for (Eigen::Index k = 0; k < posterior.derivatives.cols(); ++k) {
    estimate.extras.push_back({io::concatenate("d", k + 1), plain(posterior.derivatives.col(k))});
    estimate.extras.push_back(
        {io::concatenate("d", k + 1, "_sd"), plain(posterior.derivative_sds.col(k))});
  }
  estimate.log_likelihood = posterior.log_likelihood;
  estimate.exact = posterior.accuracy.exact;
  if (!estimate.exact)
    estimate.notes.emplace_back(
        "the posterior is approximate (a Gaussian sum); a smaller --tolerance refines it");
  if (!posterior.accuracy.reached) {
    estimate.warnings.push_back(std::isinf(posterior.accuracy.error)
                                    ? "the tolerance was not reached: the data lie too far out in "
                                      "this law's tail; a heavier-tailed law may suit"
                                    : "the tolerance was not reached; the error may be " +
                                          io::rounded(posterior.accuracy.error, 2) +
                                          " of the noise sd");
  }
  return estimate;
}

Estimate from_point(const saltus::PointEstimate<>& point) {
  Estimate estimate{
      .value = plain(point.estimate), .lambda = point.lambda, .objective = point.objective};
  estimate.exact = point.status == saltus::Optimum::global;
  if (point.status == saltus::Optimum::local)
    estimate.notes.emplace_back("this is a local optimum, which may not be the global one");
  if (point.status == saltus::Optimum::not_converged)
    estimate.warnings.emplace_back("the solver did not converge; this is the best point found");
  return estimate;
}

Estimate posterior_estimate(const Model& model, const Series& series, const Settings& settings,
                            const Progress& progress) {
  saltus::MmseOptions options{.tolerance = settings.tolerance,
                              .at = settings.at,
                              .quantiles = {0.025, 0.975},
                              .jumps = true,
                              .derivatives = settings.derivatives,
                              .threads = settings.threads};
  if (progress) options.progress = [&](double done) { progress("estimating", done); };
  const saltus::Observations<> data = observations_of(series);
  if (settings.method == "interpolate") {
    return from_posterior(with_process(
        model, [&](const auto& process) { return saltus::interpolate(process, data, options); }));
  }
  return with_model(model, series.trace.errors, [&](const auto& process, const auto& noise) {
    Estimate estimate = from_posterior(saltus::mmse(process, data, noise, options));
    if (settings.events) estimate.events = events_in(model, series, settings.event_probability);
    if (settings.paths == 0) return estimate;
    const auto [paths, exact] =
        saltus::sample_paths(process, data, noise, {settings.paths, settings.seed, settings.at});
    for (Eigen::Index k = 0; k < paths.cols(); ++k)
      estimate.extras.push_back({io::concatenate("path", k + 1), plain(paths.col(k))});
    if (!exact)
      estimate.notes.emplace_back(
          "the paths are drawn from a Gaussian-sum approximation of the posterior");
    return estimate;
  });
}

Estimate most_probable(const Model& model, const Series& series, const Settings& settings) {
  const saltus::GaussianNoise noise{level_of(model, series.trace.errors)};
  const auto solve = [&](const auto& process) {
    return saltus::map(process, observations_of(series), noise, {settings.at});
  };
  if (!model.is_first_derivative() || model.law == "gaussian" || model.has_diffusion) {
    Estimate estimate = from_point(with_process(model, solve));
    if (model.poles.size() > 1)
      estimate.notes.emplace_back(
          "MAP at this order rests on the factorised prior, which is an approximation");
    return estimate;
  }
  // The law's own type brings its exact solver.
  return from_point(std::visit(
      [&](const auto& law) {
        return solve(saltus::Process(law, {}, start_of(model), model.value_or("level", 0)));
      },
      jumping_law(model).choice()));
}

Estimate penalised_estimate(const Model& model, const Series& series, const Settings& settings) {
  std::vector<double> weights = series.trace.errors;
  for (double& weight : weights) weight = 1 / (weight * weight);
  const bool knows_noise = model.values.contains("noise") || !weights.empty();
  const auto solve = [&]<saltus::Penalty P>(const P& penalty) {
    return with_operator(model, [&](const auto& whitening) {
      const saltus::Regulariser regulariser(penalty, whitening, start_of(model),
                                            model.value_or("level", 0));
      const auto with = [&](const auto& tuning) {
        return saltus::penalised(regulariser, observations_of(series), tuning,
                                 {weights, settings.at});
      };
      if (settings.lambda) return with(*settings.lambda);
      return knows_noise ? with(saltus::GaussianNoise{model.value_or("noise", 1)})
                         : with(saltus::Automatic{});
    });
  };
  Estimate estimate;
  if (settings.method == "tv") estimate = from_point(solve(saltus::TotalVariation{}));
  if (settings.method == "lmmse") estimate = from_point(solve(saltus::Quadratic{}));
  if (settings.method == "log")
    estimate = from_point(solve(saltus::Logarithmic{settings.epsilon.value_or(1)}));
  const std::string tuner = settings.method == "log" ? " (by cross-validation)" : " (by SURE)";
  estimate.description = settings.method + ", lambda " + io::rounded(estimate.lambda.value()) +
                         (settings.lambda ? "" : tuner);
  return estimate;
}

/// With a whole model and no λ, the best linear estimator is that of a Gaussian of equal variance.
std::optional<Estimate> best_linear(const Model& model, const Series& series,
                                    const Settings& settings) {
  if (settings.method != "lmmse" || settings.lambda || !is_complete(model)) return std::nullopt;
  const double variance = with_process(
      model, [](const auto& process) { return saltus::detail::tail_of(process.law()).variance; });
  if (std::isinf(variance)) return std::nullopt;
  Model gaussian = model;
  gaussian.law = "gaussian";
  gaussian.values["sigma"] = std::sqrt(variance);
  return Estimate{.value = posterior_estimate(gaussian, series, settings, {}).value,
                  .description = "lmmse for " + describe(model)};
}

}  // namespace

Estimate estimate(const Model& model, const Series& series, const Settings& settings,
                  const Progress& progress) {
  if (std::optional<Estimate> linear = best_linear(model, series, settings))
    return std::move(*linear);
  if (settings.is_penalised()) return penalised_estimate(model, series, settings);
  Estimate result = settings.method == "map"
                        ? most_probable(model, series, settings)
                        : posterior_estimate(model, series, settings, progress);
  result.description = (settings.method == "map" ? "MAP for " : "") + describe(model);
  return result;
}

std::pair<std::vector<double>, std::vector<double>> density_at(const Model& model,
                                                               const Series& series,
                                                               io::Index row) {
  const saltus::MarginalDensity marginal =
      with_model(model, series.trace.errors, [&](const auto& process, const auto& noise) {
        return saltus::mmse(process, observations_of(series), noise, {.densities = {row}})
            .densities[0];
      });
  return {plain(marginal.value), plain(marginal.density)};
}

std::vector<Event> events_in(const Model& model, const Series& series, double least_probability) {
  std::vector<Event> events;
  with_model(model, series.trace.errors, [&](const auto& process, const auto& noise) {
    for (const saltus::Event& event :
         saltus::find_events(process, observations_of(series), noise, {least_probability})) {
      events.push_back({event.time, event.earliest, event.latest, event.size, event.probability});
    }
  });
  return events;
}

std::vector<std::string> check(const Model& model, const Series& series) {
  return with_model(model, series.trace.errors, [&](const auto& process, const auto& noise) {
    return saltus::check_model(process, observations_of(series), noise);
  });
}

}  // namespace app
