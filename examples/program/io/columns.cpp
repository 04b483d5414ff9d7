#include "io/columns.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "io/numbers.hpp"

namespace io {
namespace {

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// The mark under which alone some cell is a number, or 0. `doubtful` is a row that reads
/// differently under each, or −1.
char shown_decimal_mark(const Table& table, Index column, Index rows, Index& doubtful) {
  for (Index row = 0; row < rows; ++row) {
    const std::string_view cell = table.cell(row, column);
    if (cell.find_first_of(".,") == std::string_view::npos) continue;
    const bool point = parse_number(cell, '.').has_value();
    const bool comma = parse_number(cell, ',').has_value();
    if (point != comma) return point ? '.' : ',';
    if (point && doubtful < 0) doubtful = row;
  }
  return 0;
}

char decimal_mark_of(const Table& table, Index column, const Dialect& dialect) {
  if (table.layout().decimal_mark != 0) return table.layout().decimal_mark;
  if (dialect.decimal_mark != 0) return dialect.decimal_mark;
  Index doubtful = -1;
  char mark = shown_decimal_mark(table, column, table.rows(), doubtful);
  if (mark != 0 || doubtful < 0) return mark != 0 ? mark : '.';

  // Every cell with a mark is like 1.234 or 1,234.
  const std::string_view example = table.cell(doubtful, column);
  const bool has_point = example.find('.') != std::string_view::npos;
  if (has_point && table.layout().delimiter != ';') return '.';
  for (Index other = 0, ignored = -1; mark == 0 && other < table.columns(); ++other) {
    mark = shown_decimal_mark(table, other, std::min<Index>(table.rows(), 1000), ignored);
  }
  if (mark != 0) return mark;
  refuse(table.where(doubtful, column), ": ", in_quotes(example),
         " could have three decimals or a thousands separator; "
         "give the decimal mark with --decimal point or --decimal comma");
}

}  // namespace

std::vector<double> read_numbers(const Table& table, Index column, const Dialect& dialect) {
  if (table.layout().epochs.contains(column))
    refuse(in_quotes(table.name(column)), " holds dates, not numbers");
  std::vector<double> values(table.rows());
  const char mark = table.is_binary() ? '.' : decimal_mark_of(table, column, dialect);
  for (Index row = 0; double& value : values) {
    if (table.is_binary()) {
      value = table.number(row, column);
      if (std::isinf(value))
        refuse(table.where(row, column), ": ", value, " is not a finite number");
    } else {
      const std::string_view cell = table.cell(row, column);
      value = parse_number(cell, mark).value_or(not_a_number);
      if (std::isnan(value) && !is_missing(cell)) {
        refuse(table.where(row, column), ": ", in_quotes(cell), " is not a finite number",
               is_number(cell) ? " with the decimal mark of the other cells (see --decimal)"
                               : " (see --missing)",
               hint_for(row));
      }
    }
    ++row;
  }
  return values;
}

ColumnKind kind_of(const Table& table, Index column) {
  if (table.is_binary())
    return table.layout().epochs.contains(column) ? ColumnKind::dates : ColumnKind::numbers;
  std::array<Index, 4> votes{};
  const auto vote = [&](ColumnKind kind) { ++votes[std::size_t(kind)]; };
  for (Index row = 0, seen = 0; row < table.rows() && seen < 200; ++row) {
    const std::string_view cell = table.cell(row, column);
    if (is_missing(cell)) continue;
    ++seen;
    if (is_number(cell)) {
      vote(ColumnKind::numbers);
    } else {
      vote(is_moment(cell) ? ColumnKind::dates : ColumnKind::text);
    }
  }
  return ColumnKind(std::ranges::max_element(votes) - votes.begin());
}

}  // namespace io
