#pragma once

#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include <saltus/automatic/denoise.hpp>

/// Models for interpolation, MAP and the penalised estimators, which know one process in Gaussian
/// noise.
namespace saltus::detail {

/// Correlated noise and rounding are counted as independent noise of the same variance. The result
/// has no `errors`; say whether the data have.
inline Model main_part_of(Model model, bool has_errors, std::vector<std::string>& notes) {
  if (model.noise.modulus > 0) refuse("values that wrap are for the method mmse");
  if (!model.parts.empty() || has_outliers(model.noise) || model.noise.has_instrument() ||
      varies(model.noise) || multiplies(model))
    notes.push_back(
        "this method uses only the main part, in independent Gaussian noise, of the model: " +
        describe_parts(model));
  for (const PartModel& part : model.parts) {
    if (is_noise(part) && part.sigma && model.noise.sd && !has_errors)
      model.noise.sd = std::hypot(*model.noise.sd, *part.sigma);
  }
  if (are_counts(model.noise) || multiplies(model)) {
    notes.emplace_back(
        multiplies(model)
            ? "the model is that of the logarithm, so it is fitted again to the values"
            : concatenate("the model's values are for the log ",
                          has_trials(model.noise) ? "odds" : "rate",
                          ", so they are fitted again to the counts"));
    model.law = {model.law.kind, model.law.jumps}, model.noise = {}, model.level.reset();
  }
  if (model.noise.sd)
    model.noise.sd = std::hypot(*model.noise.sd, model.noise.converter.grid / std::sqrt(12));
  // Exact samples of a noisy trace go both ways.
  if (is_asymmetric(model.law) &&
      (!model.is_first_derivative() || model.law.has_diffusion || !model.parts.empty())) {
    notes.emplace_back("this method takes the jumps to be Laplace, and so to go both ways");
    model.law.jumps = JumpKind::laplace, model.law.sigma.reset();
  }
  model.parts.clear();
  model.choose_parts = false;
  model.noise = gaussian_noise(model.noise.sd);
  return model;
}

/// What an estimator reads of a model.
enum class Needs : std::uint8_t {
  dynamics,         ///< A penalty: the poles and the level.
  law,              ///< Interpolation: all but the noise.
  bounded_density,  ///< MAP: everything, under a law that it can use.
};

/// Fits what is needed, and no more.
template <std::same_as<Model> M>
ModelFit fit_for(Needs needs, const M& model, const Observations<>& data,
                 const Progress& progress) {
  ModelFit given{{.converged = true}, model};
  ChoiceOptions options{.exact_samples = needs == Needs::law, .progress = progress};
  if (options.exact_samples) given.model.noise = gaussian_noise(1);
  const bool lacks_dynamics = model.fit_poles || (model.has_level() && !model.level);
  if (needs == Needs::dynamics ? !lacks_dynamics : absent_parameters(given.model).empty()) {
    if (options.exact_samples) given.model.noise.sd.reset();
    return given;
  }
  if (needs == Needs::bounded_density) options.laws = {LawKind::gaussian, LawKind::stable};
  if (needs == Needs::dynamics) options.laws = {LawKind::gaussian};
  ModelFit fitted = saltus::fit(model, data, options);
  if (needs != Needs::dynamics) return fitted;
  given.model.poles = fitted.model.poles;
  given.model.fit_poles = false;
  given.model.level = fitted.model.level;
  return given;
}

/// The Gaussian model of equal variance, whose posterior mean is the best linear estimate. There is
/// none if the model is incomplete, or its variance infinite.
inline std::optional<Model> linear_equivalent(Model model) {
  follow_step(model.law, 1);
  if (!absent_parameters(model).empty()) return std::nullopt;
  if (is_constant(model.law)) return model;
  const double variance =
      visit_policy(model.law, [](const auto& law) { return double(law.variance()); }) +
      square(model.law.diffusion.value_or(0));
  if (std::isinf(variance)) return std::nullopt;
  model.law = {.kind = LawKind::gaussian, .sigma = std::sqrt(variance)};
  return model;
}

}  // namespace saltus::detail
