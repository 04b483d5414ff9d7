#pragma once

#include <optional>
#include <vector>

#include "io/columns.hpp"

/// Times that are written in several columns.
namespace io {

/// Among `spare` columns: a date or a year, and the finer parts that follow from it by their names.
/// Empty unless there are at least two such.
std::vector<Index> time_parts_among(const Table& table, const std::vector<Index>& spare);

/// Writes each row's whole time into the first column that is given.
void join_time_parts(Table& table, const std::vector<Index>& given, Dialect& dialect);

/// Whether a column's text is like dates or clocks, or its name says so.
bool looks_like_times(const Table& table, Index column);

}  // namespace io
