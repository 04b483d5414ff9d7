#include "app/model.hpp"

#include <algorithm>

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

std::vector<Model> candidates_of(const Model& model) {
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
  names.emplace_back("noise");
  std::erase_if(names, [&](const std::string& name) { return model.values.contains(name); });
  return names;
}

bool is_complete(const Model& model) {
  return model.law != "auto" && absent_parameters(model).empty();
}

std::string describe(const Model& model) {
  std::vector<std::string> parameters;
  for (const std::string& name : law_parameters(model)) {
    parameters.push_back(name + " " + io::rounded(model.values.at(name)));
  }
  return entry_of(model).title + " (" + io::joined(parameters) + "), noise sd " +
         io::rounded(model.values.at("noise"));
}

}  // namespace app
