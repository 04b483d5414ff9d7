#include "cli/model_flags.hpp"

#include <algorithm>
#include <utility>

#include "app/model_file.hpp"
#include "cli/flag_values.hpp"
#include "io/files.hpp"
#include "io/numbers.hpp"

namespace cli {
namespace {

std::string name_of_flag(std::string flag) {
  std::ranges::replace(flag, '-', '_');
  return flag;
}

FlagValue parameter_value(ModelFlags& flags, const std::string& key) {
  const auto store = [&flags, key](const std::string& text) {
    if (key == "diffusion" && text == "auto") {
      flags.fit_diffusion = true;
      return true;
    }
    const std::optional<double> value = io::parse_number(text, '.');
    if (!value || text.find(',') != std::string::npos) return false;
    flags.values[name_of_flag(key)] = *value;
    return true;
  };
  return {.name = "X", .store = store, .expected = "a finite number"};
}

void set_poles(app::Model& model, const ModelFlags& flags) {
  model.fit_poles = flags.fit_poles || flags.poles == "auto";
  if (flags.poles == "auto") {
    model.poles.assign(flags.order > 0 ? std::size_t(flags.order) : model.poles.size(), -1.0);
    model.has_pole_guess = false;
  } else if (!flags.poles.empty()) {
    model.poles = app::parse_poles(flags.poles);
    if (flags.order > 0 && flags.order != std::ssize(model.poles))
      io::refuse("--order is ", flags.order, ", but there are ", model.poles.size(), " poles");
  } else if (flags.order > 0) {
    model.poles.assign(std::size_t(flags.order), 0.0);
  }
  if (model.fit_poles && std::ranges::count(model.poles, 0.0) == std::ssize(model.poles)) {
    io::refuse("--fit-poles needs --poles that are not all 0; or use --poles auto");
  }
}

app::ModelFile read_model_file(const std::string& path) {
  if (path.empty()) return {};
  const std::string text = io::read_file(path);
  try {
    return app::model_from_json(app::parse_json(text));
  } catch (const std::invalid_argument& error) {
    io::refuse("--model ", io::in_quotes(path), ": ", error.what());
  }
}

void set_kinds(app::ModelFile& file, const ModelFlags& flags) {
  app::Model& model = file.model;
  const auto changes = [&]<class Kind>(const std::string& key, Kind& kind, Kind last) {
    if (!flags.names.contains(key)) return false;
    const Kind named = app::kind_named(flags.names.at(key), last, key);
    return std::exchange(kind, named) != named;
  };
  if (changes("law", model.law.kind, saltus::LawKind::laplace)) model.law = {model.law.kind};
  changes("jumps", model.law.jumps, saltus::JumpKind::sized);
  changes("start", model.start, saltus::Start::stationary);
  if (flags.names.contains("noise-law"))
    app::set_noise_law(model.noise, flags.names.at("noise-law"));
  file.names_noise = file.names_noise || (flags.names.contains("noise-law") &&
                                          model.noise.values == saltus::ValueKind::continuous);
  if (flags.names.contains("variation"))
    model.noise.variation =
        app::kind_named(flags.names.at("variation"), saltus::Variation::all, "variation");
}

/// The reader takes exposures in the place of errors.
void set_instrument(saltus::NoiseModel& noise, const ModelFlags& flags, io::Selection& selection) {
  if (flags.grid && !flags.exposures.empty())
    io::refuse("--grid is for rounded values, and --exposure for counts");
  if (flags.grid) app::set_noise_law(noise, "rounded"), noise.converter.grid = *flags.grid;
  if (!flags.exposures.empty()) app::set_noise_law(noise, "counts");
  if (noise.values == saltus::ValueKind::counts) {
    if (!selection.errors.empty()) io::refuse("counts take --exposure, not --error");
    selection.errors = flags.exposures;
  }
  if (flags.clip.empty()) return;
  const std::size_t comma = flags.clip.find(',');
  const auto set = [&](double& limit, const std::string& text) {
    const std::optional<double> value = text.empty() ? limit : io::parse_number(text, '.');
    if (!value || comma == std::string::npos)
      io::refuse("--clip takes LOW,HIGH, such as 0,255 or ,4.5; not ", io::in_quotes(flags.clip));
    limit = *value;
  };
  set(noise.converter.lower, flags.clip.substr(0, comma));
  set(noise.converter.upper, flags.clip.substr(comma + 1));
}

/// A model file's regressors are read from the columns of their names, unless others are given.
void set_regressors(app::Model& model, std::vector<std::string>& columns) {
  const std::vector<std::string> stored = app::regressor_names(model);
  if (columns.empty()) columns = stored;
  if (columns.size() < stored.size())
    io::refuse("the model has ", stored.size(), " regressors (", io::joined(stored),
               "); give --regressor for each");
  for (std::size_t k = stored.size(); k < columns.size(); ++k)
    model.parts.push_back({.kind = saltus::PartKind::regressor, .name = columns[k]});
}

}  // namespace

void add_model(Command& command, Arguments& arguments, ModelFlags& flags) {
  const auto name = [&](const std::string& key, const std::vector<std::string>& choices,
                        const std::string& help) -> Flag {
    const auto store = [&flags, key](const std::string& text) { flags.names[key] = text; };
    return {"--" + key, takes::choice_for(store, choices), help};
  };
  const auto value = [&](const std::string& key, const std::string& help) -> Flag {
    return {"--" + key, parameter_value(flags, key), help};
  };
  std::vector<Flag> table{
      name("law", {"auto", "gaussian", "poisson", "stable", "cauchy", "vg", "laplace"},
           "The law of the innovations"),
      name("jumps", {"gaussian", "laplace", "up", "down", "sized"},
           "poisson: the law of one jump; up and down are exponential, and sized lies within about "
           "--sigma of ±--scale"),
      value("sigma", "gaussian: sd per square root of time; poisson: sd of a jump"),
      value("rate", "poisson: jumps per unit of time"),
      value("alpha", "stable: the index, 0.2 to 2"),
      value("scale", "stable, cauchy, vg, laplace, and jumps other than Gaussian: the scale"),
      value("shape", "vg: the gamma clock's shape per unit of time"),
      value("diffusion", "Add Brownian motion of this sigma, or 'auto' to fit it"),
      value("noise",
            "The noise sd; with --error, a factor on that column; for counts, the overdispersion"),
      name("noise-law", {"auto", "gaussian", "contaminated", "student", "counts", "rounded"},
           "Gaussian if --law is named, else auto"),
      name("variation", {"none", "noise", "all"},
           "What changes with the trace's roughness; chosen if the noise law is auto"),
      {"--grid", takes::real(flags.grid, takes::positive),
       "rounded: the spacing of the values (from the data)"},
      {"--clip", takes::text(flags.clip, "LOW,HIGH"),
       "The limits at which values were clipped; either may be left out"},
      value("outlier-rate", "contaminated: the fraction of outliers"),
      value("outlier-scale", "contaminated: their sd, over the noise sd"),
      value("dof", "student: the degrees of freedom"),
      {"--order", takes::integer(flags.order, 1, 8),
       "L = D^N (1); with --poles auto, the number of poles"},
      {"--poles", takes::text(flags.poles, "POLES"),
       "The poles of L, as in --poles=-0.1+2j,-0.1-2j, or 'auto' to fit them"},
      {"--fit-poles", takes::nothing(flags.fit_poles), "Fit the poles given, but for those at 0"},
      name("start", {"free", "zero", "stationary"}, "What is known at the first time"),
      value("level", "What the signal returns to, and where a zero start is"),
      {"--with", takes::text(flags.parts, "PARTS"),
       "Parts beside the main one: auto, none, or a list of steps, kinks, decay, drift, wander, "
       "curve, cycle[=PERIOD], fluctuation and red. None once --law, --order, --poles or --model "
       "is given"},
      {"--model", takes::text(arguments.model_file, "FILE"),
       "A model from `saltus fit`; other flags override it"},
  };
  command.add("Model (whatever is not given is fitted)", std::move(table));
}

app::Model model_of(Arguments& arguments, const ModelFlags& flags) {
  app::ModelFile file = read_model_file(arguments.model_file);
  app::Model& model = file.model;
  set_kinds(file, flags);
  set_instrument(model.noise, flags, arguments.selection);
  set_poles(model, flags);
  model.choose_parts = model.law.kind == saltus::LawKind::automatic && flags.order == 0 &&
                       flags.poles.empty() && arguments.model_file.empty();
  if (flags.parts) app::set_parts(model, *flags.parts);
  const bool uses_parts = arguments.command != "interpolate" && arguments.settings.method == "mmse";
  if (uses_parts || !arguments.selection.regressors.empty())
    set_regressors(model, arguments.selection.regressors);
  const bool has_errors = !arguments.selection.errors.empty() && flags.exposures.empty();
  if (model.noise.sd && !flags.values.contains("noise") && file.noise_is_factor != has_errors) {
    io::refuse("the model was fitted ", has_errors ? "without" : "with",
               " --error, so its noise means something else here; give --noise too");
  }
  for (const auto& [name, value] : flags.values) *app::parameter_named(model, name) = value;
  if (flags.values.contains("sigma") && model.law.sigma <= 0)
    io::refuse("sigma must be positive and finite, but is ", *model.law.sigma);
  if (flags.fit_diffusion || model.law.diffusion == 0.0) model.law.diffusion.reset();
  model.law.has_diffusion = flags.fit_diffusion || model.law.diffusion;
  return file.settled();
}

}  // namespace cli
