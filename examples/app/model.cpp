#include "app/model.hpp"

#include <algorithm>

#include <saltus/operators/poles.hpp>

#include "io/numbers.hpp"
#include "io/text.hpp"

namespace app {
namespace {

struct LawEntry {
  std::string name, title;
  std::vector<std::string> parameters;
  bool automatic;  ///< The other laws are special cases of these.
};

const std::vector<LawEntry>& laws() {
  static const std::vector<LawEntry> entries{
      {"gaussian", "Gaussian", {"sigma"}, true},
      {"poisson", "compound Poisson", {"rate", "sigma"}, true},
      {"stable", "stable", {"alpha", "scale"}, true},
      {"vg", "variance gamma", {"shape", "scale"}, true},
      {"cauchy", "Cauchy", {"scale"}, false},
      {"laplace", "Laplace", {"scale"}, false}};
  return entries;
}

const LawEntry& entry_of(const Model& model) {
  const auto entry = std::ranges::find(laws(), model.law, &LawEntry::name);
  if (entry == laws().end()) io::refuse("there is no law ", io::in_quotes(model.law));
  return *entry;
}

/// The given parameters that belong to some law, but not to this one.
std::vector<std::string> foreign_parameters(const Model& model) {
  const std::vector<std::string> own = law_parameters(model);
  std::vector<std::string> foreign;
  for (const auto& [name, value] : model.values) {
    if (is_law_parameter(name) && std::ranges::count(own, name) == 0)
      foreign.push_back("--" + name);
  }
  if (model.jumps != "gaussian" && model.law != "poisson") foreign.emplace_back("--jumps");
  return foreign;
}

}  // namespace

bool is_law_parameter(const std::string& name) {
  return name == "diffusion" || std::ranges::any_of(laws(), [&](const LawEntry& law) {
           return std::ranges::count(law.parameters, name) > 0;
         });
}

std::vector<std::string> law_parameters(const Model& model) {
  std::vector<std::string> names = entry_of(model).parameters;
  if (model.law == "poisson" && model.jumps == "laplace") names[1] = "scale";
  if (model.law == "laplace" && model.values.contains("shape")) names.emplace_back("shape");
  if (model.has_diffusion && model.law != "gaussian") names.emplace_back("diffusion");
  return names;
}

std::vector<std::string> noise_parameters(const Model& model) {
  if (model.noise_law == "contaminated") return {"noise", "outlier_rate", "outlier_scale"};
  if (model.noise_law == "student") return {"noise", "dof"};
  if (model.noise_law.empty() || model.noise_law == "gaussian" || model.noise_law == "auto")
    return {"noise"};
  io::refuse("there is no noise law ", io::in_quotes(model.noise_law));
}

std::vector<std::complex<double>> parse_poles(std::string_view text) {
  std::vector<std::complex<double>> poles;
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

std::vector<std::string> pole_names(const Model& model) {
  std::vector<std::string> names(model.poles.size());
  std::ranges::transform(model.poles, names.begin(), saltus::detail::pole_text);
  return names;
}

std::vector<Model> candidates_of(const Model& model) {
  const std::vector<std::string> own = noise_parameters(model);
  for (const std::string name : {"outlier_rate", "outlier_scale", "dof"}) {
    if (model.values.contains(name) && std::ranges::count(own, name) == 0) {
      io::refuse(name, " needs --noise-law ", name == "dof" ? "student" : "contaminated");
    }
  }
  if (model.law != "auto") {
    if (const auto foreign = foreign_parameters(model); !foreign.empty()) {
      io::refuse("the ", model.law, " law has no ", io::joined(foreign), "; its parameters are ",
                 io::joined(law_parameters(model)));
    }
    return {model};
  }
  std::vector<Model> candidates;
  for (const LawEntry& entry : laws()) {
    Model candidate = model;
    candidate.law = entry.name;
    if (entry.automatic && foreign_parameters(candidate).empty()) candidates.push_back(candidate);
  }
  if (candidates.empty())
    io::refuse("no one law has all the parameters given; name one with --law");
  return candidates;
}

std::vector<std::string> absent_parameters(const Model& model) {
  std::vector<std::string> names = law_parameters(model);
  for (const std::string& name : noise_parameters(model)) names.push_back(name);
  if (model.has_level()) names.emplace_back("level");
  if (model.fit_poles) names.emplace_back("poles");
  std::erase_if(names, [&](const std::string& name) { return model.values.contains(name); });
  return names;
}

bool is_complete(const Model& model) {
  return model.law != "auto" && model.noise_law != "auto" && absent_parameters(model).empty();
}

std::string describe(const Model& model) {
  const auto list = [&](std::vector<std::string> names) {
    for (std::string& name : names) name += " " + io::rounded(model.values.at(name));
    return io::joined(names);
  };
  std::string text = entry_of(model).title + " (" + list(law_parameters(model)) + ")";
  if (!model.is_first_derivative()) {
    std::vector<std::string> poles;
    for (const std::complex<double> pole : model.poles) {
      if (pole.imag() >= 0)
        poles.push_back(io::rounded(pole.real()) +
                        (pole.imag() > 0 ? "±" + io::rounded(pole.imag()) + "j" : ""));
    }
    text += ", poles " + io::joined(poles) + (model.has_level() ? ", " + list({"level"}) : "");
  }
  if (!model.values.contains("noise")) return text;
  const std::vector<std::string> noise = noise_parameters(model);
  text += (model.noise_law == "student" ? ", Student noise of scale " : ", noise sd ") +
          io::rounded(model.values.at("noise"));
  if (model.noise_is_factor) text += " × each error";
  return noise.size() == 1 ? text : text + " (" + list({noise.begin() + 1, noise.end()}) + ")";
}

std::vector<std::string> warnings_of(const FittedModel& fitted) {
  std::vector<std::string> warnings;
  if (!fitted.converged)
    warnings.emplace_back("the fit did not converge; these are the best values found");
  if (!fitted.at_boundary.empty()) {
    warnings.push_back("the fit ran to a boundary in " + io::joined(fitted.at_boundary) +
                       ": the data are explained as well at a limit, such as no noise or no jumps");
  }
  return warnings;
}

}  // namespace app
