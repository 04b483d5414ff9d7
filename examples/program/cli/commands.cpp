#include "cli/commands.hpp"

#include <algorithm>
#include <atomic>
#include <future>
#include <thread>

#include "app/rows.hpp"
#include "cli/console.hpp"
#include "explorer/explorer.hpp"
#include "io/npy.hpp"

namespace cli {

io::Recording read_input(const Arguments& arguments) {
  std::string bytes = io::read_file(arguments.file);
  try {
    return io::read_recording(std::move(bytes), arguments.dialect, arguments.selection,
                              arguments.model.time_unit);
  } catch (const std::invalid_argument& error) {
    io::refuse(io::in_quotes(arguments.file), ": ", error.what());
  }
}

app::Model model_for(const Arguments& arguments, const io::Recording& data) {
  app::Model model = arguments.model;
  app::set_clock(model, data.times.axis, data.times.values);
  for (const std::string& time : arguments.interventions) {
    double when = 0;
    try {
      const io::Recording list = io::read_time_list("time\n\"" + time + "\"\n", data);
      when = list.times.values.at(0);
    } catch (const std::invalid_argument& error) {
      io::refuse("--intervention ", io::in_quotes(time), ": ", error.what());
    }
    const auto [first, last] = std::ranges::minmax(data.times.values);
    if (when < first || when > last)
      io::refuse("--intervention ", io::in_quotes(time), " lies outside the data, which run from ",
                 data.times.axis.format(first), " to ", data.times.axis.format(last));
    model.parts.push_back(app::intervention_at(when, model));
  }
  if (data.times.axis.unit.empty() && !model.time_unit.empty()) {
    say("note: the model counts time in " + model.time_unit + ", so the times are taken to be in " +
        model.time_unit);
  }
  return model;
}

void write_tables(const Arguments& arguments,
                  const std::vector<std::vector<io::OutputColumn>>& tables, io::OutputFile& file) {
  const io::Sink sink = [&](std::string_view bytes) { file.write(bytes); };
  const io::Index rows = std::ssize(tables[0][0].numbers);
  if (wants_npy(arguments)) {
    sink(io::npy_header(rows * std::ssize(tables), std::ssize(tables[0]),
                        arguments.command == "simulate"));
  } else {
    io::write_csv_header(tables[0], sink);
  }
  for (const auto& columns : tables)
    app::write_rows(columns, wants_npy(arguments) ? io::append_npy_rows : io::append_csv_rows, sink,
                    arguments.settings.threads);
}

void for_each_trace(const Arguments& arguments, const io::Recording& data, const TraceWork& work) {
  const app::Progress progress = progress_bar();
  const std::size_t count = data.traces.size();
  if (count == 1) {
    work(0, arguments.settings.threads, progress);
    return;
  }
  std::atomic<std::size_t> next = 0;
  std::vector<std::string> failures(count);
  const auto take_turns = [&](const app::Progress& report) {
    for (std::size_t k = next++; k < count; k = next++) {
      if (report) report("columns", double(k) / double(count));
      try {
        work(k, 1, {});
      } catch (const std::exception& error) {
        failures[k] =
            io::concatenate("column ", io::in_quotes(data.traces[k].name), ": ", error.what());
        next = count;
      }
    }
  };
  const std::size_t threads = arguments.settings.threads > 0 ? arguments.settings.threads
                                                             : std::thread::hardware_concurrency();
  std::vector<std::future<void>> helpers;
  while (helpers.size() + 1 < std::min(threads, count))
    helpers.push_back(std::async(std::launch::async, take_turns, app::Progress{}));
  take_turns(progress);
  for (std::future<void>& helper : helpers) helper.get();
  for (const std::string& failure : failures) {
    if (!failure.empty()) io::refuse(failure);
  }
}

app::Json by_column(const io::Recording& data, std::vector<app::Json> reports) {
  if (reports.size() == 1) return std::move(reports[0]);
  for (std::size_t k = 0; k < reports.size(); ++k) reports[k]["column"] = data.traces[k].name;
  int format = 1;
  for (const app::Json& report : reports) format = std::max(format, int(report.at("format")));
  return {{"format", format}, {"columns", std::move(reports)}};
}

void fit(const Arguments& arguments) {
  io::OutputFile output(arguments.output);
  const io::Recording data = read_input(arguments);
  summarise(arguments.file, data);
  const app::Model model = model_for(arguments, data);
  if (arguments.joint) {
    app::Settings settings = arguments.settings;
    settings.events = true, settings.check = false;
    const app::JointEstimate joint =
        app::estimate_jointly(model, arguments.joint_model, data, settings, progress_bar());
    summarise(data, joint);
    output.write(app::json_text(app::to_json(joint.fitted)));
    output.commit();
    return;
  }
  std::vector<app::ModelFit> models(data.traces.size());
  for_each_trace(arguments, data, [&](std::size_t k, int threads, const app::Progress& progress) {
    models[k] = app::fit(model, {data.times.values, data.traces[k], data.regressors},
                         {.threads = threads,
                          .progress = progress,
                          .thorough = arguments.settings.thorough,
                          .changes = arguments.settings.changes});
  });
  std::vector<app::Json> reports;
  for (std::size_t k = 0; k < models.size(); ++k) {
    introduce(data, k);
    summarise(models[k]);
    for (const std::string& warning : models[k].warnings) say("warning: " + warning);
    reports.push_back(app::to_json(models[k]));
  }
  output.write(app::json_text(by_column(data, std::move(reports))));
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
  write_tables(arguments, {{{"time", path.time}, {"value", path.value}, {"truth", path.truth}}},
               output);
  output.commit();
}

}  // namespace cli
