#include "cli/commands.hpp"

#include <algorithm>

#include "app/rows.hpp"
#include "cli/console.hpp"
#include "cli/input.hpp"
#include "explorer/explorer.hpp"
#include "io/npy.hpp"

namespace cli {

void write_tables(const Arguments& arguments,
                  const std::vector<std::vector<io::OutputColumn>>& tables, io::OutputFile& file) {
  const io::Sink sink = [&](std::string_view bytes) { file.write(bytes); };
  io::Index rows = 0;
  for (const auto& columns : tables) rows += std::ssize(columns[0].numbers);
  if (wants_npy(arguments)) {
    sink(io::npy_header(rows, std::ssize(tables[0]), arguments.command == "simulate"));
  } else {
    io::write_csv_header(tables[0], sink);
  }
  for (const auto& columns : tables)
    app::write_rows(columns, wants_npy(arguments) ? io::append_npy_rows : io::append_csv_rows, sink,
                    arguments.settings.threads);
}

app::Json by_column(std::vector<app::Json> reports, const std::vector<std::string>& names) {
  if (names.empty()) return std::move(reports[0]);
  int format = 1;
  for (std::size_t k = 0; k < reports.size(); ++k)
    reports[k]["column"] = names[k], format = std::max(format, int(reports[k].at("format")));
  return {{"format", format}, {"columns", std::move(reports)}};
}

namespace {

app::Json joint_model(const Arguments& arguments, const io::Recording& data) {
  app::Settings settings = arguments.settings;
  settings.events = true, settings.check = false;
  const app::JointEstimate joint =
      app::estimate_jointly(model_for(arguments, arguments.model, data), arguments.joint_model,
                            data, settings, progress_bar());
  summarise(data, joint);
  return app::to_json(joint.fitted);
}

app::Json own_models(const Arguments& arguments, const std::vector<Source>& sources) {
  std::vector<app::ModelFit> models(sources.size());
  std::vector<app::Json> reports;
  std::vector<std::string> names;
  for (const std::size_t k : for_each_trace(
           arguments, sources, [&](std::size_t own, int threads, const app::Progress& progress) {
             models[own] =
                 app::fit(model_for(arguments, arguments.model, *sources[own].data),
                          sources[own].series(), arguments.settings.choice(threads, progress));
           })) {
    if (names_traces(arguments, sources.size()))
      introduce(*sources[k].data, names.emplace_back(sources[k].name()));
    summarise(models[k]);
    for (const std::string& warning : models[k].warnings) say("warning: " + warning);
    reports.push_back(app::to_json(models[k]));
  }
  return by_column(std::move(reports), names);
}

}  // namespace

void fit(const Arguments& arguments) {
  io::OutputFile output(arguments.output);
  const io::Groups groups = read_input(arguments);
  summarise(arguments.file, groups);
  if (arguments.joint) {
    output.write(app::json_text(joint_model(arguments, groups.all[0])));
  } else {
    const std::vector<Source> sources = sources_of(groups);
    output.write(app::json_text(arguments.settings.one_model
                                    ? app::to_json(fit_one_model(arguments, sources))
                                    : own_models(arguments, sources)));
  }
  output.commit();
}

void explore([[maybe_unused]] const Arguments& arguments) {
#ifdef SALTUS_HAS_EXPLORER
  const std::string bytes = arguments.file.empty() ? "" : io::read_file(arguments.file);
  explorer::serve(arguments.port, {arguments.file, bytes, arguments.dialect, arguments.selection});
#else
  io::refuse(
      "this build has no explorer, which needs cpp-httplib and dygraphs; examples/run.sh builds "
      "one that has");
#endif
}

void simulate(const Arguments& arguments) {
  io::OutputFile output(arguments.output);
  if (const auto& [model, names] = arguments.joint_model; !names.empty()) {
    const std::vector<app::Drawing> paths =
        app::simulate(model, arguments.samples, arguments.step, arguments.settings.seed);
    std::vector<io::OutputColumn> columns{{"time", paths[0].time}};
    for (std::size_t k = 0; k < paths.size(); ++k) {
      for (const std::string& note : paths[k].notes)
        say("note: " + io::in_quotes(names[k]) + ": " + note);
      columns.push_back({names[k], paths[k].value});
    }
    for (std::size_t k = 0; k < paths.size(); ++k)
      columns.push_back({names[k] + "_truth", paths[k].truth});
    write_tables(arguments, {columns}, output);
    output.commit();
    return;
  }
  const app::Drawing path =
      app::simulate(arguments.model, arguments.samples, arguments.step, arguments.settings.seed);
  for (const std::string& note : path.notes) say("note: " + note);
  std::vector<io::OutputColumn> columns{
      {"time", path.time}, {"value", path.value}, {"truth", path.truth}};
  if (!path.state.empty()) columns.push_back({"state", path.state});
  write_tables(arguments, {columns}, output);
  output.commit();
}

}  // namespace cli
