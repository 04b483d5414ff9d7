#include <filesystem>
#include <optional>

#include "app/model_file.hpp"
#include "app/plot.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/output_times.hpp"

namespace cli {
namespace {

/// A file that was asked for, opened before the work starts so that a bad path fails at once.
std::optional<io::OutputFile> optional_file(const std::string& path) {
  return path.empty() ? std::optional<io::OutputFile>()
                      : std::optional<io::OutputFile>(std::in_place, path);
}

std::vector<io::OutputColumn> columns_of(const OutputTimes& times,
                                         const std::vector<double>& values,
                                         const app::Estimate& estimate) {
  std::vector<io::OutputColumn> columns{
      {"time", times.values(), [&](std::string& text, io::Index row) { times.append(text, row); }},
      {"value", values},
      {"estimate", estimate.value},
      {"sd", estimate.sd},
      {"lower", estimate.lower},
      {"upper", estimate.upper},
      {"jump", estimate.jump}};
  std::erase_if(columns, [](const io::OutputColumn& column) { return column.numbers.empty(); });
  return columns;
}

}  // namespace

void denoise(const Arguments& arguments) {
  io::OutputFile output(arguments.output);
  std::optional<io::OutputFile> plot = optional_file(arguments.plot);
  std::optional<io::OutputFile> report = optional_file(arguments.report);
  Stopwatch stopwatch;
  app::Json seconds;

  const io::Recording data = read_input(arguments);
  const OutputTimes times(arguments, data);
  seconds["read"] = stopwatch.lap();
  summarise(arguments.file, data);

  const app::Progress progress = progress_bar();
  const app::Series series{data.times.values, data.traces[0]};
  app::FittedModel fitted = app::fit(model_for(arguments, data), series, false, progress);
  seconds["fit"] = stopwatch.lap();
  summarise(fitted);

  app::Settings settings = arguments.settings;
  if (!times.are_the_datas()) settings.at = times.values();
  const app::Estimate estimate = app::estimate(fitted.model, series, settings, progress);
  seconds["estimate"] = stopwatch.lap();
  fitted.log_likelihood = estimate.log_likelihood;
  for (const std::string& warning : estimate.warnings) say("warning: " + warning);

  const std::vector<double> values = times.sample(series.trace);
  if (plot) {
    plot->write(app::plot_svg({std::filesystem::path(arguments.file).filename().string(),
                               app::describe(fitted.model), data.time_name(), data.times.axis,
                               series, times.values(), estimate}));
    plot->flush();
    if (arguments.output == "-") plot->commit();  // a reader of the pipe may stop early
  }
  write_tables(arguments, {columns_of(times, values, estimate)}, output);
  output.flush();
  seconds["write"] = stopwatch.lap();
  if (report) {
    app::Json json = app::to_json(fitted);
    json["warnings"] = estimate.warnings;
    json["seconds"] = seconds;
    report->write(app::json_text(json));
    report->commit();
  }
  if (plot) plot->commit();
  output.commit();
}

}  // namespace cli
