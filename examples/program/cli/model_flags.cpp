#include <saltus/operators/bessel.hpp>

#include "cli/model_flags.hpp"

#include <algorithm>
#include <utility>

#include "app/model_file.hpp"
#include "cli/console.hpp"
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

FlagValue level_count(ModelFlags& flags) {
  FlagValue value = takes::integer(flags.levels, 1, saltus::detail::most_levels, "auto|N");
  value.store = [&flags, count = value.store](const std::string& text) {
    return text == "auto" ? (flags.levels = 0, true) : count(text);
  };
  value.expected = "'auto', or " + value.expected;
  return value;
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

app::ModelFile read_model_file(Arguments& arguments) {
  const std::string& path = arguments.model_file;
  if (path.empty()) return {};
  const std::string text = io::read_file(path);
  try {
    const app::Json json = app::parse_json(text);
    if (!app::is_joint(json) || arguments.command == "interpolate")
      return app::model_from_json(json);
    arguments.joint_model = app::joint_model_from_json(json);
    return {};
  } catch (const std::invalid_argument& error) {
    io::refuse("--model ", io::in_quotes(path), ": ", error.what());
  }
}

void set_kinds(app::ModelFile& file, const ModelFlags& flags) {
  app::Model& model = file.model;
  const auto changes = [&](const std::string& key, auto& kind) {
    const auto before = kind;
    if (flags.names.contains(key)) app::set_kind(kind, flags.names.at(key), key);
    return kind != before;
  };
  if (changes("law", model.law.kind)) model.law = {model.law.kind};
  changes("jumps", model.law.jumps);
  changes("start", model.start);
  if (flags.names.contains("noise-law"))
    app::set_noise_law(model.noise, flags.names.at("noise-law"));
  file.names_noise = file.names_noise || (flags.names.contains("noise-law") &&
                                          saltus::detail::are_continuous(model.noise));
  if (flags.names.contains("variation")) changes("variation", model.noise.variation.emplace());
}

/// The reader takes exposures in the place of errors.
void set_instrument(saltus::NoiseModel& noise, const ModelFlags& flags, io::Selection& selection) {
  if (flags.grid && !flags.exposures.empty())
    io::refuse("--grid is for rounded values, and --exposure for counts");
  if (flags.grid) app::set_noise_law(noise, "rounded"), noise.converter.grid = *flags.grid;
  if (!flags.exposures.empty() && saltus::detail::has_trials(noise) && !flags.are_trials)
    io::refuse("binary values take --trials, not --exposure");
  if (!flags.exposures.empty()) app::set_noise_law(noise, flags.are_trials ? "binary" : "counts");
  if (saltus::detail::are_counts(noise)) {
    if (!selection.errors.empty())
      io::refuse(saltus::detail::has_trials(noise) ? "binary values take --trials"
                                                   : "counts take --exposure",
                 ", not --error");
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

void set_reading(saltus::NoiseModel& noise, const ModelFlags& flags) {
  if (flags.names.contains("multiplying"))
    noise.multiplies = flags.names.at("multiplying") == "yes";
  if (flags.names.contains("held")) noise.is_held = flags.names.at("held") == "yes";
  if (flags.names.contains("outages")) noise.has_outages = flags.names.at("outages") == "yes";
  noise.modulus = flags.modulus.value_or(noise.modulus);
}

/// The poles of a filter that the user knows, which takes the place of any other.
void set_filter(app::Model& model, const ModelFlags& flags) {
  if (flags.filter.empty() && flags.bessel.empty()) return;
  saltus::PartModel part =
      saltus::detail::part_that([](const auto& one) { return one.shapes_main && one.is_noise; });
  if (flags.bessel.empty()) {
    part.poles = app::parse_poles(flags.filter);
  } else {
    const std::size_t comma = std::min(flags.bessel.find(','), flags.bessel.size() - 1);
    const auto order = io::parse_number(flags.bessel.substr(0, comma), '.');
    const auto cutoff = io::parse_number(flags.bessel.substr(comma + 1), '.');
    if (!order || !cutoff || !(*order >= 1 && *order <= 10) || *order != std::floor(*order))
      io::refuse("--bessel takes an order up to 10 and a cutoff, such as 4,5000; not ",
                 io::in_quotes(flags.bessel));
    part.poles = saltus::bessel(int(*order), *cutoff).poles();
    if (double(part.poles.size()) < *order)
      say(io::concatenate("note: the Bessel filter of order ", part.poles.size(),
                          " stands in for that of order ", *order));
  }
  std::erase_if(model.parts, saltus::detail::shapes_main);
  model.parts.push_back(part);
}

/// A model file's regressors are read from the columns of their names, unless others are given.
void set_regressors(app::Model& model, std::vector<std::string>& columns) {
  const std::vector<std::string> stored = app::regressor_names(model);
  if (columns.empty()) columns = stored;
  if (columns.size() < stored.size())
    io::refuse("the model has ", stored.size(), " regressors (", io::joined(stored),
               "); give --regressor for each");
  for (std::size_t k = stored.size(); k < columns.size(); ++k)
    model.parts.push_back(app::regressor_named(columns[k]));
}

using Help = std::vector<std::pair<std::string, std::string>>;

/// Adds what a law's or a noise's parameters mean to the help of their flags.
template <saltus::detail::Described Owner>
void explain(const std::vector<saltus::detail::Quantity<Owner>>& parameters,
             const std::string& owner, Help& help) {
  for (const auto& one : parameters) {
    if (one.meaning.empty()) continue;
    std::string flag(one.name);
    std::ranges::replace(flag, '_', '-');
    const auto known = std::ranges::find(help, flag, &Help::value_type::first);
    std::string& text = known == help.end() ? help.emplace_back(flag, "").second : known->second;
    text += io::concatenate(text.empty() ? "" : "; ", owner, ": ", one.meaning);
  }
}

Help parameter_help() {
  using namespace saltus::detail;
  Help help;
  for (const auto kind : LawTable::kinds())
    explain(LawTable::at(kind).parameters, std::string(saltus::name_of(kind)), help);
  for (const auto kind : JumpTable::kinds())
    explain(JumpTable::at(kind).parameters, io::concatenate("jumps ", saltus::name_of(kind)), help);
  for (const auto kind : NoiseTable::kinds())
    explain(NoiseTable::at(kind).parameters, std::string(saltus::name_of(kind)), help);
  return help;
}

std::string jumps_help() {
  std::string text = "poisson: the law of one jump";
  for (const auto kind : saltus::detail::JumpTable::kinds())
    text += io::concatenate("; ", saltus::name_of(kind), ": ",
                            saltus::detail::JumpTable::at(kind).meaning);
  return text;
}

std::string parts_help() {
  std::vector<std::string> names;
  for (const auto kind : saltus::detail::PartTable::kinds()) {
    const auto& part = saltus::detail::PartTable::at(kind);
    if (!part.reads_column && !part.intervenes)
      names.push_back(io::concatenate(part.name, part.take_number != nullptr ? "[=X]" : ""));
  }
  return "Parts beside the main one: auto, none, or a list of " + io::joined(names) +
         ". X is a time constant, a slope or a period. None once --law, --order, --poles or "
         "--model is given";
}

/// It implies --joint, and names the columns. Of the model for all, only the unit of time is left.
app::Model beside_joint_model(Arguments& arguments, const ModelFlags& flags) {
  if (!flags.names.empty() || !flags.values.empty() || flags.fit_diffusion || flags.fit_poles ||
      flags.order > 0 || flags.grid || flags.modulus || flags.parts || flags.levels ||
      !arguments.interventions.empty() ||
      !(flags.poles + flags.clip + flags.filter + flags.bessel).empty())
    io::refuse("flags cannot change a joint --model; edit its file");
  arguments.joint = true;
  io::Selection& selection = arguments.selection;
  if (selection.values.empty()) selection.values = arguments.joint_model.names;
  if (!flags.exposures.empty()) selection.errors = flags.exposures;
  app::Model first = arguments.joint_model.model.channels[0];
  set_regressors(first, selection.regressors);
  return {.time_unit = first.time_unit};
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
  std::vector<std::string> noises = app::names_of_kind<saltus::NoiseKind>();
  noises.insert(noises.end(), {"counts", "rounded", "binary"});
  std::vector<Flag> table{
      name("law", app::names_of_kind<saltus::LawKind>(), "The law of the innovations"),
      name("jumps", app::names_of_kind<saltus::JumpKind>(), jumps_help()),
      value("diffusion", "Add Brownian motion of this sigma, or 'auto' to fit it"),
      value("noise",
            "The noise sd; with --error, a factor on that column; for counts, the overdispersion"),
      name("noise-law", noises, "Gaussian if --law is named, else auto"),
      name("variation", app::names_of_kind<saltus::Variation>(),
           "What changes with the trace's roughness; chosen if the noise law is auto"),
      {"--grid", takes::real(flags.grid, takes::positive),
       "rounded: the spacing of the values (from the data)"},
      {"--clip", takes::text(flags.clip, "LOW,HIGH"),
       "The limits at which values were clipped; either may be left out"},
      name("multiplying", {"yes", "no"},
           "Whether the parts and the noise multiply; chosen if the noise law is auto"),
      name("held", {"yes", "no"},
           "Whether a value that repeats is the same reading; chosen likewise"),
      name("outages", {"yes", "no"},
           "Whether long runs of one value are left out of the fit; chosen with the parts"),
      {"--wrap", takes::real(flags.modulus, takes::positive),
       "The modulus at which the values wrap, such as 360"},
      {"--filter", takes::text(flags.filter, "POLES"),
       "The poles of a low-pass filter that the steps and the noise have passed"},
      {.name = "--bessel",
       .value = takes::text(flags.bessel, "ORDER,CUTOFF"),
       .help = "The same for a Bessel filter; the cutoff is in cycles per unit of time",
       .excludes = {"--filter"}},
      {"--order", takes::integer(flags.order, 1, 8),
       "L = D^N (1); with --poles auto, the number of poles"},
      {"--poles", takes::text(flags.poles, "POLES"),
       "The poles of L, as in --poles=-0.1+2j,-0.1-2j, or 'auto' to fit them"},
      {"--fit-poles", takes::nothing(flags.fit_poles), "Fit the poles given, but for those at 0"},
      name("start", {"free", "zero", "stationary"}, "What is known at the first time"),
      value("level", "What the signal returns to, and where a zero start is"),
      {.name = "--levels",
       .value = level_count(flags),
       .help =
           "The signal moves among so many recurring levels: gives their states, dwells and rates",
       .excludes = {"--law", "--jumps", "--order", "--poles"}},
      {"--with", takes::text(flags.parts, "PARTS"), parts_help()},
      {"--model", takes::text(arguments.model_file, "FILE"),
       "A model from `saltus fit`; other flags override it"},
  };
  for (const auto& [flag, help] : parameter_help()) table.push_back(value(flag, help));
  command.add("Model (whatever is not given is fitted)", std::move(table));
}

app::Model model_of(Arguments& arguments, const ModelFlags& flags) {
  app::ModelFile file = read_model_file(arguments);
  if (!arguments.joint_model.names.empty()) return beside_joint_model(arguments, flags);
  app::Model& model = file.model;
  set_kinds(file, flags);
  set_instrument(model.noise, flags, arguments.selection);
  set_poles(model, flags);
  model.choose_parts = model.law.kind == saltus::LawKind::automatic && flags.order == 0 &&
                       flags.poles.empty() && arguments.model_file.empty();
  if (flags.levels) model.levels = saltus::Levels{.count = *flags.levels};
  if (flags.parts) app::set_parts(model, *flags.parts);
  set_reading(model.noise, flags);
  set_filter(model, flags);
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
