#include "io/times.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>
#include <utility>

#include "io/zones.hpp"

namespace io {
namespace {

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

/// Numbers such as 20200131 and 20200131235959 are dates if all are valid ones, and the header or
/// the end of a month or an hour says so.
bool holds_packed_dates(const Table& table, Index column) {
  const std::string_view first = table.cell(0, column);
  if (first.size() != 8 && first.size() != 12 && first.size() != 14) return false;
  bool spans_an_end = false;
  for (Index row = 0; row < table.rows(); ++row) {
    const std::string_view cell = table.cell(row, column);
    if (cell.size() != first.size() || !std::ranges::all_of(cell, is_digit) || !is_moment(cell))
      return false;
    spans_an_end = spans_an_end || !cell.starts_with(first.substr(0, first.size() - 2));
  }
  const std::string name = lower_case(table.name(column));
  const bool recent = first >= "18" && first < "22";
  return (spans_an_end && recent) || name.find("dat") != std::string::npos || name == "day";
}

std::vector<Moment> stored_moments(const Table& table, Index column) {
  const Epoch epoch = table.layout().epochs.at(column);
  std::vector<Moment> moments;
  moments.reserve(std::size_t(table.rows()));
  for (Index row = 0; row < table.rows(); ++row) {
    const double seconds = table.number(row, column);
    if (std::isnan(seconds)) refuse(table.where(row, column), ": the time is missing");
    const double days = std::floor(seconds / seconds_per_day);
    moments.push_back({.day = epoch.day + int(days),
                       .seconds = seconds - days * seconds_per_day,
                       .has_day = true,
                       .has_clock = !epoch.is_monthly,
                       .is_month = epoch.is_monthly});
  }
  return moments;
}

/// Two-digit years run on past 68 if that puts the rows in order.
void follow_centuries(std::vector<Moment>& moments) {
  constexpr double century = 36524.25;  // days
  constexpr int end_of_2068 = 36160;
  if (!std::ranges::all_of(moments, &Moment::has_short_year)) return;
  std::vector<int> days;
  days.reserve(moments.size());
  for (const Moment& moment : moments)
    days.push_back(
        days.empty()
            ? moment.day
            : centuries_later(moment.day, int(std::lround((days.back() - moment.day) / century))));
  if (!std::ranges::is_sorted(days) && !std::ranges::is_sorted(days, std::greater{})) return;
  const int shift = std::max(days.front(), days.back()) >= end_of_2068 ? -1 : 0;
  for (std::size_t row = 0; row < days.size(); ++row)
    moments[row].day = centuries_later(days[row], shift);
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
             is_missing(cell) ? " is a missing time" : " is not a date like the others",
             hint_for(row));
    }
    if (moment->has_doubtful_zone && dialect.time_zone.empty())
      refuse(table.where(row, column), ": the zone in ", in_quotes(cell),
             " has several meanings, or none that is known; name it with --time-zone");
    const auto names_zone = [](const Moment& one) { return one.has_zone || one.has_doubtful_zone; };
    if (row > 0 &&
        (names_zone(*moment) != names_zone(moments[0]) || moment->has_day != moments[0].has_day)) {
      refuse(table.where(row, column), ": ", in_quotes(cell), " and ",
             in_quotes(table.cell(0, column)), " do not both have a ",
             moment->has_day != moments[0].has_day ? "date" : "time zone");
    }
    moments.push_back(*moment);
  }
  follow_centuries(moments);
  return moments;
}

/// Turns local times to UTC, and returns the seconds of each fold. Letters that are the zone's own
/// mean what they do there.
std::map<Index, double> leave_zone(const Table& table, Index column, const std::string& zone,
                                   std::vector<Moment>& moments) {
  if (!moments[0].has_day || std::ranges::none_of(moments, &Moment::has_clock)) refuse_time_zone();
  std::map<Index, double> folds;
  for (Index row = 0; Moment & moment : moments) {
    const double local = moment.day * seconds_per_day + moment.seconds + moment.offset;
    const auto offsets = zone_database().offsets_at_local(zone, local);
    const auto letters_at = [&](double offset) {
      return lower_case(zone_database().letters_at_utc(zone, local - offset));
    };
    const auto is_named = [&](double offset) {
      return moment.letters[0] != 0 && letters_at(offset) == moment.letters.data();
    };
    if (offsets && (is_named(offsets->first) || is_named(offsets->second))) {
      const double offset = is_named(offsets->first) ? offsets->first : offsets->second;
      moment.seconds += std::exchange(moment.offset, offset) - offset;
    } else if (!moment.has_zone) {
      if (!offsets)
        refuse(table.where(row, column), ": the clocks of ", zone,
               " skipped that time; if this one kept no summer time, leave out --time-zone");
      // Many zones have only numbers for names.
      if (moment.has_doubtful_zone && is_letter(letters_at(offsets->first)[0]))
        refuse(table.where(row, column), ": ", zone, " was not called as in ",
               in_quotes(table.cell(row, column)), " at that time");
      moment.seconds -= offsets->first;
      if (offsets->second != offsets->first) folds[row] = offsets->first - offsets->second;
    }
    ++row;
  }
  return folds;
}

double time_on(const TimeAxis& axis, const Moment& moment) {
  if (axis.unit == "seconds")
    return (moment.day - axis.origin_day) * seconds_per_day + moment.seconds;
  const double day = moment.day + moment.seconds / seconds_per_day;
  if (axis.unit == "days") return day;
  const int month = month_of_day(moment.day);
  return month + (day - day_of_month(month)) / (day_of_month(month + 1) - day_of_month(month));
}

std::map<double, double> offsets_of(const std::vector<Moment>& moments,
                                    const std::vector<double>& times) {
  std::map<double, double> offsets;
  for (std::size_t row = 0; row < times.size(); ++row) {
    const double own = moments[row].offset;
    if (row == 0 || row + 1 == times.size() || own != moments[row - 1].offset ||
        own != moments[row + 1].offset)
      offsets[times[row]] = own;
  }
  return offsets;
}

/// Nanoseconds since 1970 have more digits than a double. If close ones need those, they count from
/// a round number below the first.
void keep_all_digits(const Table& table, Index column, Times& times) {
  constexpr std::int64_t round = 1'000'000'000'000'000;
  const auto are_blurred = [](double a, double b) {
    return a > 0x1p53 && std::abs(b - a) < 1e-13 * a;
  };
  std::int64_t& origin = times.axis.origin;
  if (table.is_binary() ||
      (origin == 0 && std::ranges::adjacent_find(times.values, are_blurred) == times.values.end()))
    return;
  for (Index row = 0; row < table.rows(); ++row) {
    const std::string_view cell = table.cell(row, column);
    std::int64_t count = 0;
    const auto [end, error] = std::from_chars(cell.data(), cell.data() + cell.size(), count);
    const bool is_whole = error == std::errc{} && end == cell.data() + cell.size() && count >= 0;
    if (origin == 0 && !is_whole) return;
    if (origin == 0) origin = count / round * round;
    times.values[row] = is_whole ? double(count - origin) : times.values[row] - double(origin);
  }
}

/// With the zone's offset, which tells the two passes of a repeated hour apart.
std::string in_zone(const std::string& zone, int day, double seconds, double resolution) {
  const double offset = zone_database().offset_at_utc(zone, day * seconds_per_day + seconds);
  return concatenate(format_moment(day, seconds + offset, true, resolution), offset < 0 ? "-" : "+",
                     format_clock(std::abs(offset)).substr(0, 5));
}

}  // namespace

void refuse_time_zone() { refuse("--time-zone needs times with both a date and a clock"); }

Times read_times(const Table& table, Index column, Dialect& dialect, const TimeAxis& like) {
  if (kind_of(table, column) != ColumnKind::dates &&
      (table.is_binary() || !holds_packed_dates(table, column))) {
    if (!dialect.time_zone.empty()) refuse_time_zone();
    Times times{read_numbers(table, column, dialect), {.origin = like.origin}};
    const auto absent =
        std::ranges::find_if(times.values, [](double time) { return std::isnan(time); });
    if (const Index row = absent - times.values.begin(); absent != times.values.end())
      refuse(table.where(row, column), ": the time is missing", hint_for(row));
    keep_all_digits(table, column, times);
    return times;
  }
  std::vector<Moment> moments =
      table.is_binary() ? stored_moments(table, column) : read_moments(table, column, dialect);
  Times times{{}, like};
  TimeAxis& axis = times.axis;
  axis.zone = dialect.time_zone;
  if (!axis.zone.empty()) times.folds = leave_zone(table, column, axis.zone, moments);
  if (axis.unit.empty()) {
    const bool months = std::ranges::all_of(moments, &Moment::is_month);
    const bool clocks =
        std::ranges::any_of(moments, [&](const Moment& m) { return m.seconds != 0; });
    axis.unit = clocks ? "seconds" : "days";
    if (months) axis.unit = "months";
  }
  if (axis.origin_day == 0) axis.origin_day = moments[0].day;
  axis.has_days = moments[0].has_day;
  axis.has_zone = moments[0].has_zone || !axis.zone.empty();
  times.values.reserve(moments.size());
  for (const Moment& moment : moments) times.values.push_back(time_on(axis, moment));
  if (axis.offsets.empty() && moments[0].has_zone) axis.offsets = offsets_of(moments, times.values);
  for (auto& [row, fold] : times.folds) fold *= axis.second();
  return times;
}

double TimeAxis::second() const {
  if (unit == "seconds") return 1;
  return unit == "days" ? 1 / seconds_per_day : 0;
}

std::map<double, double> TimeAxis::local_clock(double first, double last) const {
  constexpr double week = 7 * seconds_per_day;  // no zone changes twice in one
  constexpr double reach = 520 * week;
  constexpr double longest = 30 * reach;  // bounds the work
  if (second() == 0) return {};
  const double start = unit == "seconds" ? origin_day * seconds_per_day : 0;
  std::map<double, double> clock = offsets;
  if (!zone.empty()) {
    const auto offset = [&](double time) {
      return zone_database().offset_at_utc(zone, start + time);
    };
    double time = std::floor(first / second()) - week;
    clock = {{time * second(), offset(time)}};
    for (const double end = std::min(last / second() + reach, time + longest); time < end;) {
      double next = time + week;
      while (offset(next) != offset(time) && next - time > 1) {
        const double middle = std::floor((time + next) / 2);
        (offset(middle) == offset(time) ? time : next) = middle;
      }
      if (offset(next) != offset(time)) clock[next * second()] = offset(next);
      time = next;
    }
  }
  if (clock.empty()) clock[first] = 0;
  for (auto& [time, offset] : clock) offset = start + offset * second();
  return clock;
}

std::string TimeAxis::format(double time) const {
  const double error = 4e-16 * std::abs(time);  // from the arithmetic that made it
  const auto next = std::ranges::upper_bound(laps, time, {}, &Lap::first);
  if (next != laps.begin()) time -= std::prev(next)->shift;
  if (origin != 0 && std::abs(time) < 1e17)
    return text_of(std::uint64_t(origin) + std::uint64_t(std::llround(time)));
  if (unit.empty()) {
    std::string text;
    append_number(text, double(origin) + time);
    return text;
  }
  int day = origin_day;
  double seconds = time;
  double resolution = error;
  if (unit != "seconds") {
    const auto whole = int(std::floor(time));
    day = unit == "days" ? whole : day_of_month(whole);
    const double length = (unit == "days" ? 1 : day_of_month(whole + 1) - day) * seconds_per_day;
    seconds = (time - whole) * length;
    resolution *= length;
  }
  if (!zone.empty()) return in_zone(zone, day, seconds, resolution);
  const std::string mark = has_zone && unit == "seconds" ? "Z" : "";
  if (!has_days && unit == "seconds" && time >= 0)
    return format_clock(laps.empty() ? time : std::fmod(time, seconds_per_day), resolution) + mark;
  return format_moment(day, seconds, unit == "seconds" || seconds != 0, resolution) + mark;
}

double TimeAxis::unwrapped(double shown, double previous) const {
  double best = shown;
  std::pair least{std::numeric_limits<double>::infinity(), true};
  for (const auto& [first, last, shift] : laps) {
    const double time = shown + shift;
    const std::pair cost{std::max({first - time, time - last, 0.0}), time < previous};
    if (cost < least) least = cost, best = time;
  }
  return best;
}

}  // namespace io
