#include "app/model.hpp"

#include <algorithm>
#include <map>

#include <saltus/automatic/results.hpp>
#include <saltus/operators/poles.hpp>

#include "io/numbers.hpp"

namespace app {
namespace {

using saltus::NoiseKind;
using saltus::detail::reads_column;

template <class Owner>
std::vector<std::string> names_in(const Owner& owner) {
  std::vector<std::string> names;
  for (const auto& field : saltus::fields_of(owner)) names.emplace_back(field.name);
  return names;
}

/// "cycle=365.25" is a period, "drift=0.1" a slope to simulate, and "red=4" a time constant.
saltus::PartModel part_named(std::string_view text) {
  const std::size_t equals = text.find('=');
  saltus::PartModel part{};
  set_kind(part.kind, io::lower_case(io::trimmed(text.substr(0, equals))), "part");
  if (reads_column(part)) io::refuse("a regressor is given by --regressor COLUMN, not by --with");
  if (saltus::detail::intervenes(part))
    io::refuse("an intervention is given by --intervention TIME, not by --with");
  if (equals == std::string_view::npos) return part;
  const auto take = saltus::detail::descriptor_of(part).take_number;
  if (take == nullptr) io::refuse("--with ", saltus::name_of(part.kind), " takes no number");
  const std::optional<double> value = io::parse_number(io::trimmed(text.substr(equals + 1)), '.');
  if (!value || !take(part, *value))
    io::refuse("--with ", io::in_quotes(text), " needs a positive number");
  return part;
}

}  // namespace

std::optional<double>* parameter_named(Model& model, std::string_view name) {
  for (const auto& field : saltus::fields_of(saltus::LawModel{})) {
    if (field.name == name) return &(model.law.*field.value);
  }
  for (const NoiseKind kind : saltus::detail::NoiseTable::kinds()) {
    for (const auto& field : saltus::fields_of(saltus::NoiseModel{kind})) {
      if (field.name == name) return &(model.noise.*field.value);
    }
  }
  return name == "level" ? &model.level : nullptr;
}

void require_own_parameters(const Model& model) {
  const saltus::NoiseModel& noise = model.noise;
  for (const NoiseKind kind : saltus::detail::NoiseTable::kinds()) {
    for (const auto& one : saltus::detail::NoiseTable::at(kind).parameters) {
      if (noise.*one.value && noise.kind != kind)
        io::refuse(one.name, " needs --noise-law ", saltus::name_of(kind));
    }
  }
  if (saltus::detail::are_counts(noise) &&
      (noise.variation > saltus::Variation::none || std::isfinite(noise.converter.lower) ||
       std::isfinite(noise.converter.upper)))
    io::refuse("counts take neither --variation nor --clip");
  if (model.law.kind == saltus::LawKind::automatic) return;
  std::vector<std::string> foreign = saltus::foreign_parameters(model.law);
  if (foreign.empty()) return;
  for (std::string& name : foreign) name.insert(0, "--");
  io::refuse("the ", saltus::name_of(model.law.kind), " law has no ", io::joined(foreign),
             "; its parameters are ", io::joined(names_in(model.law)));
}

saltus::LawKind only_law(saltus::LawModel law) {
  if (law.kind != saltus::LawKind::automatic) return law.kind;
  std::vector<saltus::LawKind> kinds = saltus::ChoiceOptions{}.laws;
  std::erase_if(kinds, [&](saltus::LawKind kind) {
    return law.kind = kind, !saltus::foreign_parameters(law).empty();
  });
  return kinds.size() == 1 ? kinds[0] : saltus::LawKind::automatic;
}

Poles parse_poles(std::string_view text) {
  Poles poles;
  for (std::size_t end = 0; end != std::string_view::npos; text.remove_prefix(end + 1)) {
    end = text.find(',');
    const std::string pole = io::lower_case(io::trimmed(text.substr(0, end)));
    std::string real = pole;
    std::string imaginary = "0";
    if (pole.ends_with('j') || pole.ends_with('i')) {
      std::size_t sign = pole.size() - 1;
      while (sign > 0 && ((pole[sign] != '+' && pole[sign] != '-') || pole[sign - 1] == 'e'))
        --sign;
      real = sign > 0 ? pole.substr(0, sign) : "0";
      imaginary = pole.substr(sign, pole.size() - 1 - sign);
      if (imaginary.empty() || imaginary == "+" || imaginary == "-") imaginary += '1';
    }
    const std::optional<double> x = io::parse_number(io::trimmed(real), '.');
    const std::optional<double> y = io::parse_number(imaginary, '.');
    if (!x || !y)
      io::refuse(io::in_quotes(pole), " is not a pole; write them like -0.5 or -0.1+2j,-0.1-2j");
    poles.emplace_back(*x + 0.0, *y);
  }
  return saltus::Poles<>(poles).poles();
}

std::vector<std::string> pole_names(const Poles& poles) {
  std::vector<std::string> names;
  for (const std::complex<double> pole : poles) {
    names.push_back(io::concatenate(pole.real()));
    if (pole.imag() != 0)
      names.back() += io::concatenate(pole.imag() > 0 ? "+" : "", pole.imag(), "j");
  }
  return names;
}

void set_parts(Model& model, std::string_view list) {
  std::erase_if(model.parts, [](const saltus::PartModel& part) { return !reads_column(part); });
  model.choose_parts = false;
  if (io::lower_case(list) == "none") return;
  for (std::size_t end = 0; end != std::string_view::npos; list.remove_prefix(end + 1)) {
    const std::string_view item = list.substr(0, end = list.find(','));
    if (io::lower_case(io::trimmed(item)) == "auto") {
      model.choose_parts = true;
    } else {
      model.parts.push_back(part_named(item));
    }
  }
}

void set_noise_law(saltus::NoiseModel& noise, std::string_view name) {
  if (name == "counts" || name == "rounded" || name == "binary") {
    saltus::ValueKind values{};
    set_kind(values, name, "noise law");
    if (values != noise.values &&
        (saltus::detail::are_counts({.values = values}) || saltus::detail::are_counts(noise)))
      noise = {noise.kind};
    noise.values = values;
    return;
  }
  NoiseKind kind{};
  set_kind(kind, name, "noise law");
  if (kind == noise.kind && saltus::detail::are_continuous(noise)) return;
  noise = {.kind = kind,
           .sd = saltus::detail::are_continuous(noise) ? noise.sd : std::nullopt,
           .converter = {0, noise.converter.lower, noise.converter.upper},
           .variation = noise.variation,
           .multiplies = noise.multiplies,
           .is_held = noise.is_held,
           .modulus = noise.modulus,
           .has_outages = noise.has_outages};
}

saltus::Changes changes_named(std::string_view list) {
  using saltus::Changes;
  static const std::map<std::string, bool Changes::*> members{
      {"level", &Changes::level},
      {"slope", &Changes::slope},
      {"spread", &Changes::spread},
      {"season", &Changes::season},
      {"coefficient", &Changes::coefficient}};
  Changes changes{false, false};
  for (std::size_t end = 0; end != std::string_view::npos; list.remove_prefix(end + 1)) {
    const std::string name = io::lower_case(io::trimmed(list.substr(0, end = list.find(','))));
    if (name != "all" && !members.contains(name))
      io::refuse("there is no change ", io::in_quotes(name),
                 "; choose all, or from level, slope, spread, season and coefficient");
    for (const auto& [own, member] : members)
      changes.*member = changes.*member || name == own || name == "all";
  }
  return changes;
}

saltus::PartModel regressor_named(const std::string& name) {
  saltus::PartModel part =
      saltus::detail::part_that([](const auto& one) { return one.reads_column; });
  part.name = name;
  return part;
}

saltus::PartModel intervention_at(double time, const Model& model) {
  saltus::PartModel part =
      saltus::detail::part_that([](const auto& one) { return one.intervenes; });
  part.since = model.calendar().local(time);
  return part;
}

std::vector<std::string> regressor_names(const Model& model) {
  std::vector<std::string> names;
  for (const saltus::PartModel& part : model.parts) {
    if (reads_column(part)) names.push_back(part.name);
  }
  return names;
}

void set_clock(Model& model, const io::TimeAxis& axis, const std::vector<double>& times) {
  if (axis.unit.empty()) return;
  model.time_unit = axis.unit;
  const auto [first, last] = std::ranges::minmax(times);
  for (const auto& [from, offset] : axis.local_clock(first, last))
    model.clock.push_back({from, offset});
}

int format_of(const Model& model) {
  using namespace saltus::detail;
  int format = values_of(model.noise).format;
  if (is_asymmetric(model.law) || model.noise.has_instrument() || varies(model.noise) ||
      is_constant(model.law))
    format = std::max(format, 2);
  if (has_modes(model.noise) || multiplies(model) || !model.noise.transcription().is_plain())
    format = std::max(format, 3);
  if (model.noise.has_outages == true || model.levels ||
      (model.law.upward && model.law.jumps == saltus::JumpKind::sized))
    format = 4;
  for (const saltus::PartModel& part : model.parts)
    format = std::max(
        format, std::isinf(part.since) && std::isinf(part.until) ? descriptor_of(part).format : 4);
  return format;
}

}  // namespace app
