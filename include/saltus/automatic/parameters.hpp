#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <saltus/automatic/model.hpp>
#include <saltus/estimators/event.hpp>

/// Which numbers each kind of law, noise and part has, and what they are called.
namespace saltus {

/// A parameter's name, and its place in a LawModel, a NoiseModel or a PartModel.
template <class Owner>
struct Field {
  std::string_view name;
  std::optional<double> Owner::* value;
};

inline std::string_view name_of(LawKind kind) {
  return std::array{"auto", "gaussian", "poisson", "stable", "vg", "cauchy", "laplace"}.at(
      std::size_t(kind));
}
inline std::string_view name_of(JumpKind kind) {
  return std::array{"gaussian", "laplace", "up", "down", "sized"}.at(std::size_t(kind));
}
inline std::string_view name_of(NoiseKind kind) {
  return std::array{"auto", "gaussian", "contaminated", "student"}.at(std::size_t(kind));
}
inline std::string_view name_of(ValueKind kind) {
  return std::array{"continuous", "counts", "rounded"}.at(std::size_t(kind));
}
inline std::string_view name_of(Variation variation) {
  return std::array{"none", "noise", "all"}.at(std::size_t(variation));
}
inline std::string_view name_of(Start start) {
  return std::array{"auto", "free", "zero", "stationary"}.at(std::size_t(start));
}
inline std::string_view name_of(EventKind kind) {
  return std::array{"step", "kink", "shock"}.at(std::size_t(kind));
}
inline std::string_view name_of(PartKind kind) {
  return std::array{"steps", "kinks", "decay",       "drift", "wander",
                    "curve", "cycle", "fluctuation", "red",   "regressor"}
      .at(std::size_t(kind));
}

/// The law's parameters; for an automatic law, those of any.
inline std::vector<Field<LawModel>> fields_of(const LawModel& law) {
  const Field<LawModel> sigma{"sigma", &LawModel::sigma};
  const Field<LawModel> rate{"rate", &LawModel::rate};
  const Field<LawModel> alpha{"alpha", &LawModel::alpha};
  const Field<LawModel> scale{"scale", &LawModel::scale};
  const Field<LawModel> shape{"shape", &LawModel::shape};
  std::vector fields{scale};
  if (law.kind == LawKind::gaussian) return {sigma};
  if (law.kind == LawKind::automatic) fields = {sigma, rate, alpha, scale, shape};
  if (law.kind == LawKind::poisson)
    fields = {rate, law.jumps == JumpKind::gaussian ? sigma : scale};
  if (law.kind == LawKind::poisson && law.jumps == JumpKind::sized) fields.push_back(sigma);
  if (law.kind == LawKind::stable) fields = {alpha, scale};
  if (law.kind == LawKind::variance_gamma) fields = {shape, scale};
  if (law.kind == LawKind::laplace && law.shape) fields.push_back(shape);
  if (law.has_diffusion || law.kind == LawKind::automatic)
    fields.push_back({"diffusion", &LawModel::diffusion});
  return fields;
}

/// The level comes first.
inline std::vector<Field<NoiseModel>> fields_of(const NoiseModel& noise) {
  const Field<NoiseModel> sd{"noise", &NoiseModel::sd};
  if (noise.kind == NoiseKind::student) return {sd, {"dof", &NoiseModel::dof}};
  if (noise.kind != NoiseKind::contaminated) return {sd};
  return {sd,
          {"outlier_rate", &NoiseModel::outlier_rate},
          {"outlier_scale", &NoiseModel::outlier_scale}};
}

inline std::vector<Field<PartModel>> fields_of(const PartModel& part) {
  const Field<PartModel> sigma{"sigma", &PartModel::sigma};
  if (part.kind <= PartKind::decay) return {{"rate", &PartModel::rate}, sigma};
  if (part.kind == PartKind::cycle) return {{"period", &PartModel::period}, sigma};
  if (part.kind == PartKind::drift || part.kind == PartKind::regressor) return {};
  return {sigma};
}

namespace detail {

/// What results call a member of a LawModel, or a NoiseModel's sd.
template <class Owner>
std::string_view reported_name(std::optional<double> Owner::* value) {
  const std::vector<Field<Owner>> fields = fields_of(Owner{});
  return fields.at(std::ranges::find(fields, value, &Field<Owner>::value) - fields.begin()).name;
}

inline bool is_asymmetric(const LawModel& law) { return law.jumps > JumpKind::laplace; }

/// The sign of every jump, or 0.
inline int direction_of(const LawModel& law) {
  return int(law.jumps == JumpKind::up) - int(law.jumps == JumpKind::down);
}

inline bool varies(const NoiseModel& noise) { return noise.variation > Variation::none; }

inline bool is_kinks(const Model& model) { return std::ranges::count(model.poles, 0.0) > 1; }

inline bool has_poles(PartKind kind) {
  return kind == PartKind::decay || kind == PartKind::fluctuation || kind == PartKind::red;
}

/// A part's operator, if it has one.
inline std::vector<std::complex<double>> poles_of(const PartModel& part) {
  if (has_poles(part.kind) || (part.kind == PartKind::curve && !part.poles.empty()))
    return part.poles;
  return std::vector<std::complex<double>>(
      part.kind == PartKind::kinks || part.kind == PartKind::curve ? 2 : 1);
}

inline bool has_part(const Model& model, PartKind kind) {
  return std::ranges::count(model.parts, kind, &PartModel::kind) > 0;
}

/// Whether some part holds a free constant, which leaves no level to fit.
inline bool has_free_constant(const Model& model) {
  return !model.has_level() || std::ranges::any_of(model.parts, [](const PartModel& part) {
    return !has_poles(part.kind) && part.kind != PartKind::cycle &&
           part.kind != PartKind::regressor;
  });
}

}  // namespace detail

/// The given parameters that the law does not have.
inline std::vector<std::string> foreign_parameters(const LawModel& law) {
  const auto own = fields_of(law);
  std::vector<std::string> foreign;
  for (const Field<LawModel>& field : fields_of(LawModel{})) {
    if (law.*field.value && std::ranges::count(own, field.value, &Field<LawModel>::value) == 0)
      foreign.emplace_back(field.name);
  }
  if (law.jumps != JumpKind::gaussian && law.kind != LawKind::poisson)
    foreign.emplace_back("jumps");
  return foreign;
}

/// What a model still lacks before it can estimate; empty if it is complete.
inline std::vector<std::string> absent_parameters(const Model& model) {
  std::vector<std::string> names;
  const auto list = [&](const auto& owner, const std::string& prefix) {
    for (const auto& field : fields_of(owner)) {
      if (!(owner.*field.value)) names.push_back(prefix + std::string(field.name));
    }
  };
  model.law.kind == LawKind::automatic ? void(names.emplace_back("law")) : list(model.law, "");
  if (model.law.kind == LawKind::laplace && !model.law.shape) names.emplace_back("shape");
  if (model.noise.kind == NoiseKind::automatic) names.emplace_back("noise law");
  list(model.noise, "");
  if (model.noise.values == ValueKind::rounded && model.noise.converter.grid == 0)
    names.emplace_back("grid");
  if (!detail::has_free_constant(model) && !model.level) names.emplace_back("level");
  if (model.fit_poles) names.emplace_back("poles");
  for (const PartModel& part : model.parts) {
    const std::string prefix = std::string(name_of(part.kind)) + " ";
    list(part, prefix);
    if (detail::has_poles(part.kind) && part.poles.empty()) names.push_back(prefix + "poles");
    if (part.kind == PartKind::cycle && part.harmonics.empty())
      names.push_back(prefix + "harmonics");
  }
  if (model.choose_parts) names.emplace_back("parts");
  return names;
}

}  // namespace saltus
