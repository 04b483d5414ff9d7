#pragma once

#include <string>
#include <vector>

#include "io/table.hpp"

namespace io {

/// A column as numbers, with NaN where a value is missing. A bad or ambiguous cell is
/// refused by line and column.
std::vector<double> read_numbers(const Table& table, Index column, const Dialect& dialect);

/// How the numbers that the library sees stand for a file's times.
struct TimeAxis {
  std::string unit;    ///< "days", "seconds" or "months"; empty for plain numbers.
  int origin_day = 0;  ///< Seconds count from this day; days and months from 1970.
  bool has_days = true, has_zone = false;

  /// A time in the style of the axis: a number, or ISO 8601.
  [[nodiscard]] std::string format(double time) const;
};

struct Times {
  std::vector<double> values;
  TimeAxis axis;
};

/// A column as times. If `like` has a unit, dates are put on that axis.
Times read_times(const Table& table, Index column, Dialect& dialect, const TimeAxis& like = {});

enum class ColumnKind : std::uint8_t { empty, numbers, dates, text };

/// What most of a column's first cells are.
ColumnKind kind_of(const Table& table, Index column);

}  // namespace io
