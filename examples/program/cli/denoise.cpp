#include <algorithm>
#include <cmath>
#include <filesystem>
#include <map>
#include <optional>

#include <saltus/detail/trace/alignment.hpp>

#include "app/plot.hpp"
#include "app/result_table.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/event_list.hpp"
#include "cli/output_times.hpp"
#include "cli/segment_list.hpp"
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

void summarise(const io::Recording& data, const app::Estimate& estimate,
               const app::Settings& settings) {
  if (settings.is_penalised()) {
    say("method: " + estimate.description);
  } else {
    cli::summarise(estimate.fit);
  }
  const std::vector<std::string> names = saltus::part_names(estimate.fit.model);
  for (const auto& [part, mean, sd] : estimate.coefficients)
    say(io::concatenate("coefficient of ", io::in_quotes(names[part]), ": ", io::rounded(mean),
                        " ± ", io::rounded(sd, 2)));
  cli::summarise(data, estimate.effects, "");
  if (settings.events && settings.method == "mmse") cli::summarise(data, estimate.events);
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
  for (const auto& [time, level, level_sd, slope, slope_sd, level_percent, slope_percent] :
       estimate.effects)
    json["interventions"].push_back({{"time", time},
                                     {"level", level},
                                     {"level_sd", level_sd},
                                     {"slope", slope},
                                     {"slope_sd", slope_sd},
                                     {"level_percent", level_percent},
                                     {"slope_percent", slope_percent}});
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

/// The same for a line that a channel lacks, since it was left out.
void align(std::vector<Outcome>& outcomes, app::Banded app::Estimate::* line) {
  std::size_t rows = 0;
  for (const Outcome& outcome : outcomes)
    rows = std::max(rows, (outcome.estimate.*line).value.size());
  for (Outcome& outcome : outcomes) {
    auto& [value, lower, upper] = outcome.estimate.*line;
    for (std::vector<double>* column : {&value, &lower, &upper}) column->resize(rows, std::nan(""));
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
  for (const auto line : {&app::Estimate::counterfactual, &app::Estimate::forecast})
    align(outcomes, line);
  // An array has no dates, so its seconds count from 1970, as days and months do.
  const io::TimeAxis& axis = data.times.axis;
  std::vector<double> since_1970;
  if (wants_npy(arguments) && axis.unit == "seconds" && axis.has_days) since_1970 = times.values();
  for (double& time : since_1970) time += axis.origin_day * io::seconds_per_day;
  std::vector<std::vector<io::OutputColumn>> tables;
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    Outcome& outcome = outcomes[k];
    outcome.values = times.sample(data.traces[k]);
    if (any_jumps) outcome.estimate.jump.resize(outcome.values.size(), std::nan(""));
    if (any_noise) outcome.estimate.noise.resize(outcome.values.size(), std::nan(""));
    const auto time_text = [&](std::string& text, io::Index row) { times.append(text, row); };
    tables.push_back(
        app::result_columns({"time", since_1970.empty() ? times.values() : since_1970, time_text},
                            outcome.values, outcome.estimate));
    if (outcomes.size() > 1 || arguments.joint) {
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

std::vector<Outcome> analyse_each(const Arguments& arguments, const io::Recording& data,
                                  const app::Model& model, const app::Settings& settings) {
  std::vector<Outcome> outcomes(data.traces.size());
  for_each_trace(arguments, data, [&](std::size_t k, int threads, const app::Progress& progress) {
    app::Settings own = settings;
    own.threads = threads;
    outcomes[k] =
        analyse(model, {data.times.values, data.traces[k], data.regressors}, own, progress);
  });
  std::vector<saltus::Column> jumps;
  for (std::size_t k = 0; const Outcome& outcome : outcomes) {
    introduce(data, k++);
    summarise(data, outcome.estimate, settings);
    jumps.emplace_back(outcome.estimate.jump);
  }
  if (saltus::detail::line_up(jumps))
    say("note: the columns' events line up; --joint lists each once, and finds fainter ones");
  return outcomes;
}

std::string plot_of(const std::string& title, const io::Recording& data, const OutputTimes& times,
                    const app::Estimate& estimate) {
  const io::Trace drawn = app::as_drawn(data.times.values, data.traces[0], estimate);
  return app::plot_svg({title,
                        estimate.description,
                        app::time_label(data),
                        data.times.axis,
                        {data.times.values, drawn},
                        times.values(),
                        estimate});
}

}  // namespace

void denoise(const Arguments& arguments) {
  io::OutputFile output(arguments.output);
  std::optional<io::OutputFile> plot = optional_file(arguments.plot);
  std::optional<io::OutputFile> report = optional_file(arguments.report);
  std::optional<io::OutputFile> events = optional_file(arguments.events);
  std::optional<io::OutputFile> segments = optional_file(arguments.segments);

  Stopwatch stopwatch;
  io::Recording data = read_input(arguments);
  const OutputTimes times(arguments, data);
  if (plot && data.traces.size() > 1 && !arguments.joint)
    io::refuse("--plot draws one column, but ", data.traces.size(),
               " were chosen; with --joint it draws them all");
  app::Json seconds{{"read", stopwatch.lap()}, {"fit", 0.0}, {"estimate", 0.0}, {"check", 0.0}};
  summarise(arguments.file, data);

  const app::Model model = model_for(arguments, data);
  if (!data.spells_times()) data.table.release_rows();
  app::Settings settings = arguments.settings;
  settings.events = settings.events || model.choose_parts;  // for the summary
  if (arguments.forecast > 0)
    settings.forecast_until = add_forecast_rows(data, arguments.forecast, model.calendar());
  if (!times.are_the_datas()) settings.at = times.values();
  const std::string title = std::filesystem::path(arguments.file).filename().string();
  std::vector<Outcome> outcomes;
  std::optional<app::JointEstimate> joint;
  if (arguments.joint) {
    settings.events = true;
    joint = app::estimate_jointly(model, arguments.joint_model, data, settings, progress_bar());
    seconds["estimate"] = stopwatch.lap();
    summarise(data, *joint);
    if (plot) plot->write(app::plot_svg(title, data, times.values(), *joint));

    for (app::Estimate& channel : joint->channels)
      outcomes.push_back({std::move(channel), {}, {}, {}});
  } else {
    outcomes = analyse_each(arguments, data, model, settings);
    stopwatch.lap();
    if (plot) plot->write(plot_of(title, data, times, outcomes[0].estimate));
  }
  std::vector<const app::Estimate*> estimates;
  estimates.reserve(outcomes.size());
  for (const Outcome& outcome : outcomes) estimates.push_back(&outcome.estimate);
  if (events)
    events->write(joint ? event_list(data, estimates, joint->events) : event_list(data, estimates));
  if (segments) segments->write(segment_list(data, estimates));
  std::vector<app::Json> reports;
  for (const Outcome& outcome : outcomes) {
    reports.push_back(report_of(outcome.estimate, settings));
    for (const std::string& warning : data.warnings) reports.back()["warnings"].push_back(warning);
    for (const auto& [stage, time] : outcome.seconds)
      seconds[stage] = double(seconds[stage]) + time;
  }

  // Files appear only once all of them are written; but the reader of a pipe may stop early.
  const auto finish = [&](void (io::OutputFile::*step)()) {
    for (std::optional<io::OutputFile>* file : {&plot, &events, &segments}) {
      if (*file) (**file.*step)();
    }
  };
  finish(arguments.output == "-" ? &io::OutputFile::commit : &io::OutputFile::flush);
  write_results(arguments, data, times, outcomes, output);
  output.flush();
  seconds["write"] = stopwatch.lap();
  if (report) {
    app::Json json = joint ? app::to_json(joint->fitted) : by_column(data, reports);
    for (std::size_t k = 0; joint && k < reports.size(); ++k) json["columns"][k].update(reports[k]);
    json["seconds"] = seconds;
    report->write(app::json_text(json));
    report->commit();
  }
  finish(&io::OutputFile::commit);
  output.commit();
}

}  // namespace cli
