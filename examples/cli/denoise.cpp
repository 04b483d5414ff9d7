#include <algorithm>
#include <filesystem>
#include <map>
#include <optional>

#include "app/plot.hpp"
#include "app/result_table.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/output_times.hpp"
#include "io/numbers.hpp"

namespace cli {
namespace {

/// A file that was asked for, opened before the work starts so that a bad path fails at once.
std::optional<io::OutputFile> optional_file(const std::string& path) {
  return path.empty() ? std::optional<io::OutputFile>()
                      : std::optional<io::OutputFile>(std::in_place, path);
}

/// All that is known of one trace.
struct Outcome {
  app::FittedModel fitted;
  app::Estimate estimate;
  std::vector<double> values,
      number;  // at the output's times: the data, and the trace's number from 1
  double fit_seconds = 0, estimate_seconds = 0, check_seconds = 0;
};

Outcome analyse(const app::Model& model, const app::Series& series, const app::Settings& settings,
                bool check, const app::Progress& progress) {
  Stopwatch stopwatch;
  Outcome outcome;
  outcome.fitted = app::fit_for(settings, model, series, progress);
  outcome.fit_seconds = stopwatch.lap();
  outcome.estimate = app::estimate(outcome.fitted.model, series, settings, progress);
  outcome.estimate_seconds = stopwatch.lap();
  if (check && settings.method == "mmse") {
    for (const std::string& finding : app::check(outcome.fitted.model, series))
      outcome.estimate.warnings.push_back("model check: " + finding);
  }
  outcome.check_seconds = stopwatch.lap();
  return outcome;
}

void summarise(const Outcome& outcome, const app::Settings& settings) {
  if (settings.is_penalised()) {
    say("method: " + outcome.estimate.description);
  } else {
    cli::summarise(outcome.fitted);
  }
  if (settings.events) say(io::concatenate("events: ", outcome.estimate.events.size()));
  for (const std::string& note : outcome.estimate.notes) say("note: " + note);
  for (const std::string& warning : outcome.estimate.warnings) say("warning: " + warning);
}

app::Json report_of(Outcome& outcome, const app::Settings& settings) {
  const app::Estimate& estimate = outcome.estimate;
  if (estimate.log_likelihood && !outcome.fitted.log_likelihood)
    outcome.fitted.log_likelihood = estimate.log_likelihood;
  app::Json json = app::to_json(outcome.fitted);
  json["method"] = settings.method;
  json["exact"] = estimate.exact;
  if (estimate.lambda) json["lambda"] = *estimate.lambda;
  if (estimate.objective) json["objective"] = *estimate.objective;
  json["warnings"] = app::warnings_of(outcome.fitted);
  for (const std::string& warning : estimate.warnings) json["warnings"].push_back(warning);
  return json;
}

/// Several traces go one below the other, with a last column that names them.
void write_results(const Arguments& arguments, const io::Recording& data, const OutputTimes& times,
                   std::vector<Outcome>& outcomes, io::OutputFile& file) {
  const bool any_jumps = std::ranges::any_of(
      outcomes, [](const Outcome& outcome) { return !outcome.estimate.jump.empty(); });
  std::vector<std::vector<io::OutputColumn>> tables;
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    Outcome& outcome = outcomes[k];
    outcome.values = times.sample(data.traces[k]);
    if (any_jumps)
      outcome.estimate.jump.resize(outcome.values.size(), saltus::detail::not_a_number);
    const auto time_text = [&](std::string& text, io::Index row) { times.append(text, row); };
    tables.push_back(
        app::result_columns({"time", times.values(), time_text}, outcome.values, outcome.estimate));
    if (outcomes.size() == 1) break;
    outcome.number.assign(outcome.values.size(), double(k + 1));
    tables.back().push_back(
        {"column", outcome.number,
         [&name = data.traces[k].name](std::string& text, io::Index) { text += name; }});
  }
  write_tables(arguments, tables, file);
}

void write_events(const io::Recording& data, const std::vector<Outcome>& outcomes,
                  io::OutputFile& file) {
  std::map<double, io::Index> rows;
  for (io::Index row = 0; const double time : data.times.values) rows.emplace(time, row++);
  std::string text = outcomes.size() > 1 ? "time,earliest,latest,size,probability,column\n"
                                         : "time,earliest,latest,size,probability\n";
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    for (const app::Event& event : outcomes[k].estimate.events) {
      for (const double time : {event.time, event.earliest, event.latest}) {
        std::string spelt;
        data.append_time(spelt, rows.at(time));
        io::append_cell(text, spelt);
        text += ',';
      }
      io::append_number(text, event.size);
      io::append_number(text += ',', event.probability);
      if (outcomes.size() > 1) io::append_cell(text += ',', data.traces[k].name);
      text += '\n';
    }
  }
  file.write(text);
}

}  // namespace

void denoise(const Arguments& arguments) {
  io::OutputFile output(arguments.output);
  std::optional<io::OutputFile> plot = optional_file(arguments.plot);
  std::optional<io::OutputFile> report = optional_file(arguments.report);
  std::optional<io::OutputFile> events = optional_file(arguments.events);
  Stopwatch stopwatch;

  const io::Recording data = read_input(arguments);
  const OutputTimes times(arguments, data);
  if (plot && data.traces.size() > 1)
    io::refuse("--plot draws one column, but ", data.traces.size(), " were chosen");
  app::Json seconds{{"read", stopwatch.lap()}, {"fit", 0.0}, {"estimate", 0.0}, {"check", 0.0}};
  summarise(arguments.file, data);

  const app::Model model = model_for(arguments, data);
  app::Settings settings = arguments.settings;
  if (!times.are_the_datas()) settings.at = times.values();
  if (data.traces.size() > 1) settings.threads = 1;
  std::vector<Outcome> outcomes(data.traces.size());
  for_each_trace(arguments, data, [&](std::size_t k, const app::Progress& progress) {
    outcomes[k] =
        analyse(model, {data.times.values, data.traces[k]}, settings, arguments.check, progress);
  });
  std::vector<app::Json> reports;
  for (std::size_t k = 0; Outcome & outcome : outcomes) {
    introduce(data, k++);
    summarise(outcome, settings);
    reports.push_back(report_of(outcome, settings));
    seconds["fit"] = double(seconds["fit"]) + outcome.fit_seconds;
    seconds["estimate"] = double(seconds["estimate"]) + outcome.estimate_seconds;
    seconds["check"] = double(seconds["check"]) + outcome.check_seconds;
  }

  stopwatch.lap();
  if (plot) {
    plot->write(app::plot_svg({std::filesystem::path(arguments.file).filename().string(),
                               outcomes[0].estimate.description,
                               data.time_name(),
                               data.times.axis,
                               {data.times.values, data.traces[0]},
                               times.values(),
                               outcomes[0].estimate}));
  }
  if (events) write_events(data, outcomes, *events);
  // Files appear only once all of them are written; but the reader of a pipe may stop early.
  const auto finish = [&](void (io::OutputFile::*step)()) {
    for (std::optional<io::OutputFile>* file : {&plot, &events}) {
      if (*file) (**file.*step)();
    }
  };
  finish(arguments.output == "-" ? &io::OutputFile::commit : &io::OutputFile::flush);
  write_results(arguments, data, times, outcomes, output);
  output.flush();
  seconds["write"] = stopwatch.lap();
  if (report) {
    app::Json json = by_column(data, std::move(reports));
    json["seconds"] = seconds;
    report->write(app::json_text(json));
    report->commit();
  }
  finish(&io::OutputFile::commit);
  output.commit();
}

}  // namespace cli
