#pragma once

#include <limits>
#include <string>
#include <vector>

#include "io/table.hpp"

namespace io {

/// Where values are clipped. `<1` is read as the number just below 1, which is then the `lower`.
struct Bounds {
  double lower = -std::numeric_limits<double>::infinity(), upper = -lower;
};

/// A column as numbers, with NaN where a value is missing. A bad or ambiguous cell is
/// refused by line and column, and so is a bound unless there are `bounds` to set.
std::vector<double> read_numbers(const Table& table, Index column, const Dialect& dialect,
                                 Bounds* bounds = nullptr);

/// The commonest, if most of the column's first cells have one. `read_numbers` converts to it.
std::string unit_in_cells(const Table& table, Index column);

/// Whether there are several rows, and no two values differ.
bool is_constant(const Table& table, Index column);

/// What to add to the refusal of a cell: one in the first rows may belong to the header.
inline std::string_view hint_for(Index row) { return row < 5 ? layout_flags : ""; }

enum class ColumnKind : std::uint8_t { empty, numbers, dates, text };

/// What most of a column's first cells are.
ColumnKind kind_of(const Table& table, Index column);

}  // namespace io
