#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/automatic/search/guesses.hpp>
#include <saltus/automatic/search/model_fitter.hpp>

namespace saltus::detail {

/// Draws of a fitted model's free parameters from their posterior under weak priors, by a seeded
/// Metropolis chain that moves one coordinate at a time. A short trace cannot rule out a slight
/// wander, so steps that were chosen get one, whose size is drawn too.
class PlausibleModels {
 public:
  PlausibleModels(const Model& given, Model fitted, Samples samples)
      : samples_(std::move(samples)),
        context_(given, samples_, options_),
        fitter_(context_, samples_),
        model_(std::move(fitted)) {
    if (model_.noise.sd == 0.0) context_.given.noise.sd = 0;
    constexpr double wander_over_trace = 2;  // in roughnesses: what a short trace could just hide
    if (given.choose_parts && model_.is_first_derivative() && !wanders(model_)) {
      model_.parts.push_back(Guesser::wander());
      model_.parts.back().sigma =
          wander_over_trace * context_.scales.roughness / std::sqrt(context_.scales.span);
    }
    model_.noise.errors = model_.noise.exposure = {};
  }

  std::vector<Model> draw(Index count) {
    const ModelParameters free = fitter_.parameters_of(model_);
    const ParameterSpace& space = free.space;
    const SumFamily family = free.family();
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
    // A stride settles where 46 % of the moves are taken, near the best rate in one dimension.
    constexpr double stride_growth = 1.3;
    constexpr double stride_shrinkage = 0.8;
    Random random(1);  // NOLINT(*-msc*): results must repeat
    Point here = space.start();
    for (Index k = 0; k < size; ++k)
      here[k] =
          std::clamp(std::max(here[k], priors[k].least_start), family.lower[k], family.upper[k]);
    double log_density = log_posterior(here);
    Point strides(size, 1);
    std::vector<Model> models;
    for (Index sweep = 1 - usual_budget.warm_up; sweep <= count; ++sweep) {
      for (Index k = 0; k < size; ++k) {
        Point there = here;
        there[k] += strides[k] * standard_normal(random);
        const bool is_inside = there[k] >= family.lower[k] && there[k] <= family.upper[k];
        const double other = is_inside ? log_posterior(there) : -infinity;
        const bool moves = std::log(open_uniform(random)) < other - log_density;
        if (moves) here = there, log_density = other;
        if (sweep <= 0) strides[k] *= moves ? stride_growth : stride_shrinkage;
      }
      if (sweep > 0) models.push_back(free.model_at(here));
    }
    return models;
  }

 private:
  /// Gaussian, in a coordinate of the search.
  struct Prior {
    double centre, sd;
    double least_start = -infinity;
  };

  /// The noise sd is centred on the data's roughness, and the rest on their fitted values. The
  /// widths are those at which bands held their level on simulated steps, walks and Cauchy flights
  /// of 40 samples.
  [[nodiscard]] Prior prior_of(const Coordinate& coordinate, double fitted) const {
    constexpr double noise_width = 0.4;
    constexpr double usual_width = 1.5;
    constexpr double start_below = 1;  // the chain starts within 2.5 widths of the noise's centre
    if (coordinate.role != ParameterRole::noise_sd || model_.noise.has_instrument() ||
        has_noise_part(model_))
      return {fitted, usual_width};
    const double centre = std::log(context_.scales.roughness / context_.scales.level);
    return {centre, noise_width, centre - start_below};
  }

  Samples samples_;
  ChoiceOptions options_;
  ChoiceContext context_;
  ModelFitter fitter_;
  Model model_;
};

}  // namespace saltus::detail
