#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <saltus/automatic/parameters.hpp>
#include <saltus/automatic/read/outages.hpp>
#include <saltus/automatic/read/transcriptions.hpp>

namespace saltus::detail {

/// The data as a model is to see them: unwrapped, and without outages or a held reading's repeats.
struct Trace {
  /// Settles what the model leaves open of that.
  Trace(Model given, const Observations<>& written)
      : model(std::move(given)), data(readings(written, {.modulus = model.noise.modulus})) {
    NoiseModel& noise = model.noise;
    if (noise.has_outages.value_or(model.choose_parts) && may_have_outages(data)) {
      std::vector<double> values(data.values().begin(), data.values().end());
      Outages found = take_out_outages(data.times(), values, noise.exposure, noise.converter);
      if (!found.all.empty() && !has_regressor_for_missing(values))
        noise.has_outages = true, outages = std::move(found), replace(std::move(values));
    }
    if (!noise.is_held && model.choose_parts && noise.kind == NoiseKind::automatic && !noise.sd &&
        noise.values != ValueKind::counts && seem_held(Samples(data.times(), data.values(), {})))
      noise.is_held = true;
    data = readings(data, {.is_held = noise.is_held.value_or(false)});
    leave_out_zeros(model);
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

  void replace(Column values) {
    data = data.times().empty() ? Observations<>(std::move(values))
                                : Observations<>(data.times(), std::move(values));
  }

  Model model;
  Observations<> data;
  Outages outages;
  Index zeros = 0;  ///< That were left out, under the logarithm.

 private:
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
