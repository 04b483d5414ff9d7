#include <algorithm>
#include <cmath>

#include "app/analysis.hpp"
#include "app/dispatch.hpp"

namespace app {
namespace {

template <saltus::Parametric P>
void store(const P& policy, Model& model) {
  const std::vector<double> values = policy.values();
  for (std::size_t k = 0; const saltus::Parameter& parameter : policy.parameters()) {
    model.values[parameter.name] = values[k++];
  }
}

FittedModel fit_one(const Model& model, const Series& series, saltus::FitOptions options) {
  for (const std::string& name : law_parameters(model)) {
    if (model.values.contains(name)) options.fixed.push_back(name);
  }
  if (model.values.contains("noise")) options.fixed.emplace_back("noise");
  return with_model(model, series.trace.errors, [&](const auto& process, const auto& noise) {
    const auto result = saltus::fit(
        process, saltus::Observations{series.times, series.trace.values}, noise, options);
    FittedModel fitted{
        model,      absent_parameters(model), result.at_boundary, result.log_likelihood,
        result.bic, result.converged};
    store(result.process.law(), fitted.model);
    store(result.noise, fitted.model);
    fitted.model.start = result.process.start() == saltus::Start::zero ? "zero" : "free";
    return fitted;
  });
}

}  // namespace

FittedModel fit(const Model& model, const Series& series, bool always_score,
                const Progress& progress) {
  std::vector<Model> candidates = candidates_of(model);
  for (Model& candidate : candidates) {
    if (!series.trace.errors.empty()) candidate.values.try_emplace("noise", 1);
    if (candidate.law == "laplace") {
      const saltus::detail::Timeline line(series.times, series.trace.values, {});
      candidate.values.try_emplace("shape", 1 / line.typical_step());
    }
  }
  if (candidates.size() == 1 && is_complete(candidates[0]) && !always_score) return {candidates[0]};

  FittedModel best;
  std::vector<FittedModel::Score> scores;
  for (const Model& candidate : candidates) {
    saltus::FitOptions options{.bic_to_beat = best.bic.value_or(saltus::detail::infinity)};
    if (progress) {
      options.progress = [&](double done) {
        progress("fitting " + candidate.law,
                 (double(scores.size()) + done) / double(candidates.size()));
      };
    }
    FittedModel fitted = fit_one(candidate, series, options);
    scores.push_back({candidate.law, fitted.bic.value_or(0), fitted.converged});
    if (!best.bic || fitted.bic < best.bic) best = std::move(fitted);
  }
  if (scores.size() > 1) best.candidates = std::move(scores);
  return best;
}

}  // namespace app
