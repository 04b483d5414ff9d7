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
  for (const auto& [name, value] : model.values) options.fixed.push_back(name);
  options.poles = model.fit_poles;
  return with_model(model, series.trace.errors, [&](const auto& process, const auto& noise) {
    const auto result = saltus::fit(
        process, saltus::Observations{series.times, series.trace.values}, noise, options);
    FittedModel fitted{
        model,      absent_parameters(model), result.at_boundary, result.log_likelihood,
        result.bic, result.converged};
    Model& found = fitted.model;
    store(result.process.law(), found);
    store(result.noise, found);
    const auto poles = result.process.whitening().poles();
    found.poles.assign(poles.begin(), poles.end());
    found.fit_poles = false;
    found.values["level"] = result.process.level();
    found.start = name_of(result.process.start());
    return fitted;
  });
}

/// Fits candidates one after another, and keeps the one with the lowest BIC.
class Contest {
 public:
  Contest(const Series& series, const Progress& progress, double entries)
      : series_(series), progress_(progress), entries_(entries) {}

  /// Returns the candidate's BIC. One that needs too large a lattice loses, if it has rivals.
  double enter(const Model& candidate) {
    const std::string name =
        candidate.law +
        (candidate.noise_law == "gaussian" ? "" : " with " + candidate.noise_law + " noise");
    saltus::FitOptions options{.bic_to_beat = best_bic()};
    if (progress_) {
      options.progress = [&](double done) {
        progress_("fitting " + name, (double(scores_.size()) + done) / entries_);
      };
    }
    FittedModel fitted;
    try {
      fitted = fit_one(candidate, series_, options);
    } catch (const std::runtime_error&) {
      if (!best_.bic) throw;
      return saltus::detail::infinity;
    }
    const double bic = fitted.bic.value();
    scores_.push_back({name, bic, fitted.converged});
    if (!best_.bic || bic < best_bic()) best_ = std::move(fitted);
    return bic;
  }

  [[nodiscard]] double best_bic() const { return best_.bic.value_or(saltus::detail::infinity); }
  [[nodiscard]] const Model& leader() const { return best_.model; }

  FittedModel winner() && {
    if (scores_.size() > 1) best_.candidates = std::move(scores_);
    return std::move(best_);
  }

 private:
  const Series& series_;
  const Progress& progress_;
  double entries_;
  FittedModel best_;
  std::vector<FittedModel::Score> scores_;
};

/// Noise with outliers is slower to fit. The contaminated law is tried on the leader and on the
/// simplest law first, and the search goes on only if it comes near to paying for its parameters.
void try_outliers(Contest& contest, const std::vector<Model>& candidates, double observations) {
  const auto enter = [&](Model candidate, const char* noise_law) {
    candidate.noise_law = noise_law;
    return contest.enter(candidate);
  };
  const double plain = contest.best_bic();
  const std::string leader = contest.leader().law;
  const auto is_scout = [&](const Model& model) {
    return model.law == leader || model.law == "gaussian";
  };
  double robust = saltus::detail::infinity;
  for (const Model& candidate : candidates) {
    if (is_scout(candidate)) robust = std::min(robust, enter(candidate, "contaminated"));
  }
  if (robust > plain + std::log(observations)) return;
  for (const Model& candidate : candidates) {
    if (!is_scout(candidate)) enter(candidate, "contaminated");
  }
  enter(*std::ranges::find(candidates, contest.leader().law, &Model::law), "student");
}

FittedModel choose(std::vector<Model> candidates, bool any_noise, const Series& series,
                   bool always_score, const Progress& progress) {
  const saltus::detail::Timeline line(series.times, series.trace.values, {});
  for (Model& candidate : candidates) {
    if (!series.trace.errors.empty()) candidate.values.try_emplace("noise", 1);
    if (candidate.law == "laplace") candidate.values.try_emplace("shape", 1 / line.typical_step());
    if (candidate.law == "gaussian") candidate.has_diffusion = false;
    if (noise_parameters(candidate).size() == 1) candidate.noise_law = "gaussian";
    if (!candidate.has_pole_guess)
      candidate.poles.assign(candidate.poles.size(), -0.2 / line.typical_step());
  }
  if (candidates.size() == 1 && is_complete(candidates[0]) && !any_noise && !always_score)
    return {candidates[0]};

  Contest contest(series, progress, double(candidates.size()) * (any_noise ? 2.25 : 1));
  for (const Model& candidate : candidates) contest.enter(candidate);
  // A few values cannot tell outliers from jumps.
  if (any_noise && line.observation_count() >= 30)
    try_outliers(contest, candidates, double(line.observation_count()));
  return std::move(contest).winner();
}

bool wants_any_noise(const Model& model) {
  return model.noise_law == "auto" || (model.noise_law.empty() && model.law == "auto");
}

/// Keeps the candidates that pass `test`, unless none does: the method then gives its own reason.
template <std::predicate<const Model&> Test>
void prefer(std::vector<Model>& candidates, const Test& test) {
  if (std::ranges::any_of(candidates, test)) std::erase_if(candidates, std::not_fn(test));
}

}  // namespace

FittedModel fit(const Model& model, const Series& series, bool always_score,
                const Progress& progress) {
  return choose(candidates_of(model), wants_any_noise(model), series, always_score, progress);
}

FittedModel fit_for(const Settings& settings, Model model, const Series& series,
                    const Progress& progress) {
  std::vector<Model> candidates = candidates_of(model);
  if (settings.is_penalised()) {
    if (!model.fit_poles && (!model.has_level() || model.values.contains("level"))) return {model};
    prefer(candidates, [](const Model& candidate) { return candidate.law == "gaussian"; });
    const Model found = choose(candidates, false, series, false, progress).model;
    model.poles = found.poles;
    model.fit_poles = false;
    model.values["level"] = found.value_or("level", 0);
    return {model};
  }
  if (settings.method == "map") {
    prefer(candidates, [](const Model& candidate) {
      return candidate.law == "gaussian" || candidate.law == "stable";
    });
  }
  if (settings.events)
    prefer(candidates, [](const Model& candidate) { return candidate.law == "poisson"; });
  if (settings.method != "interpolate") {
    return choose(candidates, settings.method == "mmse" && wants_any_noise(model), series, false,
                  progress);
  }
  // Exact samples are fitted as very precise ones.
  const saltus::detail::Timeline line(series.times, series.trace.values, {});
  const double size = saltus::detail::Units(line, saltus::detail::StateSpace(model.poles),
                                            model.value_or("level", 0))
                          .size;
  for (Model& candidate : candidates) {
    std::erase_if(candidate.values, [](const auto& entry) {
      return !is_law_parameter(entry.first) && entry.first != "level";
    });
    candidate.noise_law = "gaussian";
    candidate.values["noise"] = 1e-6 * size;
  }
  FittedModel fitted = choose(candidates, false, series, false, progress);
  fitted.model.values.erase("noise");
  return fitted;
}

}  // namespace app
