#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "cli/spelt_times.hpp"
#include "io/numbers.hpp"

namespace cli {

/// The CSV text of --segments, trace by trace.
inline std::string segment_list(const io::Recording& data,
                                const std::vector<const app::Estimate*>& estimates) {
  const auto any = [&](const auto& test) {
    return std::ranges::any_of(estimates, [&](const app::Estimate* one) {
      return std::ranges::any_of(one->segments, test);
    });
  };
  const bool has_column = estimates.size() > 1;
  const bool has_percent =
      any([](const saltus::Segment& one) { return !std::isnan(one.slope_percent); });
  const bool has_unit = any([](const saltus::Segment& one) { return !one.per.empty(); });
  std::string text = io::concatenate(
      "start,end,samples,level,level_sd,slope,slope_sd,noise", has_column ? ",column" : "",
      has_percent ? ",slope_percent,slope_percent_sd" : "", has_unit ? ",per\n" : "\n");
  const auto add = [&](std::initializer_list<double> numbers) {
    for (const double number : numbers) io::append_number(text += ',', number);
  };
  const SpeltTimes times(data);
  for (std::size_t k = 0; k < estimates.size(); ++k) {
    for (const saltus::Segment& one : estimates[k]->segments) {
      times.append(text, one.start), times.append(text += ',', one.end);
      text += io::concatenate(",", one.samples);
      add({one.level, one.level_sd, one.slope, one.slope_sd, one.noise});
      if (has_column) io::append_cell(text += ',', data.traces[k].name);
      if (has_percent) add({one.slope_percent, one.slope_percent_sd});
      text += has_unit ? "," + one.per + "\n" : "\n";
    }
  }
  return text;
}

}  // namespace cli
