#include "cli/arguments.hpp"

#include <CLI/CLI.hpp>
#include <map>

#include "cli/model_flags.hpp"

namespace cli {
namespace {

template <std::copyable T>
CLI::Option* add_choice(CLI::App& command, const std::string& flag, T& target,
                        const std::map<std::string, T>& choices, const std::string& help) {
  std::vector<std::string> names;
  names.reserve(choices.size());
  for (const auto& choice : choices) names.push_back(choice.first);
  return command
      .add_option_function<std::string>(
          flag, [&target, choices](const std::string& name) { target = choices.at(name); }, help)
      ->transform(CLI::IsMember(names, CLI::ignore_case));
}

void add_input(CLI::App& command, Arguments& arguments, ModelFlags& flags) {
  const std::string group = "Input (a column is a name, or a number from 1)";
  io::Selection& selection = arguments.selection;
  io::Dialect& dialect = arguments.dialect;
  const auto repeatable = [&](const std::string& flag, std::vector<std::string>& target,
                              const std::string& help) {
    return command.add_option(flag, target, help)
        ->allow_extra_args(false)
        ->type_name("COLUMN")
        ->group(group);
  };
  command
      .add_option(
          "FILE", arguments.file,
          "A text table, or a LAS, LabVIEW, Axon text, .npy or WAV file; - for standard input")
      ->required();
  command.add_option("--time", selection.time, "The times, or 'none' for unit steps")
      ->type_name("COLUMN")
      ->group(group);
  repeatable("--column", selection.values,
             "The values; repeat it for several traces, or say 'all'");
  repeatable("--error", selection.errors, "Each value's noise sd");
  repeatable("--exposure", flags.exposures, "Each count's exposure; the values are then counts")
      ->excludes("--error");
  repeatable("--regressor", selection.regressors,
             "Known values, whose coefficient is estimated; repeatable");
  repeatable("--where", selection.where, "Keep only the rows with this text in that column")
      ->type_name("COLUMN=TEXT");
  command
      .add_flag("--pool", selection.pool,
                "Rows with one time are repeats even if a text column differs")
      ->group(group);
  add_choice(command, "--delimiter", dialect.delimiter, io::delimiter_names(),
             "What separates cells")
      ->group(group);
  add_choice(command, "--decimal", dialect.decimal_mark, io::decimal_names(), "The decimal mark")
      ->group(group);
  add_choice(command, "--date-order", dialect.date_order, io::date_order_names(),
             "The order of day, month and year")
      ->group(group);
  command.add_option("--encoding", dialect.encoding, "The text's encoding, as iconv names it")
      ->group(group);
  const auto text = [&](const std::string& flag,
                        const std::function<void(const std::string&)>& store,
                        const std::string& type, const std::string& help) {
    command.add_option_function<std::string>(flag, store, help)->type_name(type)->group(group);
  };
  text(
      "--skip",
      [&dialect](const std::string& lines) { dialect.skip = io::line_count("skip", lines); }, "N",
      "The file's first N lines are not data");
  text(
      "--header", [&dialect](const std::string& line) { dialect.header = io::header_line(line); },
      "N|none", "The line of the file, from 1, that names the columns");
  repeatable("--missing", dialect.missing,
             "A number or a word that marks a missing value; repeatable")
      ->type_name("VALUE");
  command
      .add_option("--time-zone", dialect.time_zone, "The zone of local times, such as Europe/Rome")
      ->type_name("NAME")
      ->group(group);
  add_choice(command, "--clock", dialect.clock, io::clock_names(),
             "Where times fall back: lay the runs end to end, or put the rows in order")
      ->group(group);
}

void add_estimation(CLI::App& command, Arguments& arguments) {
  command.add_option("--tolerance", arguments.settings.tolerance,
                     "The error allowed, as a fraction of the noise sd (1e-4)");
  command.add_option("--threads", arguments.settings.threads, "0 for one per core (0)")
      ->check(CLI::Range(0, 1024));
  auto* upsample =
      command.add_option("--upsample", arguments.upsample, "Report K times per interval")
          ->check(CLI::Range(1, 100000));
  command.add_option("--at", arguments.at_file, "Report at the times in this file")
      ->type_name("FILE")
      ->excludes(upsample);
  command.add_flag("--derivatives", arguments.settings.derivatives,
                   "Add the derivatives below the order, with their sds");
  command.add_option("--plot", arguments.plot, "Draw an SVG")->type_name("FILE");
  command.add_option("--report", arguments.report, "Write the model and timings as JSON")
      ->type_name("FILE");
}

void add_denoising(CLI::App& command, Arguments& arguments) {
  app::Settings& settings = arguments.settings;
  command.add_option("--method", settings.method, "The estimator (mmse)")
      ->transform(CLI::IsMember({"mmse", "map", "lmmse", "tv", "log"}, CLI::ignore_case));
  command.add_option("--lambda", settings.lambda,
                     "lmmse, tv, log: the weight of the penalty (from the data)");
  command.add_option("--epsilon", settings.epsilon, "log: the width of the penalty (1)");
  command.add_option("--events", arguments.events, "Write the list of jumps as CSV")
      ->type_name("FILE");
  command
      .add_option("--event-probability", settings.event_options.least_probability,
                  "The least that is listed (0.8)")
      ->check(CLI::Range(0.0, 1.0));
  command
      .add_option("--least-size", settings.event_options.least_size,
                  "Leave out events smaller than this")
      ->check(CLI::NonNegativeNumber);
  command.add_flag("--parts", settings.parts,
                   "Add each part's estimate and sd as columns, and as panels of the plot");
  command.add_flag("--activity", settings.activity,
                   "Add the mean of the main part's jumps since the previous time");
  command
      .add_option("--paths", settings.paths, "Add this many draws from the posterior as columns")
      ->check(CLI::Range(1, 100000));
  command.add_option("--seed", settings.seed, "The seed of those draws (1)");
  command.add_flag("!--no-check", settings.check, "Do not test the model against the data");
  command
      .add_option("--lag", arguments.lag,
                  "Write each row once K more have been read; needs a full model")
      ->check(CLI::Range(0, 10000))
      ->excludes("--upsample", "--at", "--plot", "--report", "--events", "--paths", "--derivatives",
                 "--where", "--parts", "--activity");
}

/// Flags that the method would silently ignore are refused.
void check_method(const Arguments& arguments, const ModelFlags& flags) {
  const app::Settings& settings = arguments.settings;
  if (settings.lambda && !settings.is_penalised())
    io::refuse("--lambda is for --method lmmse, tv or log");
  if (settings.epsilon && settings.method != "log") io::refuse("--epsilon is for --method log");
  if (settings.method == "mmse") return;
  if (settings.paths > 0 || settings.derivatives || arguments.lag || !arguments.events.empty() ||
      settings.parts || settings.activity)
    io::refuse(
        "--paths, --derivatives, --events, --parts, --activity and --lag are for --method mmse");
  if (!flags.exposures.empty() || flags.grid || !flags.clip.empty() ||
      flags.names.contains("variation"))
    io::refuse("--exposure, --grid, --clip and --variation are for --method mmse");
  if (flags.names.contains("noise-law") &&
      (arguments.model.noise.kind > saltus::NoiseKind::gaussian ||
       arguments.model.noise.has_instrument())) {
    io::refuse("--method ", settings.method, " takes Gaussian noise only; use mmse for ",
               flags.names.at("noise-law"), " noise");
  }
}

}  // namespace

std::optional<Arguments> parse_arguments(int argc, char** argv, int& status) {
  Arguments arguments;
  ModelFlags flags;
  CLI::App program("Bayesian denoising and interpolation of signals that jump", "saltus");
  program.set_version_flag("--version", SALTUS_VERSION);
  program.require_subcommand(1);
  const auto command = [&](const std::string& name, const std::string& help) -> CLI::App& {
    CLI::App& added = *program.add_subcommand(name, help);
    added.add_option("-o,--output", arguments.output, "Write here instead of to standard output")
        ->type_name("FILE");
    add_model(added, arguments, flags);
    return added;
  };

  CLI::App& denoise = command("denoise", "Estimate the signal, with its uncertainty");
  add_input(denoise, arguments, flags);
  add_estimation(denoise, arguments);
  add_denoising(denoise, arguments);

  CLI::App& interpolate =
      command("interpolate", "Fill in between exact samples, with the uncertainty");
  add_input(interpolate, arguments, flags);
  add_estimation(interpolate, arguments);

  CLI::App& fit = command("fit", "Fit the model, and write it as JSON");
  add_input(fit, arguments, flags);
  fit.add_option("--threads", arguments.settings.threads, "0 for one per core (0)")
      ->check(CLI::Range(0, 1024));

  for (CLI::App* chooser : {&denoise, &fit})
    chooser->add_flag("--thorough", arguments.settings.thorough,
                      "Fit every candidate in full on the whole trace, however long it takes");

  CLI::App& simulate = command("simulate", "Draw a noisy signal; parameters not given are 1");
  simulate.add_option("--samples", arguments.samples, "How many")
      ->required()
      ->check(CLI::Range(io::Index(1), io::most_rows));
  simulate.add_option("--step", arguments.step, "The time between samples (1)");
  simulate.add_option("--seed", arguments.settings.seed, "The seed of the generator (1)");

  CLI::App& explore =
      *program.add_subcommand("explore", "Serve a local page to try models and estimators");
  add_input(explore, arguments, flags);
  explore.get_option("FILE")->required(false);
  explore.add_option("--port", arguments.port, "On 127.0.0.1; 0 for any free one (0)")
      ->check(CLI::Range(0, 65535));

  try {
    program.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    status = program.exit(error) == 0 ? 0 : 2;
    return std::nullopt;
  }
  arguments.command = program.get_subcommands()[0]->get_name();
  arguments.model = model_of(arguments, flags);
  if (arguments.command == "interpolate") arguments.settings.method = "interpolate";
  if (arguments.command == "denoise") check_method(arguments, flags);
  arguments.settings.events = !arguments.events.empty() || !arguments.plot.empty();
  return arguments;
}

}  // namespace cli
