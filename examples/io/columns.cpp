#include "io/columns.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "io/numbers.hpp"

namespace io {
namespace {

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
constexpr double seconds_per_day = 86400;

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

DateOrder date_order_of(const Table& table, Index column) {
  Index doubtful = -1;
  for (Index row = 0; row < table.rows(); ++row) {
    const std::string_view cell = table.cell(row, column);
    if (doubtful < 0 && row >= 100) break;
    if (parse_moment(cell, DateOrder::unknown)) continue;
    const auto day_first = parse_moment(cell, DateOrder::day_first);
    const auto month_first = parse_moment(cell, DateOrder::month_first);
    if (day_first.has_value() != month_first.has_value()) {
      return day_first ? DateOrder::day_first : DateOrder::month_first;
    }
    if (day_first && doubtful < 0) doubtful = row;
  }
  if (doubtful < 0) return DateOrder::unknown;
  refuse(table.where(doubtful, column), ": dates like ", in_quotes(table.cell(doubtful, column)),
         " could be day first or month first throughout; say which with --date-order dmy or "
         "--date-order mdy");
}

/// Eight-digit numbers are dates if all are valid ones, and the header or a month's end says so.
bool holds_packed_dates(const Table& table, Index column) {
  bool spans_months = false;
  for (Index row = 0; row < table.rows(); ++row) {
    const std::string_view cell = table.cell(row, column);
    if (cell.size() != 8 || !std::ranges::all_of(cell, is_digit) || !is_moment(cell)) return false;
    spans_months = spans_months || !cell.starts_with(table.cell(0, column).substr(0, 6));
  }
  const std::string name = lower_case(table.name(column));
  const bool recent = table.cell(0, column) >= "18" && table.cell(0, column) < "22";
  return (spans_months && recent) || name.find("dat") != std::string::npos || name == "day";
}

std::vector<Moment> read_moments(const Table& table, Index column, Dialect& dialect) {
  if (dialect.date_order == DateOrder::unknown) dialect.date_order = date_order_of(table, column);
  std::vector<Moment> moments;
  moments.reserve(std::size_t(table.rows()));
  for (Index row = 0; row < table.rows(); ++row) {
    const std::string_view cell = table.cell(row, column);
    const std::optional<Moment> moment = parse_moment(cell, dialect.date_order);
    if (!moment) {
      refuse(table.where(row, column), ": ", in_quotes(cell),
             is_missing(cell) ? " is a missing time" : " is not a date like the others");
    }
    if (row > 0 &&
        (moment->has_zone != moments[0].has_zone || moment->has_day != moments[0].has_day)) {
      refuse(table.where(row, column), ": ", in_quotes(cell), " and ",
             in_quotes(table.cell(0, column)), " do not both have a ",
             moment->has_day != moments[0].has_day ? "date" : "time zone");
    }
    moments.push_back(*moment);
  }
  return moments;
}

}  // namespace

std::vector<double> read_numbers(const Table& table, Index column, const Dialect& dialect) {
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
               is_number(cell) ? " with the decimal mark of the other cells (see --decimal)" : "");
      }
    }
    ++row;
  }
  return values;
}

Times read_times(const Table& table, Index column, Dialect& dialect, const TimeAxis& like) {
  if (table.is_binary() ||
      (kind_of(table, column) != ColumnKind::dates && !holds_packed_dates(table, column))) {
    Times times{read_numbers(table, column, dialect), {}};
    const auto absent =
        std::ranges::find_if(times.values, [](double time) { return std::isnan(time); });
    if (absent != times.values.end())
      refuse(table.where(absent - times.values.begin(), column), ": the time is missing");
    return times;
  }
  const std::vector<Moment> moments = read_moments(table, column, dialect);
  Times times{{}, like};
  TimeAxis& axis = times.axis;
  if (axis.unit.empty()) {
    const bool months = std::ranges::all_of(moments, &Moment::is_month);
    const bool clocks =
        std::ranges::any_of(moments, [&](const Moment& m) { return m.seconds != 0; });
    axis.unit = clocks ? "seconds" : "days";
    if (months) axis.unit = "months";
  }
  if (axis.origin_day == 0) axis.origin_day = moments[0].day;
  axis.has_days = moments[0].has_day;
  axis.has_zone = moments[0].has_zone;
  for (const Moment& moment : moments) {
    if (axis.unit == "seconds") {
      times.values.push_back((moment.day - axis.origin_day) * seconds_per_day + moment.seconds);
      continue;
    }
    const double day = moment.day + moment.seconds / seconds_per_day;
    const int month = month_of_day(moment.day);
    times.values.push_back(axis.unit == "days"
                               ? day
                               : month + (day - day_of_month(month)) /
                                             (day_of_month(month + 1) - day_of_month(month)));
  }
  return times;
}

std::string TimeAxis::format(double time) const {
  std::string text;
  if (unit.empty()) {
    append_number(text, time);
  } else if (unit == "seconds") {
    text = format_moment(origin_day, time, true) + (has_zone ? "Z" : "");
    if (!has_days && time >= 0 && time < seconds_per_day) text.erase(0, text.find('T') + 1);
  } else {
    const auto whole = int(std::floor(time));
    const int day = unit == "days" ? whole : day_of_month(whole);
    const double days = (time - whole) * (unit == "days" ? 1 : day_of_month(whole + 1) - day);
    text = format_moment(day, days * seconds_per_day, days != 0);
  }
  return text;
}

ColumnKind kind_of(const Table& table, Index column) {
  if (table.is_binary()) return ColumnKind::numbers;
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
