#pragma once

#include <optional>
#include <vector>

#include "io/columns.hpp"

/// Times that are written in several columns.
namespace io {

/// Among `spare` columns: a date or its year, month and day, and a time of day or its hour, minute
/// and second. Empty unless there are at least two such.
std::vector<Index> time_parts_among(const Table& table, const std::vector<Index>& spare);

/// Writes each row's whole time into the column of the first part, from the largest to the
/// smallest.
void join_time_parts(Table& table, const std::vector<Index>& given, Dialect& dialect);

/// Whether a column's text is like dates or clocks, or its name says so.
bool looks_like_times(const Table& table, Index column);

}  // namespace io
