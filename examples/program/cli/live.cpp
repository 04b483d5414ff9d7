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
  app::Model model = arguments.model;
  const bool has_errors = !arguments.selection.errors.empty();
  if (!model.noise.sd && (has_errors || saltus::detail::are_counts(model.noise)))
    model.noise.sd = saltus::detail::are_counts(model.noise) ? 0 : 1;
  if (std::exchange(model.noise.variation, std::nullopt) > saltus::Variation::none)
    say("warning: --lag cannot follow the model's changing noise, and takes its typical level");
  model.law.kind = app::only_law(model.law);
  if (model.law.kind == saltus::LawKind::automatic)
    io::refuse("--lag cannot fit as it reads; give --model, or --law and its parameters");
  if (model.law.kind == saltus::LawKind::laplace && !model.law.shape) {
    model.law.shape = 1;
    say("note: increments are Laplace over one unit of time; --shape sets another");
  }
  if (arguments.model.law.kind == saltus::LawKind::automatic) {
    model.choose_parts = false;
    model.noise.kind = saltus::detail::settled_kind(model.noise);
  }
  if (!app::is_complete(model))
    io::refuse("--lag cannot fit as it reads; the model lacks ",
               io::joined(saltus::absent_parameters(model)));
  return model;
}

}  // namespace

void denoise_live(const Arguments& arguments) try {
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
  if (input.names().size() > 1) io::refuse("--lag takes one column");
  if (row) app::set_clock(model, input.axis(), {row->time});
  const app::Live live =
      app::start_live(model, arguments.lag.value_or(0), arguments.settings.tolerance, say);
  say("model: " + saltus::describe(model) +
      (arguments.selection.errors.empty() || saltus::detail::are_counts(model.noise)
           ? ""
           : "; the noise is a factor on each error") +
      (input.axis().unit.empty() ? "" : "; time is counted in " + input.axis().unit));
  output.write(live.has_jumps ? "time,value,estimate,sd,lower,upper,jump\n"
                              : "time,value,estimate,sd,lower,upper\n");

  const auto write = [&](app::Live::Rows results) {
    std::string text;
    for (std::vector<double>& numbers : results) {
      io::append_cell(text, waiting.front().time_text);
      numbers.insert(numbers.begin(), waiting.front().values[0]);
      for (const double number : numbers) io::append_number(text += ',', number);
      text += '\n';
      waiting.pop_front();
    }
    output.write(text);
    output.flush();
  };
  for (double latest = row ? row->time : 0; row; row = input.next()) {
    waiting.push_back(*row);
    app::Live::Rows results;
    try {
      results = live.push(row->time, row->values[0], row->error, row->regressors);
    } catch (const std::invalid_argument& error) {
      const bool falls_back = row->time < latest;
      io::refuse("line ", row->line, ": ", error.what(),
                 falls_back ? "; if the clock fell back, give --time-zone or --clock unwrap" : "");
    }
    latest = row->time;
    write(std::move(results));
  }
  write(live.flush());
  output.commit();
} catch (const std::ios_base::failure& error) {
  io::refuse("cannot read ", io::in_quotes(arguments.file), ": ", error.code().message());
}

}  // namespace cli
