#pragma once

#include <optional>
#include <string>
#include <string_view>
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
  std::vector<std::string> more_times{};  ///< Columns that are joined to `time`.
  std::string by{};                       ///< The column that tells a long table's traces apart,
  std::string label{};                    ///< and the one that names its rows.

  void add_time(const std::string& name) {
    time.empty() ? void(time = name) : more_times.push_back(name);
  }
};

/// The chosen columns of a table.
struct Roles {
  std::optional<Index> time;
  std::vector<Index> values, errors, regressors{};
  std::vector<Index>
      time_parts{};  ///< If several columns are joined into `time`, which is the first.
  std::optional<Index> by{}, label{};
};

/// Those with that name: as it is spelt, or else in any letter case.
std::vector<Index> columns_named(const Table& table, std::string_view name);

/// By name, by number, by a name without its brackets, or by unit. A refusal names the `flag` that
/// asked for it.
Index find_column(const Table& table, const std::string& flag, std::string_view name);

/// The time's column and the values', if all are given by number; otherwise none.
std::vector<Index> numbered_columns(const Selection& selection);

/// Takes what the user chose, and settles the rest if only one reading is plausible.
Roles assign_roles(const Table& table, const Selection& selection, const Dialect& dialect);

}  // namespace io
