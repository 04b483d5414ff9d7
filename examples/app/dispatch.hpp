#pragma once

#include <string>
#include <vector>

#include <saltus/saltus.hpp>

#include "app/any_law.hpp"
#include "app/any_noise.hpp"
#include "app/model.hpp"
#include "io/text.hpp"

/// The one place where names become the library's types. Absent parameters get placeholders.
namespace app {

inline AnyLaw jumping_law(const Model& model) {
  const auto value = [&](const std::string& name) { return model.value_or(name, 1); };
  if (model.law == "stable") return AnyLaw(saltus::Stable{value("alpha"), value("scale")});
  if (model.law == "cauchy") return AnyLaw(saltus::Cauchy{value("scale")});
  if (model.law == "laplace" && !model.values.contains("shape"))
    return AnyLaw(saltus::Laplace{value("scale")});
  if (model.law != "poisson") return AnyLaw(saltus::VarianceGamma{value("shape"), value("scale")});
  if (model.jumps == "laplace")
    return AnyLaw(saltus::CompoundPoisson{value("rate"), saltus::LaplaceJumps{value("scale")}});
  if (model.jumps != "gaussian") io::refuse("there is no jump law ", io::in_quotes(model.jumps));
  return AnyLaw(saltus::CompoundPoisson{value("rate"), saltus::GaussianJumps{value("sigma")}});
}

inline saltus::Start start_of(const Model& model) {
  if (model.start == "free") return saltus::Start::free;
  if (model.start == "zero") return saltus::Start::zero;
  if (model.start == "stationary") return saltus::Start::stationary;
  if (model.start != "auto") io::refuse("there is no start ", io::in_quotes(model.start));
  return saltus::Start::automatic;
}

inline std::string name_of(saltus::Start start) {
  if (start == saltus::Start::stationary) return "stationary";
  return start == saltus::Start::zero ? "zero" : "free";
}

/// Calls action(operator).
template <class Action>
auto with_operator(const Model& model, const Action& action) {
  return model.is_first_derivative() ? action(saltus::Derivative<1>{})
                                     : action(saltus::Poles<>(model.poles));
}

/// Calls action(process).
template <class Action>
auto with_process(const Model& model, const Action& action) {
  const auto with_law = [&]<saltus::Law L>(const L& law) {
    return with_operator(model, [&](const auto& whitening) {
      return action(saltus::Process(law, whitening, start_of(model), model.value_or("level", 0)));
    });
  };
  if (model.law == "gaussian") return with_law(saltus::Gaussian{model.value_or("sigma", 1)});
  if (!model.has_diffusion) return with_law(jumping_law(model));
  const double diffusion =
      saltus::detail::require_positive("diffusion", model.value_or("diffusion", 1));
  return with_law(saltus::Sum{saltus::Gaussian{diffusion}, jumping_law(model)});
}

/// With `errors`, the model's noise is a factor on them.
inline saltus::NoiseLevel level_of(const Model& model, const std::vector<double>& errors) {
  const double sd = model.value_or("noise", 1);
  return errors.empty() ? saltus::NoiseLevel(sd) : saltus::NoiseLevel(errors, sd);
}

/// Calls action(process, noise).
template <class Action>
auto with_model(const Model& model, const std::vector<double>& errors, const Action& action) {
  const saltus::NoiseLevel level = level_of(model, errors);
  return with_process(model, [&](const auto& process) {
    if (model.noise_law != "student" && model.noise_law != "contaminated")
      return action(process, saltus::GaussianNoise{level});
    return action(process, model.noise_law == "student"
                               ? AnyNoise(saltus::StudentNoise{level, model.value_or("dof", 4)})
                               : AnyNoise(saltus::ContaminatedNoise{
                                     level, model.value_or("outlier_rate", 0.01),
                                     model.value_or("outlier_scale", 10)}));
  });
}

template <saltus::Sequence V>
std::vector<double> plain(const V& values) {
  std::vector<double> copy;
  saltus::detail::reserve_long(copy, values.size());
  copy.assign(values.data(), values.data() + values.size());
  return copy;
}

}  // namespace app
