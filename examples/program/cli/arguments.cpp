#include "cli/arguments.hpp"

#include <iostream>

#include "cli/flag_values.hpp"
#include "cli/help.hpp"
#include "cli/model_flags.hpp"

namespace cli {
namespace {

void add_input(Command& command, Arguments& arguments, ModelFlags& flags, bool needs_file = true) {
  io::Selection& selection = arguments.selection;
  io::Dialect& dialect = arguments.dialect;
  const auto set_skip = [&dialect](const std::string& lines) {
    dialect.skip = io::line_count("skip", lines);
  };
  const auto set_header = [&dialect](const std::string& line) {
    dialect.header = io::header_line(line);
  };
  FlagValue times = takes::text_for(
      [&selection](const std::string& name) { selection.add_time(name); }, "COLUMN");
  times.repeats = Repeats::all_kept;
  FlagValue trials = takes::text_for(
      [&flags](const std::string& name) {
        flags.exposures.push_back(name), flags.are_trials = true;
      },
      "COLUMN");
  trials.repeats = Repeats::all_kept;
  std::vector<Flag> table{
      {.name = "FILE",
       .value = takes::text(arguments.file, "FILE"),
       .help = "A text table, or a LAS, LabVIEW, Axon text, .npy or WAV file; - for standard input",
       .required = needs_file},
      {"--time", times, "The times, or 'none' for unit steps; repeat it to join a date's columns"},
      {"--column", takes::texts(selection.values, "COLUMN"),
       "The values; repeat it for several traces, or say 'all'"},
      {"--error", takes::texts(selection.errors, "COLUMN"), "Each value's noise sd"},
      {.name = "--exposure",
       .value = takes::texts(flags.exposures, "COLUMN"),
       .help = "Each count's exposure; the values are then counts",
       .excludes = {"--error"}},
      {.name = "--trials",
       .value = trials,
       .help = "Each value's number of trials; the values are then successes",
       .excludes = {"--error", "--exposure", "--grid"}},
      {"--regressor", takes::texts(selection.regressors, "COLUMN"),
       "Known values, whose coefficient is estimated; repeatable"},
      {"--where", takes::texts(selection.where, "COLUMN=TEXT"),
       "Keep only the rows with this text in that column"},
      {"--by", takes::text(selection.by, "COLUMN"),
       "Split a long table into a trace for each text in that column"},
      {"--label", takes::text(selection.label, "COLUMN"),
       "Name each row, event and segment by that column, such as a commit"},
      {"--pool", takes::nothing(selection.pool),
       "Rows with one time are repeats even if a text column differs"},
      {"--delimiter", takes::choice(dialect.delimiter, io::delimiter_names()),
       "What separates cells"},
      {"--decimal", takes::choice(dialect.decimal_mark, io::decimal_names()), "The decimal mark"},
      {"--date-order", takes::choice(dialect.date_order, io::date_order_names()),
       "The order of day, month and year"},
      {"--encoding", takes::text(dialect.encoding, "NAME"),
       "The text's encoding, as iconv names it"},
      {"--skip", takes::text_for(set_skip, "N"), "The file's first N lines are not data"},
      {"--header", takes::text_for(set_header, "N|none"),
       "The line of the file, from 1, that names the columns"},
      {"--missing", takes::texts(dialect.missing, "VALUE"),
       "A number or a word that marks a missing value; repeatable"},
      {"--time-zone", takes::text(dialect.time_zone, "NAME"),
       "The zone of local times, such as Europe/Rome"},
      {"--clock", takes::choice(dialect.clock, io::clock_names()),
       "Where times fall back: lay the runs end to end, or put the rows in order"},
  };
  command.add("Input (a column is a name, or a number from 1)", std::move(table));
}

Flag threads_flag(app::Settings& settings) {
  return {"--threads", takes::integer(settings.threads, 0, 1024), "0 for one per core (0)"};
}

Flag thorough_flag(app::Settings& settings) {
  return {"--thorough", takes::nothing(settings.thorough),
          "Fit every candidate in full on the whole trace, however long it takes"};
}

Flag changes_flag(app::Settings& settings) {
  const auto store = [&settings](const std::string& list) {
    settings.changes = app::changes_named(list);
  };
  return {
      "--changes", takes::text_for(store, "LIST"),
      "What may change: all, or some of level, slope, spread, season, coefficient (level,slope)"};
}

Flag intervention_flag(Arguments& arguments) {
  return {"--intervention", takes::texts(arguments.interventions, "TIME"),
          "Estimate the changes of level and of slope then, and the path without them"};
}

FlagValue least_size(saltus::EventOptions& events) {
  FlagValue value = takes::real(events.least_size, takes::not_negative);
  value.store = [size = value.store,
                 percent = takes::real(events.least_percent, takes::not_negative).store](
                    const std::string& text) {
    return text.ends_with('%') ? percent(std::string(io::trimmed(text.substr(0, text.size() - 1))))
                               : size(text);
  };
  return value;
}

Flag direction_flag(saltus::EventOptions& events) {
  using enum saltus::Direction;
  return {"--direction",
          takes::choice(
              events.direction,
              std::map<std::string, saltus::Direction>{{"both", both}, {"up", up}, {"down", down}}),
          "Which changes are told of (both)"};
}

Flag one_model_flag(Arguments& arguments) {
  return {.name = "--one-model",
          .value = takes::nothing(arguments.settings.one_model),
          .help = "Choose and fit one model for all the traces, which keep their own jumps",
          .excludes = {"--joint", "--intervention"}};
}

Flag joint_flag(Arguments& arguments) {
  return {"--joint", takes::nothing(arguments.joint),
          "The columns share their jumps; without --column, it takes them all"};
}

std::vector<Flag> estimation_flags(Arguments& arguments) {
  app::Settings& settings = arguments.settings;
  return {
      {"--tolerance", takes::real(settings.tolerance),
       "The error allowed, as a fraction of the noise sd (1e-4)"},
      threads_flag(settings),
      {"--upsample", takes::integer(arguments.upsample, 1, 100000, "K"),
       "Report K times per interval"},
      {.name = "--at",
       .value = takes::text(arguments.at_file, "FILE"),
       .help = "Report at the times in this file",
       .excludes = {"--upsample"}},
      {"--derivatives", takes::nothing(settings.derivatives),
       "Add the derivatives below the order, with their sds"},
      {"--plot", takes::text(arguments.plot, "FILE"), "Draw an SVG"},
      {"--report", takes::text(arguments.report, "FILE"), "Write the model and timings as JSON"},
  };
}

std::vector<Flag> denoising_flags(Arguments& arguments) {
  app::Settings& settings = arguments.settings;
  saltus::EventOptions& events = settings.event_options;
  return {
      {"--method", takes::choice(settings.method, {"mmse", "map", "lmmse", "tv", "log"}),
       "The estimator (mmse)"},
      {"--lambda", takes::real(settings.lambda),
       "lmmse, tv, log: the weight of the penalty (from the data)"},
      {"--epsilon", takes::real(settings.epsilon), "log: the width of the penalty (1)"},
      {"--events", takes::text(arguments.events, "FILE"), "Write the list of jumps as CSV"},
      {"--event-probability", takes::real(events.least_probability, takes::probability),
       "The least that is listed (0.65)"},
      {"--least-size", least_size(events),
       "Leave out events smaller than this; 3% is of the level before them"},
      {"--least-prominence", takes::real(events.least_prominence, takes::not_negative),
       "And those less prominent than this"},
      {"--most", takes::integer(events.most, 0, 1000000000),
       "List only so many events: the most prominent"},
      direction_flag(events),
      {.name = "--rank",
       .value = takes::choice(arguments.rank, {"prominence", "size", "percent"}),
       .help = "List the events of all traces by this, the largest first; --most keeps the first",
       .excludes = {"--joint"}},
      {"--merge",
       takes::choice(events.merge, std::map<std::string, bool>{{"yes", true}, {"no", false}}),
       "Whether jumps that make one move are one event (yes)"},
      {"--segments", takes::text(arguments.segments, "FILE"),
       "Write each stretch between the events as CSV, with its level and slope"},
      {"--parts", takes::nothing(settings.parts),
       "Add each part's estimate and sd as columns, and as panels of the plot"},
      {"--activity", takes::nothing(settings.activity),
       "Add the mean of the main part's jumps since the previous time"},
      {"--paths", takes::integer(settings.paths, 1, 100000),
       "Add this many draws from the posterior as columns"},
      {"--seed", takes::seed(settings.seed), "The seed of those draws (1)"},
      {"--no-check", takes::nothing(settings.check, false),
       "Do not test the model against the data"},
      {.name = "--lag",
       .value = takes::integer(arguments.lag, 0, 10000, "K"),
       .help = "Write each row once K more have been read; needs a full model",
       .excludes = {"--upsample", "--at", "--plot", "--report", "--events", "--paths",
                    "--derivatives", "--where", "--parts", "--activity", "--segments", "--forecast",
                    "--intervention", "--changes", "--by", "--label", "--levels", "--one-model"}},
      {.name = "--forecast",
       .value = takes::integer(arguments.forecast, 1, 100000),
       .help = "Forecast the N observations after the last value, in more rows",
       .excludes = {"--upsample", "--at"}},
      thorough_flag(settings),
      changes_flag(settings),
      intervention_flag(arguments),
      joint_flag(arguments),
      one_model_flag(arguments),
  };
}

std::vector<Flag> simulation_flags(Arguments& arguments) {
  return {
      {.name = "--samples",
       .value = takes::integer(arguments.samples, 1, io::most_rows),
       .help = "How many",
       .required = true},
      {"--step", takes::real(arguments.step), "The time between samples (1)"},
      {"--seed", takes::seed(arguments.settings.seed), "The seed of the generator (1)"},
  };
}

std::vector<Flag> watching_flags(Arguments& arguments) {
  return {
      {"--false-alerts", takes::real(arguments.false_alerts),
       "Allow one false alert in so many quiet samples (10000)"},
      {"--least-size", least_size(arguments.settings.event_options),
       "No alerts for changes smaller than this; 3% is of the level before them"},
      direction_flag(arguments.settings.event_options),
      {"--history", takes::text(arguments.history, "FILE"),
       "Learn from these earlier rows first, unless there is a state"},
      {"--state", takes::text(arguments.state, "FILE"),
       "Resume from this file if it exists, and save to it"},
      {"--plot", takes::text(arguments.plot, "FILE"),
       "Keep an SVG of the latest rows and their alerts"},
      {"--format",
       takes::choice(arguments.as_json,
                     std::map<std::string, bool>{{"csv", false}, {"jsonl", true}}),
       "How alerts are written (csv)"},
      {"--threads", takes::integer(arguments.settings.threads, 0, 1024),
       "A watch uses one, whatever this is"},
  };
}

void remove_flags(Command& command, const std::vector<std::string>& names) {
  std::erase_if(command.flags,
                [&](const Flag& flag) { return std::ranges::count(names, flag.name) > 0; });
}

/// Its flags write to `arguments` and `flags`.
Program program_for(Arguments& arguments, ModelFlags& flags) {
  const auto with_model = [&](const std::string& name, const std::string& help) {
    Command command(name, help);
    command.add(general_group, {{.name = "--output",
                                 .value = takes::text(arguments.output, "FILE"),
                                 .help = "Write here instead of to standard output",
                                 .letter = 'o'}});
    add_model(command, arguments, flags);
    return command;
  };

  Command denoise = with_model("denoise", "Estimate the signal, with its uncertainty");
  add_input(denoise, arguments, flags);
  denoise.add(general_group, estimation_flags(arguments));
  denoise.add(general_group, denoising_flags(arguments));

  Command interpolate =
      with_model("interpolate", "Fill in between exact samples, with the uncertainty");
  add_input(interpolate, arguments, flags);
  remove_flags(interpolate, {"--levels"});
  interpolate.add(general_group, estimation_flags(arguments));

  Command fit = with_model("fit", "Fit the model, and write it as JSON");
  add_input(fit, arguments, flags);
  fit.add(general_group, {threads_flag(arguments.settings), thorough_flag(arguments.settings),
                          changes_flag(arguments.settings), intervention_flag(arguments),
                          joint_flag(arguments), one_model_flag(arguments)});

  Command watch =
      with_model("watch", "Read a stream, and write an alert for each change as it happens");
  add_input(watch, arguments, flags);
  // A watch reads times and values alone, row by row.
  remove_flags(watch, {"--error", "--exposure", "--trials", "--regressor", "--where", "--levels"});
  watch.add(general_group, watching_flags(arguments));

  Command simulate = with_model("simulate", "Draw a noisy signal; parameters not given are 1");
  remove_flags(simulate, {"--levels"});
  simulate.add(general_group, simulation_flags(arguments));

  Command explore("explore", "Serve a local page to try models and estimators");
  add_input(explore, arguments, flags, /*needs_file=*/false);
  remove_flags(explore, {"--by", "--label"});
  explore.add(general_group, {{"--port", takes::integer(arguments.port, 0, 65535),
                               "On 127.0.0.1; 0 for any free one (0)"},
                              joint_flag(arguments)});

  Program program("saltus", "Bayesian denoising and interpolation of signals that jump");
  program.commands = {denoise, interpolate, fit, simulate, explore, watch};
  return program;
}

/// The command to run, or nothing once the help, the version or a complaint has been printed.
const Command* command_to_run(const Program& program, std::span<char* const> words,
                              int& status) try {
  const auto [kind, command] = read_flags(program, words);
  if (kind == Request::Kind::run) return command;
  if (kind == Request::Kind::version) {
    std::cout << SALTUS_VERSION << '\n';
  } else {
    std::cout << (command != nullptr ? help_of(program, *command) : help_of(program));
  }
  std::cout.flush();
  status = 0;
  return nullptr;
} catch (const UsageError& error) {
  std::cerr << "saltus: error: " << error.what() << "\nRun with --help for more information.\n";
  status = 2;
  return nullptr;
}

/// Flags that the method would silently ignore are refused.
void check_method(const Arguments& arguments, const ModelFlags& flags) {
  const app::Settings& settings = arguments.settings;
  if (settings.lambda && !settings.is_penalised())
    io::refuse("--lambda is for --method lmmse, tv or log");
  if (settings.epsilon && settings.method != "log") io::refuse("--epsilon is for --method log");
  if (arguments.joint && (settings.method != "mmse" || settings.paths > 0 || arguments.lag ||
                          settings.derivatives || settings.activity))
    io::refuse(
        "--joint takes no --method but mmse, and no --paths, --derivatives, --activity or --lag");
  if (arguments.model.levels &&
      (settings.method != "mmse" || settings.paths > 0 || settings.derivatives ||
       settings.activity || arguments.forecast > 0 || !arguments.interventions.empty() ||
       arguments.lag))
    io::refuse(
        "levels take no --method but mmse, and no --paths, --derivatives, --activity, --forecast, "
        "--intervention or --lag");
  if (settings.method == "mmse") return;
  if (arguments.settings.one_model) io::refuse("--one-model is for --method mmse");
  if (settings.paths > 0 || settings.derivatives || arguments.lag || !arguments.events.empty() ||
      settings.parts || settings.activity)
    io::refuse(
        "--paths, --derivatives, --events, --parts, --activity and --lag are for --method mmse");
  if (!arguments.segments.empty() || arguments.forecast > 0 || !arguments.interventions.empty() ||
      flags.are_trials)
    io::refuse("--segments, --forecast, --intervention and --trials are for --method mmse");
  if (!flags.exposures.empty() || flags.grid || !flags.clip.empty() ||
      flags.names.contains("variation"))
    io::refuse("--exposure, --grid, --clip and --variation are for --method mmse");
  if (flags.modulus || flags.names.contains("held") || flags.names.contains("multiplying") ||
      flags.names.contains("outages"))
    io::refuse("--wrap, --held, --outages and --multiplying are for --method mmse");
  if (flags.names.contains("noise-law") && (saltus::detail::has_outliers(arguments.model.noise) ||
                                            arguments.model.noise.has_instrument())) {
    io::refuse("--method ", settings.method, " takes Gaussian noise only; use mmse for ",
               flags.names.at("noise-law"), " noise");
  }
}

}  // namespace

std::optional<Arguments> parse_arguments(int argc, char** argv, int& status) {
  Arguments arguments;
  ModelFlags flags;
  const Program program = program_for(arguments, flags);
  const Command* command = command_to_run(program, {argv, std::size_t(argc)}, status);
  if (command == nullptr) return std::nullopt;
  arguments.command = command->name;
  arguments.model = model_of(arguments, flags);
  if (arguments.joint && (arguments.model.levels || !arguments.selection.by.empty()))
    io::refuse("--joint takes columns at the same times, and neither --levels nor --by");
  if ((arguments.joint || (arguments.settings.one_model && arguments.selection.by.empty())) &&
      arguments.selection.values.empty())
    arguments.selection.values = {"all"};
  if (arguments.command == "interpolate") arguments.settings.method = "interpolate";
  if (arguments.command == "denoise") check_method(arguments, flags);
  arguments.settings.segments =
      !arguments.segments.empty() || (arguments.model.levels && !arguments.plot.empty());
  arguments.settings.events =
      !arguments.events.empty() || !arguments.plot.empty() || arguments.settings.segments;
  return arguments;
}

}  // namespace cli
