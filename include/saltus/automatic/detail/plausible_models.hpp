#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/automatic/detail/model_fitter.hpp>

namespace saltus::detail {

/// Draws of a fitted model's free parameters from their posterior under weak priors, by a seeded
/// Metropolis chain that moves one coordinate at a time.
///
/// A short trace cannot rule out small steps or a slight wander, though BIC drops them. So a model
/// that was chosen gets both back, and their sizes are drawn too.
class PlausibleModels {
 public:
  PlausibleModels(const Model& given, Model fitted, Samples samples)
      : samples_(std::move(samples)),
        context_(given, samples_, options_),
        fitter_(context_, samples_),
        model_(std::move(fitted)) {
    if (model_.noise.sd == 0.0) context_.given.noise.sd = 0;
    if (given.choose_parts && given.law.kind == LawKind::automatic && model_.is_first_derivative())
      encompass();
    model_.noise.errors = model_.noise.exposure = {};
  }

  std::vector<Model> draw(Index count) {
    constexpr double work = 4e7;  // in all; see Pace
    const ModelSpace space = fitter_.space_of(model_);
    const SumFamily family = space.family();
    const Index size = std::ssize(space.start());
    if (size == 0) return {model_};
    std::vector<Prior> priors;
    priors.reserve(size);
    for (Index k = 0; k < size; ++k)
      priors.push_back(prior_of(space.coordinates()[k], space.start()[k]));
    const auto log_posterior = [&](const Point& z) {
      double sum = fitter_.likelihood().value(family.model_at(z));
      for (Index k = 0; k < size; ++k)
        sum -= 0.5 * square((z[k] - priors[k].centre) / priors[k].sd);
      return sum;
    };
    const double sweep_work = double(size) * fitter_.count() *
                              fitter_.likelihood().work_per_sample(sum_model(model_, false));
    const Index thinning = std::clamp<Index>(Index(work / sweep_work) / count, 1, 4);
    constexpr Index warm_up = 16;
    Random random(1);  // NOLINT(*-msc*): results must repeat
    Point here = space.start();
    for (Index k = 0; k < size; ++k)
      here[k] =
          std::clamp(std::max(here[k], priors[k].least_start), family.lower[k], family.upper[k]);
    double log_density = log_posterior(here);
    Point strides(size, 1);
    std::vector<Model> models;
    for (Index sweep = 1 - warm_up; sweep <= count * thinning; ++sweep) {
      for (Index k = 0; k < size; ++k) {
        Point there = here;
        there[k] += strides[k] * standard_normal(random);
        const bool is_inside =
            there[k] >= family.lower[k] && (there[k] <= family.upper[k] || priors[k].is_unbounded);
        const double other = is_inside ? log_posterior(there) : -infinity;
        const bool moves = std::log(open_uniform(random)) < other - log_density;
        if (moves) here = there, log_density = other;
        if (sweep <= 0) strides[k] *= moves ? 1.3 : 0.8;  // settles where 46 % are taken
      }
      if (sweep > 0 && sweep % thinning == 0) models.push_back(space.model_at(here));
    }
    return models;
  }

 private:
  /// Gaussian, in a coordinate of the search.
  struct Prior {
    double centre, sd;
    double least_start = -infinity;
    bool is_unbounded = false;
  };

  /// The data's typical change, or for counts that of their logarithms.
  [[nodiscard]] double roughness() const { return context_.scales.roughness; }
  [[nodiscard]] double usual_rate() const { return 2 / context_.scales.span; }
  [[nodiscard]] double usual_jump() const { return 2.5 * roughness(); }
  [[nodiscard]] double usual_wander() const {
    return 2 * roughness() / std::sqrt(context_.scales.span);
  }

  void encompass() {
    LawModel& law = model_.law;
    if (law.kind == LawKind::gaussian && !context_.given.law.sigma) {
      if (!is_constant(law)) model_.parts.push_back({.kind = PartKind::wander, .sigma = law.sigma});
      law = {.kind = LawKind::poisson, .sigma = usual_jump(), .rate = usual_rate()};
    }
    if (law.kind == LawKind::poisson && !has_part(model_, PartKind::wander) &&
        !has_part(model_, PartKind::curve))
      model_.parts.push_back({.kind = PartKind::wander, .sigma = usual_wander()});
  }

  /// Sizes that the data may leave open are centred on the data's own scales, and the rest on their
  /// fitted values. The widths are those at which bands held their level on simulated steps, walks
  /// and Cauchy flights of 40 samples.
  [[nodiscard]] Prior prior_of(const Coordinate& coordinate, double fitted) const {
    const ParameterRole role = coordinate.role;
    const bool has_steps = model_.law.kind == LawKind::poisson && model_.is_first_derivative();
    if (role == ParameterRole::noise_sd && !model_.noise.has_instrument() &&
        !has_part(model_, PartKind::red)) {
      const double centre = std::log(roughness() / context_.scales.level);
      return {centre, 0.4, centre - 1};
    }
    if (role == ParameterRole::law_rate && has_steps)
      return {std::log(usual_rate()), 1.5, -infinity, true};
    if (role == ParameterRole::law_sigma && has_steps)
      return {std::max(std::log(usual_jump()), fitted), 1};
    if (role == ParameterRole::wander_sigma) return {std::max(std::log(usual_wander()), fitted), 1};
    return {fitted, 1.5};
  }

  Samples samples_;
  ChoiceOptions options_;
  ChoiceContext context_;
  ModelFitter fitter_;
  Model model_;
};

}  // namespace saltus::detail
