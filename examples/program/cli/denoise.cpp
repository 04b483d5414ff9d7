#include <algorithm>
#include <cmath>
#include <deque>
#include <filesystem>
#include <map>
#include <optional>
#include <span>

#include <saltus/detail/trace/alignment.hpp>

#include "app/plot.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/event_list.hpp"
#include "cli/results.hpp"
#include "cli/segment_list.hpp"
#include "io/numbers.hpp"

namespace cli {
namespace {

/// A file that was asked for, opened before the work starts so that a bad path fails at once.
std::optional<io::OutputFile> optional_file(const std::string& path) {
  return path.empty() ? std::optional<io::OutputFile>()
                      : std::optional<io::OutputFile>(std::in_place, path);
}

void analyse(const app::Model& model, const app::Settings& settings, const app::Progress& progress,
             Outcome& outcome) {
  Stopwatch stopwatch;
  std::string timed = "fit";
  outcome.estimate = app::estimate(model, outcome.source.series(), settings,
                                   [&](const std::string& stage, double fraction) {
                                     outcome.seconds[timed] += stopwatch.lap();
                                     if (stage == "estimating" || stage == "checking")
                                       timed = stage == "checking" ? "check" : "estimate";
                                     if (progress) progress(stage, fraction);
                                   });
  outcome.seconds[timed] += stopwatch.lap();
}

std::vector<ToldEvent> told_events(std::span<const Outcome> outcomes) {
  std::vector<ToldEvent> told;
  for (const Outcome& outcome : outcomes) {
    for (const app::Event& event : outcome.estimate.events)
      told.push_back(
          {&event, outcome.source.data, outcomes.size() > 1 ? outcome.source.name() : ""});
  }
  return told;
}

void summarise(const Outcome& outcome, const app::Settings& settings) {
  const app::Estimate& estimate = outcome.estimate;
  if (settings.is_penalised()) {
    say("method: " + estimate.description);
  } else {
    cli::summarise(estimate.fit);
  }
  const std::vector<std::string> names = saltus::part_names(estimate.fit.model);
  for (const auto& [part, mean, sd] : estimate.coefficients)
    say(io::concatenate("coefficient of ", io::in_quotes(names[part]), ": ", io::rounded(mean),
                        " ± ", io::rounded(sd, 2)));
  cli::summarise(*outcome.source.data, estimate.effects, "");
  if (settings.events && settings.method == "mmse") cli::summarise(told_events({&outcome, 1}));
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

/// Of traces that are too many to be told one by one, or that share their model. A remark that
/// several make is told once.
void summarise_together(const std::vector<Outcome>& outcomes, const app::Settings& settings) {
  constexpr std::size_t most_told = 12;
  if (settings.events && settings.method == "mmse") cli::summarise(told_events(outcomes));
  for (const auto& [word, member] :
       {std::pair{"note: ", &app::Estimate::notes}, {"warning: ", &app::Estimate::warnings}}) {
    std::map<std::string, std::size_t> makers;
    std::vector<std::pair<const Outcome*, std::string>> firsts;
    for (const Outcome& outcome : outcomes) {
      for (const std::string& remark : outcome.estimate.*member) {
        if (makers[remark]++ == 0) firsts.emplace_back(&outcome, remark);
      }
    }
    for (const auto& [outcome, remark] :
         std::span(firsts).first(std::min(firsts.size(), most_told)))
      say(io::concatenate(
          word, noun_for(*outcome->source.data), io::in_quotes(outcome->source.name()),
          makers[remark] > 1 ? io::concatenate(" and ", makers[remark] - 1, " more: ") : ": ",
          remark));
    if (firsts.size() > most_told)
      say(io::concatenate(word, "and ", firsts.size() - most_told,
                          " more; --report has each trace's model and warnings"));
  }
}

void summarise(const Arguments& arguments, const std::vector<Outcome>& outcomes,
               const app::Settings& settings) {
  constexpr std::size_t most_apart = 5;  // of a long table's traces
  const bool is_split = !arguments.selection.by.empty();
  if (arguments.settings.one_model || (is_split && outcomes.size() > most_apart)) {
    summarise_together(outcomes, settings);
    return;
  }
  std::vector<saltus::Column> jumps;
  for (const Outcome& outcome : outcomes) {
    if (names_traces(arguments, outcomes.size()))
      introduce(*outcome.source.data, outcome.source.name());
    summarise(outcome, settings);
    jumps.emplace_back(outcome.estimate.jump);
  }
  if (!is_split && !arguments.model.levels && saltus::detail::line_up(jumps))
    say("note: the columns' events line up; --joint lists each once, and finds fainter ones");
}

/// The traces of a command, with the times and the settings for each.
class Denoising {
 public:
  explicit Denoising(const Arguments& arguments)
      : arguments_(arguments), groups_(read_input(arguments)), settings_(arguments.settings) {
    cli::summarise(arguments.file, groups_);
    settings_.events =
        settings_.events || arguments.model.choose_parts || arguments.joint;  // for the summary
    // The cut is then of all the traces' events together.
    if (!arguments.selection.by.empty() || !arguments.rank.empty())
      most_ = std::exchange(settings_.event_options.most, {});
    for (io::Recording& data : groups_.all) {
      const auto times = std::make_shared<const OutputTimes>(arguments, data);
      if (!data.spells_times() && !data.roles.label) data.table.release_rows();
      for (std::size_t k = 0; k < data.traces.size(); ++k) outcomes.push_back({{&data, k}, times});
      if (arguments.forecast > 0)
        forecast_ends_[&data] = add_forecast_rows(
            data, arguments.forecast, model_for(arguments, arguments.model, data).calendar());
    }
  }

  std::vector<Outcome> outcomes;
  std::optional<app::JointEstimate> joint;
  std::optional<app::ModelFit> shared;

  void estimate_jointly() {
    const io::Recording& data = groups_.all[0];
    joint =
        app::estimate_jointly(model_for(arguments_, arguments_.model, data), arguments_.joint_model,
                              data, settings_for(outcomes[0]), progress_bar());
    cli::summarise(data, *joint);
  }

  void estimate_each() {
    const std::vector<Source> sources = sources_of(groups_);
    if (arguments_.settings.one_model && !app::is_complete(arguments_.model))
      shared = fit_one_model(arguments_, sources);
    std::vector<Outcome> done;
    for (const std::size_t k : for_each_trace(
             arguments_, sources, [&](std::size_t own, int threads, const app::Progress& progress) {
               app::Settings settings = settings_for(outcomes[own]);
               settings.threads = threads;
               analyse(model_for(arguments_, shared ? shared->model : arguments_.model,
                                 *sources[own].data),
                       settings, progress, outcomes[own]);
             }))
      done.push_back(std::move(outcomes[k]));
    outcomes = std::move(done);
    if (most_) keep_most(outcomes, *most_, arguments_.rank);
    summarise(arguments_, outcomes, settings_);
  }

 private:
  [[nodiscard]] app::Settings settings_for(const Outcome& outcome) const {
    app::Settings settings = settings_;
    if (arguments_.forecast > 0) settings.forecast_until = forecast_ends_.at(outcome.source.data);
    if (!outcome.times->are_the_datas()) settings.at = outcome.times->values();
    return settings;
  }

  const Arguments& arguments_;
  io::Groups groups_;
  app::Settings settings_;
  std::optional<int> most_;
  std::map<const io::Recording*, double> forecast_ends_;
};

std::string plot_of(const Arguments& arguments, const Denoising& work) {
  const std::string title = std::filesystem::path(arguments.file).filename().string();
  if (const Outcome& first = work.outcomes[0]; work.joint)
    return app::plot_svg(title, *first.source.data, first.times->values(), *work.joint);
  const bool are_named = names_traces(arguments, work.outcomes.size());
  std::deque<io::Trace> drawn;
  std::vector<app::Figure> figures;
  for (const auto& [source, times, estimate, seconds] : work.outcomes) {
    const io::Recording& data = *source.data;
    drawn.push_back(app::as_drawn(data.times.values, data.traces[source.trace], estimate));
    figures.push_back({are_named ? source.name() : title,
                       estimate.description,
                       app::time_label(data),
                       data.times.axis,
                       {data.times.values, drawn.back()},
                       times->values(),
                       estimate});
    if (!data.roles.label) continue;
    for (const SpeltTimes spelt(data); const app::Event& event : estimate.events)
      figures.back().event_labels.push_back(spelt.label(event.time));
  }
  return are_named
             ? app::plot_svg(title, figures,
                             arguments.settings.one_model || app::is_complete(arguments.model))
             : app::plot_svg(figures[0]);
}

/// That of one model is a model file too.
app::Json report_of(const Arguments& arguments, const Denoising& work, app::Json seconds) {
  std::vector<app::Json> reports;
  std::vector<std::string> names;
  for (const Outcome& outcome : work.outcomes) {
    reports.push_back(report_of(outcome.estimate, arguments.settings));
    for (const std::string& warning : outcome.source.data->warnings)
      reports.back()["warnings"].push_back(warning);
    for (const auto& [stage, time] : outcome.seconds)
      seconds[stage] = double(seconds[stage]) + time;
    if (names_traces(arguments, work.outcomes.size())) names.push_back(outcome.source.name());
  }
  app::Json json;
  if (work.joint) {
    json = app::to_json(work.joint->fitted);
    for (std::size_t k = 0; k < reports.size(); ++k) json["columns"][k].update(reports[k]);
  } else if (work.shared) {
    json = app::to_json(*work.shared);
    for (std::size_t k = 0; k < names.size(); ++k)
      json["traces"].push_back({{"column", names[k]},
                                {"log_likelihood", reports[k]["log_likelihood"]},
                                {"warnings", reports[k]["warnings"]}});
  } else {
    json = by_column(std::move(reports), names);
  }
  json["seconds"] = std::move(seconds);
  return json;
}

}  // namespace

void denoise(const Arguments& arguments) {
  io::OutputFile output(arguments.output);
  std::optional<io::OutputFile> plot = optional_file(arguments.plot);
  std::optional<io::OutputFile> report = optional_file(arguments.report);
  std::optional<io::OutputFile> events = optional_file(arguments.events);
  std::optional<io::OutputFile> segments = optional_file(arguments.segments);

  Stopwatch stopwatch;
  Denoising work(arguments);
  std::vector<Outcome>& outcomes = work.outcomes;
  if (plot && outcomes.size() > 1 && !arguments.joint && !arguments.settings.one_model &&
      arguments.selection.by.empty())
    io::refuse("--plot draws one column, but ", outcomes.size(),
               " were chosen; with --joint or --one-model it draws several");
  app::Json seconds{{"read", stopwatch.lap()}, {"fit", 0.0}, {"estimate", 0.0}, {"check", 0.0}};
  arguments.joint ? work.estimate_jointly() : work.estimate_each();
  if (const double lap = stopwatch.lap(); arguments.joint) seconds["estimate"] = lap;
  if (plot) plot->write(plot_of(arguments, work));
  for (std::size_t k = 0; work.joint && k < outcomes.size(); ++k)
    outcomes[k].estimate = std::move(work.joint->channels[k]);
  if (events)
    events->write(work.joint ? event_list(outcomes, work.joint->events)
                             : event_list(arguments, outcomes));
  if (segments)
    segments->write(segment_list(outcomes, outcomes.size() > 1 || !arguments.selection.by.empty()));

  // Files appear only once all of them are written; but the reader of a pipe may stop early.
  const auto finish = [&](void (io::OutputFile::*step)()) {
    for (std::optional<io::OutputFile>* file : {&plot, &events, &segments}) {
      if (*file) (**file.*step)();
    }
  };
  finish(arguments.output == "-" ? &io::OutputFile::commit : &io::OutputFile::flush);
  write_results(arguments, outcomes, output);
  output.flush();
  seconds["write"] = stopwatch.lap();
  if (report) {
    report->write(app::json_text(report_of(arguments, work, std::move(seconds))));
    report->commit();
  }
  finish(&io::OutputFile::commit);
  output.commit();
}

}  // namespace cli
