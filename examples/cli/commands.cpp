#include "cli/commands.hpp"

#include "app/model_file.hpp"
#include "cli/console.hpp"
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
  if (!data.times.axis.unit.empty()) {
    model.time_unit = data.times.axis.unit;
  } else if (!model.time_unit.empty()) {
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
    sink(io::npy_header(rows * std::ssize(tables), std::ssize(tables[0])));
  } else {
    io::write_csv_header(tables[0], sink);
  }
  for (const auto& columns : tables)
    (wants_npy(arguments) ? io::write_npy_rows : io::write_csv_rows)(columns, rows, sink);
}

void fit(const Arguments& arguments) {
  io::OutputFile output(arguments.output);
  const io::Recording data = read_input(arguments);
  summarise(arguments.file, data);
  const app::FittedModel fitted = app::fit(
      model_for(arguments, data), {data.times.values, data.traces[0]}, true, progress_bar());
  summarise(fitted);
  output.write(app::json_text(app::to_json(fitted)));
  output.commit();
}

void simulate(const Arguments& arguments) {
  io::OutputFile output(arguments.output);
  const app::Drawing path =
      app::simulate(arguments.model, arguments.samples, arguments.step, arguments.seed);
  write_tables(arguments, {{{"time", path.time}, {"value", path.value}, {"truth", path.truth}}},
               output);
  output.commit();
}

}  // namespace cli
