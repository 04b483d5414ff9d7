#pragma once

#include <optional>
#include <string>
#include <vector>

#include "io/columns.hpp"

namespace io {

/// Which columns and rows to read. A column is given by its name or its number from 1.
struct Selection {
  std::string time;                 ///< "none" for unit steps.
  std::vector<std::string> values;  ///< "all" for every numeric column but time and errors.
  std::vector<std::string> errors;  ///< None, or one for each of `values`.
  std::vector<std::string> where;   ///< COLUMN=TEXT
  bool pool = false;                ///< Rows that differ in a text column are still one series.
  std::vector<std::string> regressors{};
};

struct Trace {
  std::string name;
  std::vector<double> values, errors;
};

/// The chosen columns of a table.
struct Roles {
  std::optional<Index> time;
  std::vector<Index> values, errors, regressors{};
};

/// What a file says, ready for the library.
struct Recording {
  Table table;
  Dialect dialect;
  Roles roles;
  Times times;
  std::vector<Trace> traces;
  Notes notes;
  std::vector<Trace> regressors{};

  [[nodiscard]] std::string time_name() const {
    return roles.time ? table.name(*roles.time) : "sample";
  }

  /// Appends a row's time as the file spells it.
  void append_time(std::string& text, Index row) const;
};

/// Dates are counted in `time_unit` if it is given.
Recording read_recording(std::string bytes, const Dialect& dialect, const Selection& selection,
                         const std::string& time_unit = "");

/// Reads the traces and the regressors from the table, by their roles.
void read_traces(Recording& data);

/// A file of times alone, or the time column of a wider one, on the axis of `data`.
Recording read_time_list(std::string bytes, const Recording& data);

}  // namespace io
