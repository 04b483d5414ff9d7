#include "explorer/recipes.hpp"

#include <algorithm>

#include "app/model_file.hpp"

namespace explorer {
namespace {

using io::concatenate;

std::string for_shell(const std::string& text) {
  const auto is_plain = [](char c) {
    return io::is_digit(c) || io::is_letter(c) || c == '.' || c == '/' || c == '_' || c == '-';
  };
  if (!text.empty() && std::ranges::all_of(text, is_plain)) return text;
  std::string quoted = "'";
  for (const char c : text) quoted += c == '\'' ? "'\\''" : std::string(1, c);
  return quoted + "'";
}

std::string literal(double value) {
  const std::string text = concatenate(value);
  return text.find_first_of(".e") == std::string::npos ? text + ".0" : text;
}

std::string literal(std::optional<double> value) { return literal(value.value_or(1)); }

std::string list_of(const std::vector<double>& values) {
  std::vector<std::string> words;
  words.reserve(values.size());
  for (const double value : values) words.push_back(literal(value));
  return "{" + io::joined(words) + "}";
}

std::string pole_list(const app::Poles& poles) {
  std::vector<std::string> words;
  words.reserve(poles.size());
  for (const std::complex<double> pole : poles) {
    words.push_back(pole.imag() == 0 ? literal(pole.real())
                                     : "std::complex{" + literal(pole.real()) + ", " +
                                           literal(pole.imag()) + "}");
  }
  return "{" + io::joined(words) + "}";
}

std::string start_expression(saltus::Start start) {
  return concatenate("saltus::Start::",
                     start == saltus::Start::automatic ? "automatic" : saltus::name_of(start));
}

/// The arguments of a policy's constructor.
template <saltus::detail::Described Owner>
std::vector<std::string> arguments(const std::vector<saltus::detail::Quantity<Owner>>& parameters,
                                   const Owner& owner) {
  std::vector<std::string> values;
  values.reserve(parameters.size());
  for (const auto& one : parameters) values.push_back(literal(owner.*one.value));
  return values;
}

std::string policy(std::string_view type, const std::vector<std::string>& values) {
  return concatenate("saltus::", type, "{", io::joined(values), "}");
}

std::string law_expression(const saltus::LawModel& model) {
  const auto& descriptor = saltus::detail::descriptor_of(model);
  const auto& jumps = saltus::detail::JumpTable::at(model.jumps);
  std::vector<std::string> values = arguments(descriptor.parameters, model);
  if (descriptor.has_jump_law)
    values.push_back(policy(jumps.type, arguments(jumps.parameters, model)));
  const std::string law = policy(descriptor.type, values);
  return model.has_diffusion && model.kind != saltus::LawKind::gaussian
             ? policy("Sum", {policy("Gaussian", {literal(model.diffusion)}), law})
             : law;
}

/// Statements that set the owner's parameters.
template <class Owner>
std::string assignments(const std::string& path, const Owner& owner) {
  std::string code;
  for (const auto& field : saltus::fields_of(owner))
    code += concatenate(path, ".", field.name == "noise" ? "sd" : field.name, " = ",
                        literal(owner.*field.value), ";\n");
  return code;
}

/// A sum is shortest as a run-time model.
std::string sum_call(const app::Model& model) {
  const saltus::LawModel& law = model.law;
  std::string code = concatenate(
      "saltus::Model model{.poles = ", pole_list(model.poles),
      ", .start = ", start_expression(model.start), ", .level = ", literal(model.level.value_or(0)),
      ", .choose_parts = false};\nmodel.law = {.kind = saltus::LawKind::",
      saltus::detail::descriptor_of(law).enumerator,
      ", .jumps = saltus::JumpKind::", saltus::name_of(law.jumps),
      law.has_diffusion ? ", .has_diffusion = true" : "", "};\n", assignments("model.law", law),
      "model.noise.kind = saltus::NoiseKind::", saltus::name_of(model.noise.kind), ";\n",
      assignments("model.noise", model.noise),
      model.noise.errors.empty() ? "" : "model.noise.errors = errors;\n");
  if (!saltus::detail::are_continuous(model.noise))
    code +=
        concatenate("model.noise.values = saltus::ValueKind::", saltus::name_of(model.noise.values),
                    ";\nmodel.noise.converter.grid = ", literal(model.noise.converter.grid), ";\n");
  if (model.noise.variation)
    code += concatenate("model.noise.variation = saltus::Variation::",
                        saltus::name_of(*model.noise.variation), ";\n");
  for (const auto& [share, shift, scale] : model.noise.modes)
    code += concatenate("model.noise.modes.push_back(", list_of({share, shift, scale}), ");\n");
  if (model.noise.multiplies == true) code += "model.noise.multiplies = true;\n";
  if (model.noise.is_held == true) code += "model.noise.is_held = true;\n";
  if (model.noise.has_outages == true) code += "model.noise.has_outages = true;\n";
  if (model.noise.modulus > 0)
    code += "model.noise.modulus = " + literal(model.noise.modulus) + ";\n";
  for (const saltus::PartModel& part : model.parts) {
    std::vector<std::string> harmonics;
    harmonics.reserve(part.harmonics.size());
    for (const saltus::Harmonic& harmonic : part.harmonics)
      harmonics.push_back(concatenate("{", harmonic.multiple, "}"));
    code +=
        concatenate("model.parts.push_back({.kind = saltus::PartKind::", saltus::name_of(part.kind),
                    harmonics.empty() ? "" : ", .harmonics = {" + io::joined(harmonics) + "}",
                    part.poles.empty() ? "" : ", .poles = " + pole_list(part.poles),
                    saltus::detail::reads_column(part) ? ", .values = regressor" : "", "});\n",
                    assignments("model.parts.back()", part));
  }
  return code +
         "const auto result = saltus::denoise(saltus::Observations{times, values}, {model});\n";
}

}  // namespace

std::string model_flags(const app::Model& model) {
  // Flags cannot give the parts' values, so the shell passes a model file.
  if (app::has_parts(model))
    return " --model <(echo " +
           for_shell(
               app::to_json(model).dump(-1, ' ', false, app::Json::error_handler_t::replace)) +
           ")";
  std::string flags = concatenate(" --law ", saltus::name_of(model.law.kind),
                                  model.law.jumps == saltus::JumpKind{}
                                      ? ""
                                      : concatenate(" --jumps ", saltus::name_of(model.law.jumps)));
  if (saltus::detail::has_outliers(model.noise))
    flags += concatenate(" --noise-law ", saltus::name_of(model.noise.kind));
  const auto add = [&](const auto& owner) {
    for (const auto& field : saltus::fields_of(owner)) {
      std::string flag(field.name);
      std::ranges::replace(flag, '_', '-');
      if (owner.*field.value) flags += concatenate(" --", flag, " ", *(owner.*field.value));
    }
  };
  add(model.law), add(model.noise);
  if (model.level && (*model.level != 0 || model.has_level()))
    flags += concatenate(" --level ", *model.level);
  std::string poles = io::joined(app::pole_names(model.poles));
  std::erase(poles, ' ');
  return flags + (model.is_first_derivative() ? "" : " --poles=" + poles) +
         (model.start == saltus::Start::automatic
              ? ""
              : concatenate(" --start ", saltus::name_of(model.start)));
}

std::string input_flags(const std::string& file, const io::Dialect& dialect,
                        const io::Selection& selection) {
  std::string flags = " " + for_shell(file.starts_with('-') && file != "-" ? "./" + file : file);
  const auto add = [&](const std::string& flag, const std::vector<std::string>& values) {
    if (!values.empty() && !values[0].empty()) flags += " --" + flag + " " + for_shell(values[0]);
  };
  add("time", {selection.time});
  add("time", selection.more_times);
  add("column", selection.values);
  add("error", selection.errors);
  for (const std::string& column : selection.regressors) add("regressor", {column});
  for (const std::string& condition : selection.where) add("where", {condition});
  add("encoding", {dialect.encoding});
  add("time-zone", {dialect.time_zone});
  for (const std::string& mark : dialect.missing) flags += " --missing=" + for_shell(mark);
  if (dialect.skip > 0) add("skip", {std::to_string(dialect.skip)});
  if (dialect.header)
    add("header", {*dialect.header == 0 ? "none" : std::to_string(*dialect.header)});
  const auto add_choice = [&](const std::string& flag, const auto& choices, auto chosen) {
    for (const auto& [name, value] : choices) {
      if (value == chosen) add(flag, {name});
    }
  };
  add_choice("delimiter", io::delimiter_names(), dialect.delimiter);
  add_choice("decimal", io::decimal_names(), dialect.decimal_mark);
  add_choice("date-order", io::date_order_names(), dialect.date_order);
  add_choice("clock", io::clock_names(), dialect.clock);
  return flags + (selection.pool ? " --pool" : "");
}

std::string library_call(const app::Model& model) {
  if (app::has_parts(model)) return sum_call(model);
  const std::string whitening =
      model.is_first_derivative() ? "Derivative<1>{}" : "Poles" + pole_list(model.poles);
  std::vector<std::string> noise =
      arguments(saltus::detail::quantities_of(model.noise), model.noise);
  if (!model.noise.errors.empty()) noise[0] = "saltus::NoiseLevel{errors, " + noise[0] + "}";
  return concatenate("const saltus::Process process{", law_expression(model.law),
                     ",\n    saltus::", whitening, ", ", start_expression(model.start), ", ",
                     literal(model.level.value_or(0)), "};\n",
                     "const auto posterior = saltus::mmse(process, saltus::Observations{times, "
                     "values},\n    ",
                     policy(saltus::detail::descriptor_of(model.noise).type, noise),
                     ", {.quantiles = {0.025, 0.975}, .jumps = true});\n");
}

}  // namespace explorer
