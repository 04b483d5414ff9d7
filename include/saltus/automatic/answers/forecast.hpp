#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/automatic/detail/policies.hpp>
#include <saltus/automatic/estimate/outage_estimates.hpp>
#include <saltus/automatic/read/regressors.hpp>
#include <saltus/detail/sum/predictive.hpp>
#include <saltus/detail/trace/future_times.hpp>

namespace saltus::detail {

/// Each new observation's error, exposure or trials: its row's, or else the data's median.
inline std::vector<double> levels_ahead(const NoiseModel& noise, const Observations<>& data,
                                        Index count, std::vector<std::string>& notes) {
  const Column& known = are_counts(noise) ? noise.exposure : noise.errors;
  if (known.empty()) return std::vector<double>(count, 1);
  std::vector<double> levels;
  for (const Index row : rows_ahead(data)) levels.push_back(known[row]);
  levels.resize(count, not_a_number);
  std::vector<double> seen =
      Samples(data.times(), data.values(), known).observed_only().column(&Sample::level);
  const auto middle = seen.begin() + std::ssize(seen) / 2;
  std::ranges::nth_element(seen, middle);
  const auto is_unknown = [](double level) { return !(level > 0); };
  const char* counted = has_trials(noise) ? "number of trials" : "exposure";
  if (std::ranges::any_of(levels, is_unknown))
    notes.push_back(concatenate("the forecast is for the median ",
                                are_counts(noise) ? counted : "error", ", ", rounded(*middle),
                                "; give others in rows whose value is missing"));
  std::ranges::replace_if(levels, is_unknown, *middle);
  return levels;
}

/// Under a complete model, which has read the `written` data as the `trace`; or else under those
/// that its estimate was `averaged` over.
template <Deferred = void>
Forecast forecast_of(const Trace& trace, const Observations<>& written, Index count,
                     const std::vector<WeightedModel>& averaged) {
  const Model& model = trace.model;
  const std::vector<double> times = times_ahead(written, count, model.calendar());
  require_regressors_at(trace, times);
  Forecast forecast{Eigen::Map<const Eigen::VectorXd>(times.data(), count)};
  const SumModel sum = sum_model(model);
  const MmseOptions options{.at = times, .quantiles = {0.025, 0.975}};
  const auto varying = std::ranges::find_if(
      averaged, [](const WeightedModel& one) { return varies(one.model.noise); });
  SumModel reader = sum;
  if (varying != averaged.end()) reader.variation = *varying->model.noise.variation;
  const Samples samples = samples_for(reader, trace.data.times(), trace.data.values(), options.at);
  const std::vector<double> levels = levels_ahead(model.noise, written, count, forecast.notes);
  if (!model.noise.exposure.empty())
    forecast.exposure = Eigen::Map<const Eigen::VectorXd>(levels.data(), count);
  Predictive<> predictive(samples, levels);
  if (averaged.empty()) predictive.add(sum, 1, {});
  for (const auto& [one, weight] : averaged)
    predictive.add(sum_model(one, false), weight, {.tolerance = coarse_tolerance});
  Predictive<>::Summary next = std::move(predictive).summary(sum, options.quantiles);
  for_each_outage_row(trace, options.at, [&](Index row, const Outage& outage, bool /*is_beyond*/) {
    // One that does not recur may have ended.
    next.centre[row] = outage.value;
    next.quantiles(row, 0) =
        outage.recurs ? outage.value : std::min(next.quantiles(row, 0), outage.value);
    next.quantiles(row, 1) =
        outage.recurs ? outage.value : std::max(next.quantiles(row, 1), outage.value);
  });
  forecast.value = std::move(next.centre), forecast.lower = next.quantiles.col(0),
  forecast.upper = next.quantiles.col(1);
  return forecast;
}

}  // namespace saltus::detail
