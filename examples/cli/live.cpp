#include <deque>
#include <fstream>
#include <iostream>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "io/numbers.hpp"
#include "io/row_stream.hpp"

namespace cli {
namespace {

app::Model live_model(const Arguments& arguments) {
  const std::vector<app::Model> candidates = app::candidates_of(arguments.model);
  app::Model model = candidates[0];
  if (!arguments.selection.errors.empty()) model.values.try_emplace("noise", 1);
  if (candidates.size() > 1)
    io::refuse("--lag cannot fit as it reads; give --model, or --law and its parameters");
  if (!app::is_complete(model))
    io::refuse("--lag cannot fit as it reads; the model lacks ",
               io::joined(app::absent_parameters(model)));
  return model;
}

}  // namespace

void denoise_live(const Arguments& arguments) {
  app::Model model = live_model(arguments);
  if (wants_npy(arguments)) io::refuse("--lag writes CSV, not .npy");
  std::ifstream file;
  if (arguments.file != "-") file.open(arguments.file, std::ios::binary);
  if (!file) io::refuse("cannot read ", io::in_quotes(arguments.file));
  io::RowStream input(file.is_open() ? file : std::cin, arguments.dialect, arguments.selection,
                      model.time_unit);
  io::OutputFile output(arguments.output);

  std::deque<io::StreamedRow> waiting;
  std::optional<io::StreamedRow> row = input.next();
  if (model.law == "laplace" && model.values.try_emplace("shape", 1).second) {
    say("note: increments are Laplace over one unit of time; --shape sets another");
  }
  const app::Live live =
      app::start_live(model, arguments.lag.value_or(0), arguments.settings.tolerance, say);
  say("model: " + app::describe(model) +
      (input.time_unit().empty() ? "" : "; time is counted in " + input.time_unit()));
  output.write(live.has_jumps ? "time,value,estimate,sd,lower,upper,jump\n"
                              : "time,value,estimate,sd,lower,upper\n");

  const auto write = [&](app::Live::Rows results) {
    std::string text;
    for (std::vector<double>& numbers : results) {
      io::append_cell(text, waiting.front().time_text);
      numbers.insert(numbers.begin(), waiting.front().value);
      for (const double number : numbers) io::append_number(text += ',', number);
      text += '\n';
      waiting.pop_front();
    }
    output.write(text);
    output.flush();
  };
  for (; row; row = input.next()) {
    waiting.push_back(*row);
    app::Live::Rows results;
    try {
      results = live.push(row->time, row->value, row->error);
    } catch (const std::invalid_argument& error) {
      io::refuse("line ", row->line, ": ", error.what());
    }
    write(std::move(results));
  }
  write(live.flush());
  output.commit();
}

}  // namespace cli
