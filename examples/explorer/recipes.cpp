#include "explorer/recipes.hpp"

#include <algorithm>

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

std::string law_expression(const app::Model& model) {
  const auto value = [&](const std::string& name) { return literal(model.value_or(name, 1)); };
  if (model.law == "gaussian") return "saltus::Gaussian{" + value("sigma") + "}";
  std::string law = "VarianceGamma{" + value("shape") + ", " + value("scale");
  if (model.law == "stable") law = "Stable{" + value("alpha") + ", " + value("scale");
  if (model.law == "cauchy") law = "Cauchy{" + value("scale");
  if (model.law == "poisson") {
    law = "CompoundPoisson{" + value("rate") + ", saltus::" +
          (model.jumps == "laplace" ? "LaplaceJumps{" + value("scale")
                                    : "GaussianJumps{" + value("sigma")) +
          "}";
  }
  law = "saltus::" + law + "}";
  return model.has_diffusion
             ? "saltus::Sum{saltus::Gaussian{" + value("diffusion") + "}, " + law + "}"
             : law;
}

}  // namespace

std::string model_flags(const app::Model& model) {
  std::string flags =
      " --law " + for_shell(model.law) + (model.jumps == "laplace" ? " --jumps laplace" : "");
  if (app::noise_parameters(model).size() > 1) flags += " --noise-law " + model.noise_law;
  for (const auto& [name, value] : model.values) {
    std::string flag = name;
    std::ranges::replace(flag, '_', '-');
    if (name != "level" || value != 0 || model.has_level())
      flags += concatenate(" --", flag, " ", value);
  }
  std::string poles = io::joined(app::pole_names(model));
  std::erase(poles, ' ');
  return flags + (model.is_first_derivative() ? "" : " --poles=" + poles) +
         (model.start == "auto" ? "" : " --start " + for_shell(model.start));
}

std::string input_flags(const std::string& file, const io::Dialect& dialect,
                        const io::Selection& selection) {
  std::string flags = " " + for_shell(file.starts_with('-') && file != "-" ? "./" + file : file);
  const auto add = [&](const std::string& flag, const std::vector<std::string>& values) {
    if (!values.empty() && !values[0].empty()) flags += " --" + flag + " " + for_shell(values[0]);
  };
  add("time", {selection.time});
  add("column", selection.values);
  add("error", selection.errors);
  for (const std::string& condition : selection.where) add("where", {condition});
  add("encoding", {dialect.encoding});
  const auto add_choice = [&](const std::string& flag, const auto& choices, auto chosen) {
    for (const auto& [name, value] : choices) {
      if (value == chosen) add(flag, {name});
    }
  };
  add_choice("delimiter", io::delimiter_names(), dialect.delimiter);
  add_choice("decimal", io::decimal_names(), dialect.decimal_mark);
  add_choice("date-order", io::date_order_names(), dialect.date_order);
  return flags + (selection.pool ? " --pool" : "");
}

std::string library_call(const app::Model& model) {
  std::vector<std::string> poles;
  poles.reserve(model.poles.size());
  for (const std::complex<double> pole : model.poles) {
    poles.push_back(pole.imag() == 0 ? literal(pole.real())
                                     : "std::complex{" + literal(pole.real()) + ", " +
                                           literal(pole.imag()) + "}");
  }
  const std::string whitening =
      model.is_first_derivative() ? "Derivative<1>{}" : "Poles{" + io::joined(poles) + "}";
  const std::string sd = literal(model.values.at("noise"));
  std::vector<std::string> noise{model.noise_is_factor ? "saltus::NoiseLevel{errors, " + sd + "}"
                                                       : sd};
  for (const std::string& name : app::noise_parameters(model)) {
    if (name != "noise") noise.push_back(literal(model.values.at(name)));
  }
  const std::array<const char*, 3> noise_types{"Gaussian", "Student",
                                               "Contaminated"};  // by their number of parameters
  return concatenate("const saltus::Process process{", law_expression(model),
                     ",\n    saltus::", whitening,
                     ", saltus::Start::", model.start == "auto" ? "automatic" : model.start, ", ",
                     literal(model.value_or("level", 0)), "};\n",
                     "const auto posterior = saltus::mmse(process, saltus::Observations{times, "
                     "values},\n    saltus::",
                     noise_types.at(noise.size() - 1), "Noise{", io::joined(noise),
                     "}, {.quantiles = {0.025, 0.975}, .jumps = true});\n");
}

}  // namespace explorer
