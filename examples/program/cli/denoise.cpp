#include <algorithm>
#include <cmath>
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
  app::Estimate estimate;
  std::vector<double> values,
      number;  // at the output's times: the data, and the trace's number from 1
  std::map<std::string, double> seconds;
};

Outcome analyse(const app::Model& model, const app::Series& series, const app::Settings& settings,
                const app::Progress& progress) {
  Stopwatch stopwatch;
  Outcome outcome;
  std::string timed = "fit";
  outcome.estimate =
      app::estimate(model, series, settings, [&](const std::string& stage, double fraction) {
        outcome.seconds[timed] += stopwatch.lap();
        if (stage == "estimating" || stage == "checking")
          timed = stage == "checking" ? "check" : "estimate";
        if (progress) progress(stage, fraction);
      });
  outcome.seconds[timed] += stopwatch.lap();
  return outcome;
}

void summarise(const app::Estimate& estimate, const app::Settings& settings) {
  if (settings.is_penalised()) {
    say("method: " + estimate.description);
  } else {
    cli::summarise(estimate.fit);
  }
  const std::vector<std::string> names = saltus::part_names(estimate.fit.model);
  for (const auto& [part, mean, sd] : estimate.coefficients)
    say(io::concatenate("coefficient of ", io::in_quotes(names[part]), ": ", io::rounded(mean),
                        " ± ", io::rounded(sd, 2)));
  if (settings.events && settings.method == "mmse")
    say(io::concatenate("events: ", estimate.events.size()));
  for (const std::string& note : estimate.notes) say("note: " + note);
  for (const std::string& warning : estimate.warnings) say("warning: " + warning);
}

app::Json report_of(const app::Estimate& estimate, const app::Settings& settings) {
  const bool was_fitted = !estimate.fit.fitted.empty();
  app::Json json = app::to_json(estimate.fit, was_fitted);
  if (!was_fitted && estimate.log_likelihood) json["log_likelihood"] = *estimate.log_likelihood;
  json["method"] = settings.method;
  json["exact"] = estimate.exact;
  if (estimate.lambda) json["lambda"] = *estimate.lambda;
  if (estimate.objective) json["objective"] = *estimate.objective;
  const std::vector<std::string> names = saltus::part_names(estimate.fit.model);
  for (const auto& [part, mean, sd] : estimate.coefficients)
    json["coefficients"].push_back({{"part", names[part]}, {"mean", mean}, {"sd", sd}});
  json["warnings"] = estimate.warnings;
  return json;
}

/// Gives every trace a column for each part that any has. A part that a trace lacks is empty.
void align_parts(std::vector<Outcome>& outcomes) {
  std::vector<std::string> names;
  for (const Outcome& outcome : outcomes) {
    for (const app::PartEstimate& part : outcome.estimate.parts) {
      if (std::ranges::count(names, part.mean.name) == 0) names.push_back(part.mean.name);
    }
  }
  for (Outcome& outcome : outcomes) {
    std::vector<app::PartEstimate> own = std::exchange(outcome.estimate.parts, {});
    for (const std::string& name : names) {
      const auto part =
          std::ranges::find(own, name, [](const app::PartEstimate& one) { return one.mean.name; });
      const std::vector<double> none(part == own.end() ? outcome.estimate.value.size() : 0,
                                     std::nan(""));
      outcome.estimate.parts.push_back(part == own.end()
                                           ? app::PartEstimate{{name, none}, {name + "_sd", none}}
                                           : std::move(*part));
    }
  }
}

/// Several traces go one below the other, with a last column that names them.
void write_results(const Arguments& arguments, const io::Recording& data, const OutputTimes& times,
                   std::vector<Outcome>& outcomes, io::OutputFile& file) {
  const bool any_jumps = std::ranges::any_of(
      outcomes, [](const Outcome& outcome) { return !outcome.estimate.jump.empty(); });
  const bool any_noise = std::ranges::any_of(
      outcomes, [](const Outcome& outcome) { return !outcome.estimate.noise.empty(); });
  align_parts(outcomes);
  std::vector<std::vector<io::OutputColumn>> tables;
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    Outcome& outcome = outcomes[k];
    outcome.values = times.sample(data.traces[k]);
    if (any_jumps) outcome.estimate.jump.resize(outcome.values.size(), std::nan(""));
    if (any_noise) outcome.estimate.noise.resize(outcome.values.size(), std::nan(""));
    const auto time_text = [&](std::string& text, io::Index row) { times.append(text, row); };
    tables.push_back(
        app::result_columns({"time", times.values(), time_text}, outcome.values, outcome.estimate));
    if (outcomes.size() > 1) {
      outcome.number.assign(outcome.values.size(), double(k + 1));
      tables.back().push_back(
          {"column", outcome.number,
           [&name = data.traces[k].name](std::string& text, io::Index) { text += name; }});
    }
    app::add_part_columns(outcome.estimate, tables.back());
    if (tables.back().size() != tables[0].size())
      io::refuse("the columns' models differ in order, so --derivatives needs --order or --poles");
  }
  write_tables(arguments, tables, file);
}

void write_events(const io::Recording& data, const std::vector<Outcome>& outcomes,
                  io::OutputFile& file) {
  const std::vector<io::Index> order = app::time_order(data.times.values);
  const auto row_at = [&](double time) {
    return *std::ranges::lower_bound(order, time, {},
                                     [&](io::Index row) { return data.times.values[row]; });
  };
  const bool multiplies = std::ranges::any_of(
      outcomes, [](const Outcome& one) { return one.estimate.fit.model.noise.multiplies == true; });
  std::string text =
      io::concatenate("time,earliest,latest,size,probability", outcomes.size() > 1 ? ",column" : "",
                      ",kind,size_sd,end", multiplies ? ",percent\n" : "\n");
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    for (const app::Event& event : outcomes[k].estimate.events) {
      const auto append_time = [&](double time, char after) {
        std::string spelt;
        data.append_time(spelt, row_at(time));
        io::append_cell(text, spelt);
        text += after;
      };
      for (const double time : {event.time, event.earliest, event.latest}) append_time(time, ',');
      io::append_number(text, event.size);
      io::append_number(text += ',', event.probability);
      if (outcomes.size() > 1) io::append_cell(text += ',', data.traces[k].name);
      io::append_number(text += io::concatenate(",", saltus::name_of(event.kind), ","),
                        event.size_sd);
      text += ',';
      append_time(event.end, multiplies ? ',' : '\n');
      if (multiplies) io::append_number(text, event.percent), text += '\n';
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
  std::vector<Outcome> outcomes(data.traces.size());
  for_each_trace(arguments, data, [&](std::size_t k, int threads, const app::Progress& progress) {
    app::Settings own = settings;
    own.threads = threads;
    outcomes[k] =
        analyse(model, {data.times.values, data.traces[k], data.regressors}, own, progress);
  });
  std::vector<app::Json> reports;
  for (std::size_t k = 0; const Outcome& outcome : outcomes) {
    introduce(data, k++);
    summarise(outcome.estimate, settings);
    reports.push_back(report_of(outcome.estimate, settings));
    for (const std::string& warning : data.warnings) reports.back()["warnings"].push_back(warning);
    for (const auto& [stage, time] : outcome.seconds)
      seconds[stage] = double(seconds[stage]) + time;
  }

  stopwatch.lap();
  if (plot) {
    // Values that wrap are drawn on the turn of their estimate.
    io::Trace drawn = data.traces[0];
    const auto read = saltus::readings(app::observations_of({data.times.values, drawn}),
                                       {.modulus = model.noise.modulus});
    drawn.values = std::vector<double>(read.values().begin(), read.values().end());
    plot->write(app::plot_svg(
        {std::filesystem::path(arguments.file).filename().string(),
         outcomes[0].estimate.description,
         io::with_unit(data.time_name(), data.times.axis.has_zone ? "UTC" : data.time_unit()),
         data.times.axis,
         {data.times.values, drawn},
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
