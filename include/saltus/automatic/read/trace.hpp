#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <saltus/automatic/parameters.hpp>
#include <saltus/automatic/read/outages.hpp>
#include <saltus/automatic/read/transcriptions.hpp>
#include <saltus/automatic/read/value_kinds.hpp>
#include <saltus/automatic/read/wild_values.hpp>
#include <saltus/automatic/search/guesses.hpp>

namespace saltus::detail {

/// The data as a model is to see them: unwrapped, and without outages, wild values or a held
/// reading's repeats.
struct Trace {
  /// Settles what the model leaves open of that.
  Trace(Model given, const Observations<>& written)
      : model(std::move(given)), data(readings(written, {.modulus = model.noise.modulus})) {
    NoiseModel& noise = model.noise;
    if (has_open_values(noise) && !noise.is_held && seem_binary(data))
      noise.values = ValueKind::binary;
    // A run of successes is only a chance near 1.
    if (noise.has_outages.value_or(model.choose_parts) && !has_trials(noise))
      leave_out_outages(), leave_out_wild_values();
    if (!noise.is_held && model.choose_parts && is_open(noise) && !noise.sd && !are_counts(noise) &&
        seem_held(Samples(data.times(), data.values(), {})))
      noise.is_held = true;
    data = readings(data, {.is_held = noise.is_held.value_or(false)});
    leave_out_zeros(model);
    for (const double time : intervention_times(model)) require_values_about(time);
    // A change of slope is from the slope before, which is not known to be 0.
    if (model.choose_parts && std::ranges::any_of(model.parts, intervenes) && !has_slope(model))
      model.parts.push_back(part_that(is_straight));
  }

  /// If that is how a model reads them.
  void leave_out_zeros(const Model& reader) {
    if (!multiplies(reader) || reader.noise.has_outages != true) return;
    std::vector<double> values(data.values().begin(), data.values().end());
    zeros += std::ranges::count(values, 0.0);
    std::ranges::replace(values, 0.0, not_a_number);
    model.noise.has_outages = true;
    replace(std::move(values));
  }

  [[nodiscard]] Index count() const {
    return std::ranges::count_if(data.values(), [](double value) { return !std::isnan(value); });
  }

  void replace(Column values) {
    data = data.times().empty() ? Observations<>(std::move(values))
                                : Observations<>(data.times(), std::move(values));
  }

  Model model;
  Observations<> data;
  Outages outages;
  std::vector<double> wild_values;
  Index zeros = 0;  ///< That were left out, under the logarithm.

 private:
  /// A level and a slope on either side of an intervention take two times each.
  void require_values_about(double time) const {
    std::vector<double> times =
        Samples(data.times(), data.values(), {}).observed_only().column(&Sample::time);
    times.erase(std::unique(times.begin(), times.end()), times.end());
    const Index before = std::ranges::lower_bound(times, time) - times.begin();
    if (std::min(before, std::ssize(times) - before) < 2)
      refuse("the intervention ",
             before == 0 || time > times.back() ? "lies outside the data"
                                                : "is too near an end of the data",
             ": it needs values at two times before it and at two from then on, but has ", before,
             " and ", std::ssize(times) - before);
  }

  void leave_out_outages() {
    // A machine that is off is at one of its levels.
    if (model.levels || !may_have_outages(data)) return;
    std::vector<double> values(data.values().begin(), data.values().end());
    Outages found =
        take_out_outages(data.times(), values, model.noise.exposure, model.noise.converter);
    if (!found.all.empty() && !has_regressor_for_missing(values))
      model.noise.has_outages = true, outages = std::move(found), replace(std::move(values));
  }

  /// A regressor, an exposure or an error may explain any value.
  void leave_out_wild_values() {
    if (std::ranges::any_of(model.parts, reads_column) || !model.noise.exposure.empty() ||
        !model.noise.errors.empty())
      return;
    const std::vector<Index> rows = wild_rows(data);
    if (rows.empty()) return;
    require_no_missing_value_code(Samples(data.times(), data.values(), {}).observed_only());
    std::vector<double> values(data.values().begin(), data.values().end());
    for (const Index row : rows) wild_values.push_back(std::exchange(values[row], not_a_number));
    model.noise.has_outages = true, replace(std::move(values));
  }

  /// One that varies only where the values are missing is there to explain them.
  [[nodiscard]] bool has_regressor_for_missing(const std::vector<double>& values) const {
    return std::ranges::any_of(model.parts, [&](const PartModel& part) {
      double latest = not_a_number;
      for (Index i = 0; i < std::min(part.values.size(), std::ssize(values)); ++i) {
        if (!std::isnan(values[i]) &&
            std::abs(std::exchange(latest, part.values[i]) - part.values[i]) > 0)
          return false;
      }
      return reads_column(part);
    });
  }
};

}  // namespace saltus::detail
