#include "io/time_parts.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>

namespace io {
namespace {

/// From the largest down.
enum class TimePart : std::uint8_t {
  date,
  year,
  quarter,
  month,
  week,
  day,
  clock,
  hour,
  minute,
  second,
  none
};

/// What a column's first cell or its name says that it holds.
TimePart field_of(const Table& table, Index column) {
  constexpr std::array<std::string_view, std::size_t(TimePart::none)> names{
      "",
      " year yy yyyy yr jahr ",
      " quarter qtr ",
      " month mm mo mon monat ",
      " week ",
      " day dd dy da tag doy ",
      "",
      " hour hh hr stunde hhmm time ",
      " minute mn mi min ",
      " second ss sec "};
  const std::string_view cell = table.cell(0, column);
  const std::string name = lower_case(table.name(column));
  std::optional<Moment> moment = parse_moment(cell, DateOrder::day_first);
  if (!moment) moment = parse_moment(cell, DateOrder::month_first);
  if (moment && (kind_of(table, column) == ColumnKind::dates || name.starts_with("dat"))) {
    if (moment->has_day == moment->has_clock || split_quantity(cell)) return TimePart::none;
    return moment->has_day ? TimePart::date : TimePart::clock;
  }
  return TimePart(std::ranges::find_if(names, std::bind_front(is_listed, name)) - names.begin());
}

/// The fields that may follow one, the usual first.
std::vector<TimePart> fields_after(TimePart field) {
  if (field == TimePart::year)
    return {TimePart::month, TimePart::quarter, TimePart::week, TimePart::day};
  if (field == TimePart::month) return {TimePart::day};
  if (field == TimePart::date || field == TimePart::day) return {TimePart::hour, TimePart::clock};
  return field == TimePart::hour || field == TimePart::minute
             ? std::vector{TimePart(int(field) + 1)}
             : std::vector<TimePart>();
}

/// `mm` is a minute after an hour, and a month elsewhere.
TimePart field_after(TimePart before, const Table& table, Index column) {
  return before == TimePart::hour && lower_case(table.name(column)) == "mm"
             ? TimePart::minute
             : field_of(table, column);
}

double number_at(const Table& table, Index row, Index column) {
  return parse_either(table.cell(row, column)).value_or(-1);
}

/// Whether a column of hours is written as hhmm or hhmmss.
bool is_packed(const Table& table, Index column) {
  for (Index row = 0; row < table.rows(); ++row) {
    const std::string_view cell = table.cell(row, column);
    if (number_at(table, row, column) > 24 ||
        (cell.size() > 2 && std::ranges::all_of(cell, is_digit)))
      return true;
  }
  return false;
}

/// Some names are as often a measure's: a heart rate, a minimum, millimetres, an elapsed time. Such
/// a column is a part only if its values suit, and the `coarser` parts need it.
bool is_certain(const Table& table, const std::vector<Index>& coarser, Index column,
                TimePart field) {
  const std::string name = lower_case(table.name(column));
  if (field == TimePart::clock || !is_listed(name, " hr mm min sec time ")) return true;
  Index rises = 0;
  Index falls = 0;
  for (Index row = 0; row < table.rows(); ++row) {
    const double value = number_at(table, row, column);
    const double most =
        std::max(field == TimePart::month ? 12 : 24, field >= TimePart::minute ? 60 : 0);
    if (value < 0 || (field != TimePart::second && value != std::floor(value)) ||
        (name == "time" ? std::fmod(value, 100) >= 60 ||
                              value > (table.cell(row, column).size() == 6 ? 240000 : 2400)
                        : value > most))
      return false;
    if (row > 0 && field < TimePart::minute &&
        std::ranges::all_of(
            coarser, [&](Index c) { return table.cell(row, c) == table.cell(row - 1, c); }))
      (value < number_at(table, row - 1, column) ? falls : rises) +=
          Index(value != number_at(table, row - 1, column));
  }
  if (name == "time")
    return is_packed(table, column) &&
           (!is_constant(table, coarser.back()) || table.cell(0, column).size() > 2);
  if (name == "min" && std::ranges::count(table.layout().names, "max", lower_case) > 0)
    return false;
  if (field >= TimePart::minute || table.rows() == 1) return true;
  if (field == TimePart::hour && rises > 0 && falls > 0)
    refuse(in_quotes(table.name(column)),
           " may be a part of the time, but is in no order; give --time for each part");
  return field == TimePart::hour || rises + falls > 0;
}

/// 5.0 is 05.
std::string padded(std::string_view cell, std::size_t digits) {
  if (cell.ends_with(".0")) cell.remove_suffix(2);
  const std::size_t whole = std::min({cell.find_first_of(".,"), cell.size(), digits});
  return std::string(digits - whole, '0').append(cell);
}

/// 930 is 09:30.
std::string unpacked(std::string_view cell) {
  std::string clock = padded(cell, cell.size() > 4 && !cell.ends_with(".0") ? 6 : 4);
  if (clock.size() > 4) clock.insert(4, ":");
  return " " + clock.insert(2, ":");
}

/// A part as ISO 8601 has it after the one `before`.
std::string spelt(std::string_view cell, TimePart field, TimePart before) {
  if (field == TimePart::quarter)
    return concatenate(
        "Q", cell.ends_with(".0") ? cell.substr(0, 1) : cell.substr(is_letter(cell[0]) ? 1 : 0));
  if (field == TimePart::week) return "-W" + padded(cell, 2);
  if (field == TimePart::month || field == TimePart::day)
    return "-" + padded(cell, before == TimePart::year && field == TimePart::day ? 3 : 2);
  return (field >= TimePart::minute ? ":" : " ") + padded(cell, 2);
}

}  // namespace

std::vector<Index> time_parts_among(const Table& table, const std::vector<Index>& spare) {
  if (table.is_binary()) return {};
  std::vector<Index> parts;
  TimePart last = TimePart::none;
  const auto take = [&](TimePart field) {
    const auto suits = [&](Index c) {
      return std::ranges::count(parts, c) == 0 && field_after(last, table, c) == field;
    };
    const auto found = std::ranges::find_if(spare, suits);
    if (found == spare.end() ||
        ((field == TimePart::date || field == TimePart::clock) &&
         std::ranges::count_if(spare, suits) > 1) ||
        (last == TimePart::year && field == TimePart::day &&
         lower_case(table.name(*found)) != "doy"))
      return false;
    const bool has_day =
        field == TimePart::month &&
        std::ranges::count(spare, TimePart::day, std::bind_front(field_of, std::cref(table))) > 0;
    if (!has_day && !is_certain(table, parts, *found, field)) return false;
    return parts.push_back(*found), last = field, true;
  };
  for (bool more = take(TimePart::date) || take(TimePart::year); more;)
    more = ((last == TimePart::date || last == TimePart::day) && take(TimePart::clock)) ||
           std::ranges::any_of(fields_after(last), take);
  return parts.size() > 1 ? parts : std::vector<Index>();
}

void join_time_parts(Table& table, const std::vector<Index>& given, Dialect& dialect) {
  if (table.is_binary()) refuse("--time joins the columns of a text file");
  std::vector<std::pair<TimePart, Index>> parts;
  for (const Index column : given) {
    const TimePart before = parts.empty() ? TimePart::none : parts.back().first;
    TimePart field = field_after(before, table, column);
    // A column whose name says nothing holds the usual next field.
    if (field == TimePart::none && parts.empty())
      field = table.cell(0, column).size() == 8 ? TimePart::date : TimePart::year;
    if (field == TimePart::none && !fields_after(before).empty()) field = fields_after(before)[0];
    parts.emplace_back(field, column);
  }
  std::ranges::sort(parts);
  const auto leaves_a_gap = [](const auto& a, const auto& b) {
    return std::ranges::count(fields_after(a.first), b.first) == 0;
  };
  if (std::ranges::adjacent_find(parts, leaves_a_gap) != parts.end() ||
      (parts[0].first > TimePart::year && parts[0].first != TimePart::hour))
    refuse(
        "--time joins up to six columns that follow one another, from a date, a year or an hour "
        "down");
  if (parts[0].first == TimePart::year) dialect.date_order = DateOrder::year_first;
  const bool ends_packed =
      parts.back().first == TimePart::hour && is_packed(table, parts.back().second);
  for (Index row = 0; row < table.rows(); ++row) {
    std::string text;
    for (TimePart before = TimePart::none; const auto& [field, column] : parts) {
      const std::string_view cell = table.cell(row, column);
      if (cell.empty()) refuse(table.where(row, column), ": the time is missing");
      text += field == TimePart::hour && ends_packed ? unpacked(cell) : spelt(cell, field, before);
      before = field;
    }
    if (parts.back().first == TimePart::hour && !ends_packed) text += ":00";
    text.erase(0, 1);
    if (!parse_moment(text, DateOrder::year_first) && !is_moment(text))
      refuse(table.where(row, given[0]), ": the columns of the time give ", in_quotes(text),
             ", which is none; give --time for each, from the year down");
    table.set_cell(row, given[0], std::move(text));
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
