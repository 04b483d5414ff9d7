#pragma once

#include <functional>
#include <string>
#include <vector>

#include "app/analysis.hpp"
#include "io/csv.hpp"

namespace app {

/// time, value, estimate, and whatever else the method gave. The columns view the arguments.
inline std::vector<io::OutputColumn> result_columns(io::OutputColumn time,
                                                    const std::vector<double>& values,
                                                    const Estimate& estimate) {
  std::vector<io::OutputColumn> columns{
      std::move(time),        {"value", values},         {"estimate", estimate.value},
      {"sd", estimate.sd},    {"lower", estimate.lower}, {"upper", estimate.upper},
      {"jump", estimate.jump}};
  std::erase_if(columns, [](const io::OutputColumn& column) { return column.numbers.empty(); });
  for (const NamedColumn& extra : estimate.extras) columns.push_back({extra.name, extra.values});
  return columns;
}

/// The columns of --parts, --activity, a changing noise, --intervention, --forecast and --levels,
/// which follow all the others.
inline void add_part_columns(const Estimate& estimate, std::vector<io::OutputColumn>& columns) {
  for (const auto& [mean, sd] : estimate.parts) {
    columns.push_back({mean.name, mean.values});
    columns.push_back({sd.name, sd.values});
  }
  if (!estimate.activity.empty()) columns.push_back({"activity", estimate.activity});
  if (!estimate.noise.empty()) columns.push_back({"noise", estimate.noise});
  const auto add = [&](const std::string& name, const Banded& line) {
    if (!line.value.empty())
      columns.insert(
          columns.end(),
          {{name, line.value}, {name + "_lower", line.lower}, {name + "_upper", line.upper}});
  };
  add("counterfactual", estimate.counterfactual), add("forecast", estimate.forecast);
  if (!estimate.state.empty())
    columns.insert(columns.end(),
                   {{"state", estimate.state}, {"state_probability", estimate.state_probability}});
}

}  // namespace app
