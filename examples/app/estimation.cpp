#include <cmath>

#include "app/analysis.hpp"
#include "app/dispatch.hpp"
#include "io/numbers.hpp"

namespace app {
namespace {

template <saltus::Sequence V>
std::vector<double> plain(const V& values) {
  return {values.data(), values.data() + values.size()};
}

Estimate from_posterior(const saltus::Posterior<>& posterior) {
  Estimate estimate{plain(posterior.mean),
                    plain(posterior.sd),
                    plain(posterior.quantiles.col(0)),
                    plain(posterior.quantiles.col(1)),
                    plain(posterior.jump),
                    posterior.log_likelihood,
                    {}};
  if (!posterior.accuracy.reached) {
    estimate.warnings.push_back("the tolerance was not reached; the error may be " +
                                io::rounded(posterior.accuracy.error, 2) + " of the noise sd");
  }
  return estimate;
}

}  // namespace

Estimate estimate(const Model& model, const Series& series, const Settings& settings,
                  const Progress& progress) {
  saltus::MmseOptions options{.tolerance = settings.tolerance,
                              .at = settings.at,
                              .quantiles = {0.025, 0.975},
                              .jumps = true,
                              .threads = settings.threads};
  if (progress) options.progress = [&](double done) { progress("estimating", done); };
  return from_posterior(
      with_model(model, series.trace.errors, [&](const auto& process, const auto& noise) {
        return saltus::mmse(process, saltus::Observations{series.times, series.trace.values}, noise,
                            options);
      }));
}

Drawing simulate(Model model, io::Index samples, double step, std::uint64_t seed) {
  const std::vector<Model> candidates = candidates_of(model);
  if (candidates.size() > 1)
    io::refuse("simulate needs a --law, since there are no data to choose one from");
  model = candidates[0];
  const Eigen::VectorXd times = saltus::even_times(samples, step);
  if (model.law == "laplace") model.values.try_emplace("shape", 1 / step);
  const bool noiseless = model.value_or("noise", 1) == 0;
  if (noiseless) model.values.erase("noise");
  if (model.law == "stable" && !model.values.contains("alpha"))
    io::refuse("simulate needs --alpha for the stable law");
  const saltus::Simulation path =
      with_model(model, {}, [&](const auto& process, const auto& noise) {
        return saltus::simulate(process, times, noise, seed);
      });
  return {plain(path.time), plain(noiseless ? path.truth : path.value), plain(path.truth)};
}

}  // namespace app
