#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "cli/outcome.hpp"
#include "cli/spelt_times.hpp"
#include "io/numbers.hpp"

namespace cli {

/// The CSV text of --segments, trace by trace.
inline std::string segment_list(const std::vector<Outcome>& outcomes, bool has_column) {
  const auto any = [&](const auto& test) {
    return std::ranges::any_of(outcomes, [&](const Outcome& one) {
      return std::ranges::any_of(one.estimate.segments, test);
    });
  };
  const bool has_state = any([](const saltus::Segment& one) { return one.state >= 0; });
  const bool has_label = outcomes[0].source.data->roles.label.has_value();
  const bool has_percent =
      any([](const saltus::Segment& one) { return !std::isnan(one.slope_percent); });
  const bool has_unit = any([](const saltus::Segment& one) { return !one.per.empty(); });
  std::string text = io::concatenate(
      "start,end,samples,level,level_sd,slope,slope_sd,noise", has_column ? ",column" : "",
      has_percent ? ",slope_percent,slope_percent_sd" : "", has_unit ? ",per" : "",
      has_state ? ",state" : "", has_label ? ",label,end_label\n" : "\n");
  const auto add = [&](std::initializer_list<double> numbers) {
    for (const double number : numbers) io::append_number(text += ',', number);
  };
  for (const Outcome& outcome : outcomes) {
    const SpeltTimes times(*outcome.source.data);
    for (const saltus::Segment& one : outcome.estimate.segments) {
      times.append(text, one.start), times.append(text += ',', one.end);
      text += io::concatenate(",", one.samples);
      add({one.level, one.level_sd, one.slope, one.slope_sd, one.noise});
      if (has_column) io::append_cell(text += ',', outcome.source.name());
      if (has_percent) add({one.slope_percent, one.slope_percent_sd});
      if (has_unit) text += "," + one.per;
      if (has_state) text += io::concatenate(",", one.state);
      if (has_label)
        io::append_cell(text += ',', times.label(one.start)),
            io::append_cell(text += ',', times.label(one.end));
      text += '\n';
    }
  }
  return text;
}

}  // namespace cli
