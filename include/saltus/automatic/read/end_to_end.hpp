#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include <saltus/automatic/parameters.hpp>
#include <saltus/model/observations.hpp>
#include <saltus/model/timeline.hpp>

/// Several traces under one model. Its errors, exposures and regressors hold all their rows in
/// turn.
namespace saltus::detail {

/// Calls visit(column) for each column of a model that has a number for each row.
template <std::invocable<Column&> Visit>
void for_each_row_column(Model& model, const Visit& visit) {
  for (Column* column : {&model.noise.errors, &model.noise.exposure}) {
    if (!column->empty()) visit(*column);
  }
  for (PartModel& part : model.parts) {
    if (reads_column(part)) visit(part.values);
  }
}

inline void require_all_rows(Model model, std::span<const Observations<>> traces) {
  Index rows = 0;
  for (const Observations<>& trace : traces) rows += trace.values().size();
  for_each_row_column(model, [&](const Column& column) {
    if (column.size() != rows)
      refuse("the traces have ", rows,
             " rows together, but the model's errors, exposures or regressors have ",
             column.size());
  });
}

/// The model of the trace with so many rows from the `first` on.
inline Model for_rows(Model model, Index first, Index count) {
  for_each_row_column(model, [&](Column& column) {
    column = std::vector(column.begin() + first, column.begin() + first + count);
  });
  return model;
}

/// The traces as one, each a usual step after the one before. One that is no valid data is all
/// missing.
struct EndToEnd {
  EndToEnd(const Model& model, std::span<const Observations<>> traces) {
    if (traces.empty()) refuse("there are no traces");
    require_all_rows(model, traces);
    if (traces.size() > 1 && std::ranges::any_of(model.parts, [](const PartModel& part) {
          return is_season(part) || intervenes(part);
        }))
      refuse(
          "one model for several traces takes no season or intervention; a cycle has a phase for "
          "each trace");
    std::vector<double> steps;
    std::vector<bool> are_valid;
    for (const Observations<>& trace : traces) {
      try {
        const Timeline line(trace.times(), trace.values(), {});
        if (line.size() > 1) steps.push_back(line.typical_step());
        are_valid.push_back(true);
      } catch (const std::invalid_argument&) {
        are_valid.push_back(false);
      }
    }
    const double step = steps.empty() ? 1 : median(std::move(steps));
    double next = 0;
    for (std::size_t k = 0; const Observations<>& trace : traces) {
      const bool is_valid = are_valid[k++];
      const bool is_timed = is_valid && !trace.times().empty();
      const double first = is_timed ? std::ranges::min(trace.times()) : 0;
      begins.push_back(next);
      for (Index row = 0; row < trace.values().size(); ++row) {
        const double time = is_timed ? trace.times()[row] - first : double(row) * double(is_valid);
        next = std::max(next, times.emplace_back(begins.back() + time) + step);
        values.push_back(is_valid ? trace.values()[row] : not_a_number);
      }
    }
  }

  std::vector<double> times, values;
  std::vector<double> begins;  ///< The first time of each trace.
};

}  // namespace saltus::detail
