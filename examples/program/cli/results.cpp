#include "cli/results.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <functional>
#include <utility>

#include "app/result_table.hpp"
#include "cli/commands.hpp"

namespace cli {
namespace {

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

/// The same for any other column, which `of` picks from an estimate.
void align(std::vector<Outcome>& outcomes, const std::invocable<app::Estimate&> auto& of) {
  if (std::ranges::all_of(outcomes,
                          [&](Outcome& one) { return std::invoke(of, one.estimate).empty(); }))
    return;
  for (Outcome& one : outcomes)
    std::invoke(of, one.estimate).resize(one.times->values().size(), std::nan(""));
}

}  // namespace

void write_results(const Arguments& arguments, std::vector<Outcome>& outcomes,
                   io::OutputFile& file) {
  align_parts(outcomes), align(outcomes, &app::Estimate::jump),
      align(outcomes, &app::Estimate::noise);
  for (const auto line : {&app::Estimate::counterfactual, &app::Estimate::forecast}) {
    for (const auto column : {&app::Banded::value, &app::Banded::lower, &app::Banded::upper})
      align(outcomes,
            [&](app::Estimate& one) -> std::vector<double>& { return one.*line.*column; });
  }
  std::deque<std::vector<double>> owned;  // what the tables view
  std::vector<std::vector<io::OutputColumn>> tables;
  for (const auto& [source, times, estimate, seconds] : outcomes) {
    const io::Recording& data = *source.data;
    const OutputTimes& when = *times;
    io::OutputColumn time{"time", when.values(),
                          [&when](std::string& text, io::Index row) { when.append(text, row); }};
    // An array has no dates, so its seconds count from 1970, as days and months do.
    if (const io::TimeAxis& axis = data.times.axis;
        wants_npy(arguments) && axis.unit == "seconds" && axis.has_days) {
      for (double& one : owned.emplace_back(when.values()))
        one += axis.origin_day * io::seconds_per_day;
      time.numbers = owned.back();
    }
    auto& table = tables.emplace_back(app::result_columns(
        std::move(time), owned.emplace_back(when.sample(data.traces[source.trace])), estimate));
    if (names_traces(arguments, outcomes.size()))
      table.push_back({"column", owned.emplace_back(when.values().size(), double(tables.size())),
                       [name = source.name()](std::string& text, io::Index) { text += name; }});
    app::add_part_columns(estimate, table);
    if (data.roles.label && !wants_npy(arguments))
      table.push_back({"label", {}, [&](std::string& text, io::Index row) {
                         text += data.label(when.source(row));
                       }});
    if (table.size() != tables[0].size())
      io::refuse("the columns' models differ in order, so --derivatives needs --order or --poles");
  }
  write_tables(arguments, tables, file);
}

}  // namespace cli
