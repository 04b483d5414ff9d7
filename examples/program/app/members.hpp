#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <optional>
#include <ranges>
#include <string_view>

#include "app/model.hpp"

/// A model's members, for whatever reads or writes them: model files and Python.
namespace app {

struct Key {
  const char* name;                  ///< In Python.
  std::string_view file = name;      ///< In a model file; empty if that has no such member.
  std::optional<bool> is_written{};  ///< By default, if it is not empty.

  /// For a member that only some kinds have.
  [[nodiscard]] Key only_if(bool belongs) const { return {name, belongs ? file : "", is_written}; }
};

inline Key always(const char* name, std::string_view file = {}) {
  return {name, file.empty() ? name : file, true};
}
inline Key unstored(const char* name) { return {name, ""}; }

template <saltus::detail::Described Owner>
bool has_field(const Owner& owner, std::optional<double> Owner::* value) {
  return std::ranges::count(saltus::fields_of(owner), value, &saltus::Field<Owner>::value) > 0;
}

template <class T, class... Others>
concept AnyOf = (std::same_as<T, Others> || ...);

template <class T>
concept Record = AnyOf<T, saltus::LawModel, saltus::NoiseModel, saltus::Mode, saltus::ClockShift,
                       saltus::Harmonic, saltus::PartModel, saltus::Levels, saltus::Model>;

template <class T>
concept Records = std::ranges::range<T> && Record<typename T::value_type>;

// Each calls visit(key, member). A kind comes first, since the other keys depend on it.

void each_member(saltus::LawModel& law, const auto& visit) {
  visit(always("kind", "name"), law.kind);
  visit({"jumps", "jumps", saltus::detail::descriptor_of(law).has_jump_law}, law.jumps);
  visit({"rate"}, law.rate);
  visit({"alpha"}, law.alpha);
  visit({"shape"}, law.shape);
  visit({"scale"}, law.scale);
  visit({"sigma"}, law.sigma);
  visit(Key{"upward"}.only_if(law.jumps == saltus::JumpKind::sized), law.upward);
  visit(unstored("has_diffusion"), law.has_diffusion);
  visit({"diffusion"}, law.diffusion);
}

/// A file names the law and the values in one word, which is left to it.
void each_member(saltus::NoiseModel& noise, const auto& visit) {
  using saltus::NoiseModel;
  saltus::Converter& converter = noise.converter;
  visit(unstored("kind"), noise.kind);
  visit(unstored("values"), noise.values);
  visit({"sd"}, noise.sd);
  visit(Key{"outlier_rate"}.only_if(has_field(noise, &NoiseModel::outlier_rate)),
        noise.outlier_rate);
  visit(Key{"outlier_scale"}.only_if(has_field(noise, &NoiseModel::outlier_scale)),
        noise.outlier_scale);
  visit(Key{"dof"}.only_if(has_field(noise, &NoiseModel::dof)), noise.dof);
  visit(unstored("errors"), noise.errors);
  visit(unstored("exposure"), noise.exposure);
  visit({"grid", "grid", converter.grid > 0}, converter.grid);
  visit({"lower", "lower", std::isfinite(converter.lower)}, converter.lower);
  visit({"upper", "upper", std::isfinite(converter.upper)}, converter.upper);
  visit({"variation", "variation", saltus::detail::varies(noise)}, noise.variation);
  visit({"modes"}, noise.modes);
  visit({"multiplies", "multiplies", noise.multiplies == true}, noise.multiplies);
  visit({"is_held", "held", noise.is_held == true}, noise.is_held);
  visit({"modulus", "modulus", noise.modulus > 0}, noise.modulus);
  visit({"has_outages", "outages", noise.has_outages == true}, noise.has_outages);
}

void each_member(saltus::Mode& mode, const auto& visit) {
  visit(always("share"), mode.share);
  visit(always("shift"), mode.shift);
  visit(always("scale"), mode.scale);
}

void each_member(saltus::ClockShift& shift, const auto& visit) {
  visit(always("from"), shift.from);
  visit(always("offset"), shift.offset);
}

void each_member(saltus::Harmonic& harmonic, const auto& visit) {
  visit(always("multiple"), harmonic.multiple);
  visit(always("cosine"), harmonic.cosine);
  visit(always("sine"), harmonic.sine);
}

void each_member(saltus::PartModel& part, const auto& visit) {
  using saltus::PartModel;
  visit(always("kind"), part.kind);
  const auto& descriptor = saltus::detail::descriptor_of(part);
  visit(Key{"rate"}.only_if(has_field(part, &PartModel::rate)), part.rate);
  visit(Key{"period"}.only_if(has_field(part, &PartModel::period)), part.period);
  visit(Key{"sigma"}.only_if(has_field(part, &PartModel::sigma)), part.sigma);
  visit({"poles"}, part.poles);
  visit({"harmonics"}, part.harmonics);
  visit(always("origin").only_if(descriptor.has_pattern), part.origin);
  visit({"since", "since", std::isfinite(part.since)}, part.since);
  visit({"until", "until", std::isfinite(part.until)}, part.until);
  visit(always("repeats").only_if(descriptor.has_pattern), part.repeats);
  visit(always("pattern").only_if(descriptor.has_pattern), part.pattern);
  visit(always("sds").only_if(descriptor.has_pattern), part.pattern_sds);
  visit(always("name").only_if(descriptor.reads_column), part.name);
  visit({"coefficient", descriptor.coefficient, true}, part.coefficient);
  visit(always("turn").only_if(descriptor.intervenes), part.turn);
  visit(unstored("values"), part.values);
}

void each_member(saltus::Levels& levels, const auto& visit) {
  visit({"values"}, levels.values);
  visit({"rates"}, levels.rates);
  visit({"noise"}, levels.noise);
  visit({"sds"}, levels.sds);
  visit(unstored("count"), levels.count);
}

void each_member(saltus::Model& model, const auto& visit) {
  visit(always("law"), model.law);
  visit(always("noise"), model.noise);
  visit(always("poles"), model.poles);
  visit(unstored("fit_poles"), model.fit_poles);
  visit(unstored("has_pole_guess"), model.has_pole_guess);
  visit(always("start"), model.start);
  visit(always("level"), model.level);
  visit({"time_unit"}, model.time_unit);
  visit({"parts", "parts", has_parts(model)}, model.parts);
  visit({"levels"}, model.levels);
  visit(unstored("choose_parts"), model.choose_parts);
  visit(unstored("clock"), model.clock);
}

}  // namespace app
