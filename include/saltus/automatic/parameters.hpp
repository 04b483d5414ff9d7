#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <saltus/automatic/table/table.hpp>
#include <saltus/estimators/detail/event_kinds.hpp>
#include <saltus/estimators/event.hpp>

/// Which numbers each kind of law, noise and part has, and what they are called.
namespace saltus {

/// A parameter's name, and its place in a LawModel, a NoiseModel or a PartModel.
template <class Owner>
struct Field {
  std::string_view name;
  std::optional<double> Owner::* value;
};

inline std::string_view name_of(LawKind kind) { return detail::descriptor_of(LawModel{kind}).name; }
inline std::string_view name_of(JumpKind kind) { return detail::JumpTable::at(kind).name; }
inline std::string_view name_of(NoiseKind kind) {
  return kind == NoiseKind::automatic ? "auto" : detail::NoiseTable::at(kind).name;
}
inline std::string_view name_of(PartKind kind) { return detail::PartTable::at(kind).name; }
inline std::string_view name_of(ValueKind kind) { return detail::ValueTable::at(kind).name; }
inline std::string_view name_of(Variation variation) {
  return std::array{"none", "noise", "all"}.at(std::size_t(variation));
}
inline std::string_view name_of(Start start) {
  return std::array{"auto", "free", "zero", "stationary"}.at(std::size_t(start));
}
inline std::string_view name_of(EventKind kind) {
  return detail::event_table.at(std::size_t(kind)).name;
}

namespace detail {

/// In the order of the policy's values, and then any diffusion. An automatic law has those of any.
inline std::vector<Quantity<LawModel>> quantities_of(const LawModel& law) {
  const bool is_free = law.kind == LawKind::automatic;
  std::vector<Quantity<LawModel>> all;
  const auto add = [&](const std::vector<Quantity<LawModel>>& more) {
    for (const Quantity<LawModel>& one : more) {
      if (std::ranges::count(all, one.value, &Quantity<LawModel>::value) == 0 &&
          (!one.follows_step || law.*one.value))
        all.push_back(one);
    }
  };
  for (const LawKind kind : is_free ? LawTable::kinds() : std::vector{law.kind}) {
    add(LawTable::at(kind).parameters);
    if (LawTable::at(kind).has_jump_law && !is_free) add(JumpTable::at(law.jumps).parameters);
  }
  if (is_free || (law.has_diffusion && law.kind != LawKind::gaussian))
    add({{"diffusion", &LawModel::diffusion, Measure::diffusion}});
  return all;
}

/// The level comes first.
inline std::vector<Quantity<NoiseModel>> quantities_of(const NoiseModel& noise) {
  std::vector<Quantity<NoiseModel>> all = descriptor_of(noise).parameters;
  all.insert(all.begin(), {"noise", &NoiseModel::sd, Measure::sd});
  return all;
}

inline std::vector<Quantity<PartModel>> quantities_of(const PartModel& part) {
  return descriptor_of(part).parameters;
}

template <class Owner>
concept Described = requires(const Owner& owner) { quantities_of(owner); };

template <Described Owner>
std::vector<Field<Owner>> as_fields(const Owner& owner) {
  std::vector<Field<Owner>> fields;
  for (const Quantity<Owner>& one : quantities_of(owner)) fields.push_back({one.name, one.value});
  return fields;
}

/// What results call a member of a LawModel, or a NoiseModel's sd.
template <Described Owner>
std::string_view reported_name(std::optional<double> Owner::* value) {
  const std::vector<Field<Owner>> fields = as_fields(Owner{});
  return fields.at(std::ranges::find(fields, value, &Field<Owner>::value) - fields.begin()).name;
}

/// Sets the parameters that follow the data's step, unless they are given.
inline void follow_step(LawModel& law, double step) {
  for (const Quantity<LawModel>& one : descriptor_of(law).parameters) {
    if (one.follows_step && !(law.*one.value)) law.*one.value = 1 / step;
  }
}

inline bool is_asymmetric(const LawModel& law) { return !JumpTable::at(law.jumps).is_symmetric; }
/// The sign of every jump, or 0.
inline int direction_of(const LawModel& law) { return JumpTable::at(law.jumps).direction; }
inline bool is_constant(const LawModel& law) {
  return law.kind == LawKind::gaussian && law.sigma == 0.0;
}
inline bool is_open(const NoiseModel& noise) { return noise.kind == NoiseKind::automatic; }
/// Whether its law is a mixture of Gaussians, as one with modes is too.
inline bool has_outliers(const NoiseModel& noise) { return noise.kind > NoiseKind::gaussian; }
/// Of events or of successes.
inline bool are_counts(const NoiseModel& noise) { return values_of(noise).instrument != nullptr; }
inline bool has_trials(const NoiseModel& noise) { return values_of(noise).has_trials; }
inline bool are_rounded(const NoiseModel& noise) { return values_of(noise).has_grid; }
inline bool are_continuous(const NoiseModel& noise) {
  return noise.values == ValueKind::continuous;
}
inline NoiseModel gaussian_noise(std::optional<double> sd = {}) {
  return {NoiseKind::gaussian, sd};
}
inline bool varies(const NoiseModel& noise) { return noise.variation > Variation::none; }
inline bool is_kinks(const Model& model) { return std::ranges::count(model.poles, 0.0) > 1; }

inline bool has_poles(PartKind kind) { return PartTable::at(kind).settles; }
inline std::vector<std::complex<double>> poles_of(const PartModel& part) {
  return poles_of(part, descriptor_of(part));
}
inline bool is_noise(const PartModel& part) { return descriptor_of(part).is_noise; }
inline bool is_transient(const PartDescriptor& part) {
  return part.settles && part.drive == Drive::none && !part.shapes_main;
}
inline bool is_season(const PartModel& part) { return descriptor_of(part).has_pattern; }
inline bool shapes_main(const PartModel& part) { return descriptor_of(part).shapes_main; }
/// Whether it is a part of the signal, and so one of the columns of `Posterior::parts`.
inline bool has_column(const PartModel& part) { return !is_noise(part) && !shapes_main(part); }
inline bool has_modes(const NoiseModel& noise) { return descriptor_of(noise).has_modes; }
inline bool multiplies(const Model& model) { return model.noise.multiplies.value_or(false); }
inline bool jumps(const PartModel& part) { return descriptor_of(part).drive == Drive::jumps; }
/// Whether its slope jumps.
inline bool turns(const PartModel& part) { return jumps(part) && descriptor_of(part).holds_slope; }
inline bool strikes_level(const PartModel& part) {
  return jumps(part) && !turns(part) && !descriptor_of(part).reads_column;
}
/// Of a part that jumps.
inline LawModel law_of(const PartModel& part) {
  return {.kind = LawKind::poisson, .sigma = part.sigma, .rate = part.rate};
}
inline bool intervenes(const PartModel& part) { return descriptor_of(part).intervenes; }
inline bool reads_column(const PartModel& part) { return descriptor_of(part).reads_column; }

/// What a unit of a part's state adds to the signal: a regressor's root mean square, or else 1.
inline double leverage_of(const PartModel& part) {
  double squares = 0;
  double count = 0;
  for (const double value : part.values) {
    if (!std::isnan(value)) squares += value * value, count += 1;
  }
  return squares > 0 ? std::sqrt(squares / count) : 1;
}

inline bool has_noise_part(const Model& model) {
  return std::ranges::any_of(model.parts, is_noise);
}

inline bool has_part(const Model& model, PartKind kind) {
  return std::ranges::count(model.parts, kind, &PartModel::kind) > 0;
}

inline bool have_like_parts(const Model& one, const Model& other) {
  return std::ranges::is_permutation(one.parts, other.parts, {}, &PartModel::kind,
                                     &PartModel::kind) &&
         one.poles.size() == other.poles.size() &&
         has_outliers(one.noise) == has_outliers(other.noise) &&
         one.noise.values == other.noise.values;
}

/// The first part in the table whose descriptor passes a test, with nothing given.
template <std::predicate<const PartDescriptor&> Test>
PartModel part_that(const Test& test) {
  const auto kinds = PartTable::kinds();
  return {kinds.at(std::ranges::find_if(kinds, test, PartTable::at) - kinds.begin())};
}

inline PartKind kind_of_regressor(bool may_jump) {
  return part_that([&](const PartDescriptor& one) {
           return one.reads_column && (one.drive == Drive::jumps) == may_jump;
         })
      .kind;
}

/// What correlated noise is when it counts as signal.
inline PartKind kind_as_signal() {
  return part_that([](const PartDescriptor& one) {
           return one.settles && one.drive == Drive::diffusion && !one.is_noise;
         })
      .kind;
}

/// Whether some part holds a free constant, which leaves no level to fit.
inline bool has_free_constant(const Model& model) {
  return !model.has_level() || std::ranges::any_of(model.parts, [](const PartModel& part) {
    return descriptor_of(part).holds_constant;
  });
}

}  // namespace detail

/// The law's parameters; for an automatic law, those of any.
inline std::vector<Field<LawModel>> fields_of(const LawModel& law) {
  std::vector<Field<LawModel>> fields = detail::as_fields(law);
  // What the data's step settles comes after the law's own.
  const auto& own = detail::descriptor_of(law).parameters;
  if (!own.empty() && own[0].follows_step && law.*own[0].value) std::swap(fields[0], fields[1]);
  return fields;
}
/// The level comes first.
inline std::vector<Field<NoiseModel>> fields_of(const NoiseModel& noise) {
  return detail::as_fields(noise);
}
inline std::vector<Field<PartModel>> fields_of(const PartModel& part) {
  return detail::as_fields(part);
}

/// The given parameters that the law does not have.
inline std::vector<std::string> foreign_parameters(const LawModel& law) {
  const auto own = fields_of(law);
  std::vector<std::string> foreign;
  for (const Field<LawModel>& field : fields_of(LawModel{})) {
    if (law.*field.value && std::ranges::count(own, field.value, &Field<LawModel>::value) == 0)
      foreign.emplace_back(field.name);
  }
  if (law.jumps != JumpKind::gaussian && !detail::descriptor_of(law).has_jump_law)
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
  if (model.levels && model.levels->values.empty()) names.emplace_back("levels");
  model.law.kind == LawKind::automatic ? void(names.emplace_back("law")) : list(model.law, "");
  if (model.levels) std::erase(names, "law");
  for (const auto& one : detail::descriptor_of(model.law).parameters) {
    if (one.follows_step && !(model.law.*one.value)) names.emplace_back(one.name);
  }
  if (detail::is_open(model.noise)) names.emplace_back("noise law");
  list(model.noise, "");
  if (detail::has_modes(model.noise) && model.noise.modes.empty()) names.emplace_back("modes");
  if (detail::are_rounded(model.noise) && model.noise.converter.grid == 0)
    names.emplace_back("grid");
  if (!detail::has_free_constant(model) && !model.level) names.emplace_back("level");
  if (model.fit_poles) names.emplace_back("poles");
  for (const PartModel& part : model.parts) {
    const std::string prefix = std::string(name_of(part.kind)) + " ";
    list(part, prefix);
    if (detail::has_poles(part.kind) && part.poles.empty()) names.push_back(prefix + "poles");
    if (detail::descriptor_of(part).has_harmonics && part.harmonics.empty())
      names.push_back(prefix + "harmonics");
    if (detail::is_season(part) && part.pattern.empty()) names.push_back(prefix + "pattern");
  }
  if (model.choose_parts) names.emplace_back("parts");
  return names;
}

}  // namespace saltus
