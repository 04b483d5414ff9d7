#include "io/time_parts.hpp"

#include <algorithm>
#include <array>

namespace io {
namespace {

/// Of a column of dates or clocks.
std::optional<Moment> first_moment(const Table& table, Index column) {
  if (kind_of(table, column) != ColumnKind::dates) return std::nullopt;
  const std::optional<Moment> moment = parse_moment(table.cell(0, column), DateOrder::day_first);
  return moment ? moment : parse_moment(table.cell(0, column), DateOrder::month_first);
}

bool holds_clocks(const Table& table, Index column) {
  const std::optional<Moment> moment = first_moment(table, column);
  return moment && !moment->has_day;
}

bool holds_days(const Table& table, Index column) {
  const std::optional<Moment> moment = first_moment(table, column);
  return moment && moment->has_day && !moment->has_clock;
}

/// 5.0 is 05.
std::string two_digits(std::string_view cell) {
  if (cell.ends_with(".0")) cell.remove_suffix(2);
  return concatenate(std::min(cell.find('.'), cell.size()) == 1 ? "0" : "", cell);
}

}  // namespace

std::vector<Index> time_parts_among(const Table& table, const std::vector<Index>& spare) {
  if (table.is_binary()) return {};
  std::vector<Index> parts;
  const auto take_only = [&](bool (*holds)(const Table&, Index)) {
    const auto test = [&](Index c) { return holds(table, c); };
    if (std::ranges::count_if(spare, test) != 1) return false;
    return parts.push_back(*std::ranges::find_if(spare, test)), true;
  };
  const auto take_named = [&](std::string_view names) {
    const auto found = std::ranges::find_if(spare, [&](Index c) {
      return is_listed(lower_case(table.name(c)), names) && std::ranges::count(parts, c) == 0;
    });
    if (found != spare.end()) parts.push_back(*found);
    return found != spare.end();
  };
  if (!take_only(holds_days) &&
      !(take_named(" year yy yyyy yr jahr ") && take_named(" month mm mo mon monat ") &&
        take_named(" day dd dy da tag ")))
    return parts.size() > 1 ? parts : std::vector<Index>();
  if (!take_only(holds_clocks) && take_named(" hour hh hr stunde ") &&
      take_named(" minute mm mn mi min "))
    take_named(" second ss sec ");
  return parts.size() > 1 ? parts : std::vector<Index>();
}

void join_time_parts(Table& table, const std::vector<Index>& given, Dialect& dialect) {
  constexpr std::size_t most_parts = 6;
  if (table.is_binary() || given.size() > most_parts)
    refuse("--time joins up to six columns of a text file");
  std::vector<Index> parts = given;
  if (holds_clocks(table, parts[0])) std::rotate(parts.begin(), parts.begin() + 1, parts.end());
  const bool starts_with_year =
      table.cell(0, parts[0]).size() <= 4 || table.cell(0, parts[0]).ends_with(".0");
  const std::size_t of_date = starts_with_year ? std::min<std::size_t>(3, parts.size()) : 1;
  if (starts_with_year) dialect.date_order = DateOrder::year_first;
  for (Index row = 0; row < table.rows(); ++row) {
    std::string text;
    for (std::size_t k = 0; k < parts.size(); ++k) {
      const std::string_view cell = table.cell(row, parts[k]);
      if (cell.empty()) refuse(table.where(row, parts[k]), ": the time is missing");
      if (k > 0) text += k < of_date ? '-' : " :"[int(k > of_date)];
      text += two_digits(cell);
      // An hour alone, or hhmm.
      if (k != of_date || k + 1 < parts.size() || !std::ranges::all_of(cell, is_digit)) continue;
      cell.size() > 2 ? void(text.insert(text.size() - 2, ":")) : void(text += ":00");
    }
    if (!parse_moment(text, DateOrder::year_first) && !is_moment(text))
      refuse(table.where(row, parts[0]), ": the columns of the time give ", in_quotes(text),
             ", which is none; give --time for each, from the year down");
    table.set_cell(row, parts[0], std::move(text));
  }
}

bool looks_like_times(const Table& table, Index column) {
  if (kind_of(table, column) != ColumnKind::text || is_constant(table, column)) return false;
  std::string shape(table.cell(0, column));
  std::ranges::replace_if(shape, is_digit, '9');
  const std::string name = lower_case(table.name(column));
  const auto has = [](const std::string& text, std::string_view part) {
    return text.find(part) != std::string::npos;
  };
  constexpr std::array<std::string_view, 9> shapes{
      "9:99", "9h99", "9999-9", "9999/9", "9/9999", "9-9999", "9.99.99", "9/99/9", "9999年"};
  return std::ranges::any_of(shapes, [&](std::string_view part) { return has(shape, part); }) ||
         (is_digit(shape.empty() ? ' ' : shape[0]) && has(shape, " 9999")) ||
         (has(shape, "9") &&
          (has(name, "time") || has(name, "date") || has(name, "elapsed") || has(name, "period")));
}

}  // namespace io
