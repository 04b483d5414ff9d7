#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include <saltus/automatic/describe.hpp>
#include <saltus/automatic/detail/interface.hpp>
#include <saltus/automatic/search/budget.hpp>
#include <saltus/model/timeline.hpp>
#include <saltus/model/work_limit.hpp>

/// The choice of a law and a noise for one process, by its own engine.
namespace saltus::detail {

/// "poisson with student noise", or "poisson steps + drift + red(2)".
inline std::string candidate_name(const Model& model) {
  std::string name(name_of(model.law.kind));
  if (!model.parts.empty() || !model.is_first_derivative())
    name = concatenate(name, " ", name_of(main_as_part(model).kind));
  if (is_asymmetric(model.law)) name += concatenate(" ", name_of(model.law.jumps));
  if (is_constant(model.law)) name = "constant";
  for (const PartModel& part : model.parts) {
    const std::size_t order = std::max(part.poles.size(), part.harmonics.size());
    name += concatenate(" + ", part.period && part.sigma > 0.0 ? "varying " : "",
                        name_of(part.kind), order > 1 ? concatenate("(", order, ")") : "");
  }
  if (varies(model.noise)) name += concatenate(", varying ", name_of(*model.noise.variation));
  if (has_modes(model.noise))
    return concatenate(name, " with ", model.noise.modes.size() + 1, " modes");
  return !has_outliers(model.noise)
             ? name
             : concatenate(name, " with ", name_of(model.noise.kind), " noise");
}

using ProcessFitter = std::function<ModelFit(const Model&, const FitOptions&)>;

/// Fits candidates one after another, and keeps the one with the lowest BIC.
class Selection {
 public:
  Selection(ProcessFitter fitter, Progress progress, double entries)
      : fitter_(std::move(fitter)), progress_(std::move(progress)), entries_(entries) {}

  /// Returns the candidate's BIC. One that cannot be fitted is noted, and loses.
  double enter(const Model& candidate) {
    const std::string name = candidate_name(candidate);
    const auto report = [&, before = double(scores_.size())](double done) {
      if (progress_) progress_("fitting " + name, (before + done) / entries_);
    };
    const FitOptions options{.bic_to_beat = best_bic(), .progress = report};
    try {
      ModelFit fitted = fitter_(candidate, options);
      scores_.push_back({name, fitted.bic, fitted.converged});
      if (!best_ || fitted.bic < best_->bic) best_ = std::move(fitted);
    } catch (const WorkLimitExceeded&) {
      throw;
    } catch (const std::range_error& error) {
      scores_.push_back({name, infinity, false, error.what()});
    }
    report(1);  // a fit may end before its first iteration
    return scores_.back().bic;
  }

  /// Noise with outliers is slower to fit. The contaminated law is tried on the leader and on the
  /// simplest law first, and the search goes on only if it comes near to paying for its parameters.
  void try_outliers(const std::vector<Model>& candidates, double observations) {
    if (!best_) return;
    const auto enter_with = [&](Model candidate, NoiseKind noise) {
      return candidate.noise.kind = noise, enter(candidate);
    };
    const double plain = best_->bic;
    const LawKind leader = best_->model.law.kind;
    const auto is_tried_first = [&](const Model& model) {
      return model.law.kind == leader || model.law.kind == LawKind::gaussian;
    };
    double robust = infinity;
    for (const Model& candidate : candidates) {
      if (is_tried_first(candidate))
        robust = std::min(robust, enter_with(candidate, NoiseKind::contaminated));
    }
    if (robust > plain + std::log(observations)) return;
    for (const Model& candidate : candidates) {
      if (!is_tried_first(candidate)) enter_with(candidate, NoiseKind::contaminated);
    }
    enter_with(*std::ranges::find(candidates, best_->model.law.kind,
                                  [](const Model& model) { return model.law.kind; }),
               NoiseKind::student);
  }

  ModelFit winner() && {
    if (!best_) throw std::range_error(scores_.at(0).failure);
    if (scores_.size() > 1) best_->candidates = std::move(scores_);
    return std::move(*best_);
  }

 private:
  [[nodiscard]] double best_bic() const { return best_ ? best_->bic : infinity; }

  ProcessFitter fitter_;
  Progress progress_;
  double entries_;
  std::optional<ModelFit> best_;
  std::vector<Candidate> scores_;
};

/// The given model under one law, with what the data's step settles filled in.
inline Model under_law(Model model, LawKind law, double step) {
  model.law.kind = law;
  model.choose_parts = false;
  if (!model.noise.errors.empty() && !model.noise.sd) model.noise.sd = 1;
  follow_step(model.law, step);
  if (law == LawKind::gaussian) model.law.has_diffusion = false;
  model.noise.kind = settled_kind(model.noise);
  constexpr double first_decay = 0.2;  // a start for the fit: a time constant of five steps
  if (!std::exchange(model.has_pole_guess, true))
    model.poles.assign(model.poles.size(), -first_decay / step);
  return model;
}

inline ModelFit choose_process(const Model& given, const Timeline& line,
                               const ChoiceOptions& options, const ProcessFitter& fitter) {
  std::vector<Model> candidates;
  for (const LawKind law : laws_for(given.law, options.laws))
    candidates.push_back(under_law(given, law, line.typical_step()));
  const bool any_noise =
      is_open(given.noise) && line.observation_count() >= usual_budget.least_for_instruments;
  // For progress: at most each law with and without outliers, and one in Student's noise.
  const auto laws = double(candidates.size());
  Selection selection(fitter, options.progress, any_noise ? 2 * laws + 1 : laws);
  for (const Model& candidate : candidates) selection.enter(candidate);
  if (any_noise) selection.try_outliers(candidates, double(line.observation_count()));
  return std::move(selection).winner();
}

}  // namespace saltus::detail
