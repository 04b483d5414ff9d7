#pragma once

#include <string>
#include <vector>

#include <saltus/saltus.hpp>

#include "app/any_law.hpp"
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

/// Calls action(process).
template <class Action>
auto with_process(const Model& model, const Action& action) {
  const auto with_law = [&]<saltus::Law L>(const L& law) {
    return action(
        saltus::Process(law, saltus::Derivative<1>{}, start_of(model), model.value_or("level", 0)));
  };
  if (model.law == "gaussian") return with_law(saltus::Gaussian{model.value_or("sigma", 1)});
  if (!model.has_diffusion) return with_law(jumping_law(model));
  const double diffusion =
      saltus::detail::require_positive("diffusion", model.value_or("diffusion", 1));
  return with_law(saltus::Sum{saltus::Gaussian{diffusion}, jumping_law(model)});
}

/// Calls action(process, noise). With `errors`, the model's noise is a factor on them.
template <class Action>
auto with_model(const Model& model, const std::vector<double>& errors, const Action& action) {
  const double sd = model.value_or("noise", 1);
  const saltus::NoiseLevel level =
      errors.empty() ? saltus::NoiseLevel(sd) : saltus::NoiseLevel(errors, sd);
  return with_process(
      model, [&](const auto& process) { return action(process, saltus::GaussianNoise{level}); });
}

}  // namespace app
