#pragma once

#include <optional>
#include <string>
#include <vector>

#include "io/roles.hpp"
#include "io/times.hpp"

namespace io {

struct Trace {
  std::string name;
  std::vector<double> values, errors;
  std::string unit{};
  Bounds bounds{};
};

/// "depth [m]", or the name alone if there is no unit.
std::string with_unit(const std::string& name, const std::string& unit);

/// What results call a trace of a long table, which has so many `columns` of values.
inline std::string trace_title(const std::string& key, const std::string& column,
                               std::size_t columns) {
  return columns == 1 ? key : key + ": " + column;
}

/// What a file says, ready for the library.
struct Recording {
  Table table;
  Dialect dialect;
  Roles roles;
  Times times;
  std::vector<Trace> traces;
  Notes notes;
  std::vector<Trace> regressors{};
  Notes warnings{};
  /// If the times come of the header's start and step. A time column then only counts the samples.
  std::optional<Sampling> sampling{};
  std::string key{};          ///< What its rows have in the column that split a long table.
  bool takes_bounds = false;  ///< Not in a stream, whose model is made before they show.

  /// What results call a trace: by its column, its key, or both.
  [[nodiscard]] std::string title(std::size_t trace) const;
  /// Empty for a row that has none.
  [[nodiscard]] std::string label(Index row) const;

  [[nodiscard]] std::string time_name() const;
  /// As the file gives it, for times that are numbers.
  [[nodiscard]] std::string time_unit() const;

  /// Whether `append_time` reads the table.
  [[nodiscard]] bool spells_times() const { return !sampling && roles.time && !table.is_binary(); }

  /// Appends a row's time as the file spells it.
  void append_time(std::string& text, Index row) const;

  /// A row beyond the table's, in which all else is missing.
  void add_row(double time);
};

/// The rows that are selected, with nothing read of them yet.
Recording open_recording(std::string bytes, const Dialect& dialect, const Selection& selection);

/// Reads the times and the traces, by the roles that it has.
void read_rows(Recording& data, const Selection& selection, const std::string& time_unit);

/// Dates are counted in `time_unit` if it is given.
Recording read_recording(std::string bytes, const Dialect& dialect, const Selection& selection,
                         const std::string& time_unit = "");

/// Reads the times as the table shows them. `first_row` counts the rows before this table's.
void read_shown_times(Recording& data, Index first_row = 0);

/// Reads the traces and the regressors from the table, by their roles.
void read_traces(Recording& data);

/// A file of times alone, or the time column of a wider one, on the axis of `data`.
Recording read_time_list(std::string bytes, const Recording& data);

}  // namespace io
