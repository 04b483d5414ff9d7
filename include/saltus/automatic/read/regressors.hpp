#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/automatic/read/trace.hpp>

namespace saltus::detail {

/// The values less a rough share of each regressor, by least squares on the changes between
/// samples, where a step is one outlier. The samples are all observed.
inline std::vector<double> less_regressors(const Samples& samples) {
  std::vector<double> values = samples.column(&Sample::value);
  for (Index turn = 0; turn < usual_budget.regressor_sweeps * samples.regressor_count(); ++turn) {
    const std::vector<double> x = samples.regressor(turn % samples.regressor_count());
    double products = 0;
    double squares = 0;
    for (std::size_t i = 1; i < x.size(); ++i)
      products += (x[i] - x[i - 1]) * (values[i] - values[i - 1]),
          squares += square(x[i] - x[i - 1]);
    for (std::size_t i = 0; i < x.size() && squares > 0; ++i)
      values[i] -= products / squares * x[i];
  }
  return values;
}

/// Beyond the data a regressor keeps its nearest value, which is a guess unless it is at rest
/// there.
inline void require_regressors_at(const Trace& trace, const Column& at) {
  constexpr Index resting = 3;  // equal values at an end; a choice
  const Column& times = trace.data.times();
  for (const PartModel& part : trace.model.parts) {
    if (at.empty() || !reads_column(part) || part.values.size() != trace.data.values().size())
      continue;
    const Samples known = Samples(times, part.values, {}).observed_only();
    for (const double sign : {1, -1}) {
      const auto from_end = [&](Index k) { return known[sign > 0 ? known.size() - 1 - k : k]; };
      const double farthest = sign > 0 ? std::ranges::max(at) : std::ranges::min(at);
      for (Index k = 1; k < std::min(resting, known.size()); ++k) {
        if (sign * (farthest - from_end(0).time) > 0 && from_end(k).value != from_end(0).value)
          refuse("a time is asked for ", sign > 0 ? "after the last" : "before the first",
                 " value of the regressor", part.name.empty() ? "" : " '" + part.name + "'",
                 "; give its values there, in rows whose own value is missing");
      }
    }
  }
}

}  // namespace saltus::detail
