#include "io/columns.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <map>

#include "io/numbers.hpp"

namespace io {
namespace {

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

constexpr Index first_cells = 200;  // which settle a column's kind and its unit

/// Words that are missing values among numbers, though elsewhere they may be names.
bool is_absent(std::string_view cell) {
  if (is_missing(cell)) return true;
  if (is_digit(cell.back())) return false;
  std::string word = lower_case(cell);
  std::erase_if(word, [](char c) { return c == ' ' || c == '_'; });
  return cell == "MM" || is_listed(word,
                                   " unavailable unknown missing undefined nil nodata novalue "
                                   "notavailable offline n/d n.d. (null) (blank) \\n ");
}

std::string_view without_bound(std::string_view cell) {
  const bool is_bound =
      cell.size() > 1 && (cell[0] == '<' || cell[0] == '>') && !is_letter(cell[1]);
  return is_bound ? trimmed(cell.substr(1)) : cell;
}

/// Clipping has one limit on each side, and no value beyond it.
void take_bounds(const Table& table, Index column, std::vector<double>& values, Bounds* bounds) {
  for (Index row = 0; row < table.rows(); ++row) {
    const std::string_view cell = table.cell(row, column);
    if (without_bound(cell).size() == cell.size() || std::isnan(values[row])) continue;
    if (bounds == nullptr)
      refuse(table.where(row, column), ": ", in_quotes(cell),
             " is a bound, which only the values of a whole file may be");
    double& limit = cell[0] == '<' ? bounds->lower : bounds->upper;
    values[row] = std::nextafter(values[row], cell[0] == '<' ? Bounds{}.lower : Bounds{}.upper);
    if (std::isfinite(limit) && limit != values[row])
      refuse(table.where(row, column), ": ", in_quotes(cell),
             " differs from the bound before it; leave one out with --missing");
    limit = values[row];
  }
  for (Index row = 0; bounds != nullptr && row < table.rows(); ++row) {
    if (values[row] < bounds->lower || values[row] > bounds->upper)
      refuse(table.where(row, column), ": ", in_quotes(table.cell(row, column)),
             " lies beyond the bound that other cells give; leave those out with --missing");
  }
}

/// A cell's number and unit. That may stand in the next column, if it is called so or has no name.
Quantity quantity_at(const Table& table, Index row, Index column) {
  const std::string_view cell = without_bound(table.cell(row, column));
  if (const std::optional<Quantity> own = split_quantity(cell)) return *own;
  if (column + 1 == table.columns() || !is_unit(table.cell(row, column + 1))) return {cell, {}};
  const std::vector<std::string>& names = table.layout().names;
  const bool holds_units = names.empty() || names[column + 1].empty() ||
                           lower_case(names[column + 1]).starts_with("unit");
  return {cell, holds_units ? table.cell(row, column + 1) : ""};
}

/// The mark under which alone some cell is a number, or 0. `doubtful` is a row that reads
/// differently under each, or −1.
char shown_decimal_mark(const Table& table, Index column, Index rows, Index& doubtful) {
  for (Index row = 0; row < rows; ++row) {
    std::string_view cell = table.cell(row, column);
    if (cell.find_first_of(".,") == std::string_view::npos) continue;
    cell = quantity_at(table, row, column).number;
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

/// Names the column's other unknown words too.
[[noreturn]] void refuse_cell(const Table& table, Index row, Index column) {
  constexpr std::size_t most_words = 8;
  const std::string_view cell = table.cell(row, column);
  std::vector<std::string> others;
  for (Index later = row + 1; later < table.rows() && others.size() < most_words; ++later) {
    const std::string_view word = table.cell(later, column);
    if (word != cell && !is_absent(word) && !is_datum(word) &&
        std::ranges::count(others, in_quotes(word)) == 0)
      others.push_back(in_quotes(word));
  }
  refuse(table.where(row, column), ": ", in_quotes(cell), " is not a finite number",
         others.empty() ? "" : ", and nor is " + joined(others),
         is_number(cell) ? " with the decimal mark of the other cells (see --decimal)"
                         : " (see --missing)",
         hint_for(row));
}

}  // namespace

std::string unit_in_cells(const Table& table, Index column) {
  if (const auto known = table.layout().cell_units.find(column);
      known != table.layout().cell_units.end())
    return known->second;
  std::map<std::string_view, Index> votes;
  Index bare = 0;
  Index with_unit = 0;
  for (Index row = 0; !table.is_binary() && row < table.rows() && bare + with_unit < first_cells;
       ++row) {
    const auto [number, unit, is_negated] = quantity_at(table, row, column);
    if (!is_number(number)) continue;
    unit.empty() ? ++bare : (++with_unit, ++votes[unit]);
  }
  return with_unit > bare ? std::string(std::ranges::max_element(
                                            votes, {}, [](const auto& vote) { return vote.second; })
                                            ->first)
                          : "";
}

std::vector<double> read_numbers(const Table& table, Index column, const Dialect& dialect,
                                 Bounds* bounds) {
  if (table.layout().epochs.contains(column))
    refuse(in_quotes(table.name(column)), " holds dates, not numbers");
  std::vector<double> values(table.rows());
  const char mark = table.is_binary() ? '.' : decimal_mark_of(table, column, dialect);
  const std::string unit = unit_in_cells(table, column);
  bool has_bounds = false;
  for (Index row = 0; double& value : values) {
    if (table.is_binary()) {
      value = table.number(row, column);
      if (std::isinf(value))
        refuse(table.where(row, column), ": ", value, " is not a finite number");
    } else {
      const std::string_view bare = without_bound(table.cell(row, column));
      has_bounds = has_bounds || bare.size() != table.cell(row, column).size();
      const Quantity cell = unit.empty() ? Quantity{bare, {}} : quantity_at(table, row, column);
      value = parse_number(cell.number, mark).value_or(not_a_number);
      if (std::isnan(value) && !is_absent(cell.number)) refuse_cell(table, row, column);
      if (cell.is_negated) value = -value;
      if (cell.unit != unit && !std::isnan(value) && (value != 0 || !cell.unit.empty())) {
        const std::optional<double> factor = conversion(cell.unit, unit);
        if (!factor)
          refuse(table.where(row, column), ": ", in_quotes(table.cell(row, column)), " is not in ",
                 in_quotes(unit), ", as most cells are, nor in a known multiple of that");
        value *= *factor;
      }
    }
    ++row;
  }
  if (has_bounds) take_bounds(table, column, values, bounds);
  return values;
}

bool is_constant(const Table& table, Index column) {
  Index first = -1;
  for (Index row = 0; row < table.rows(); ++row) {
    if (table.is_binary() ? std::isnan(table.number(row, column))
                          : is_absent(table.cell(row, column)))
      continue;
    if (first < 0) first = row;
    if (table.is_binary() ? table.number(row, column) != table.number(first, column)
                          : table.cell(row, column) != table.cell(first, column))
      return false;
  }
  return table.rows() > 1;
}

ColumnKind kind_of(const Table& table, Index column) {
  if (table.is_binary())
    return table.layout().epochs.contains(column) ? ColumnKind::dates : ColumnKind::numbers;
  std::array<Index, 4> votes{};
  const auto vote = [&](ColumnKind kind) { ++votes[std::size_t(kind)]; };
  for (Index row = 0, seen = 0; row < table.rows() && seen < first_cells; ++row) {
    const std::string_view cell = without_bound(table.cell(row, column));
    if (is_absent(cell)) continue;
    ++seen;
    if (const auto quantity = split_quantity(cell);
        is_number(cell) || (quantity && is_unit(quantity->unit) && !is_moment(cell))) {
      vote(ColumnKind::numbers);
    } else {
      vote(is_moment(cell) ? ColumnKind::dates : ColumnKind::text);
    }
  }
  return ColumnKind(std::ranges::max_element(votes) - votes.begin());
}

}  // namespace io
