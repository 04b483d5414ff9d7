#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace io {

inline constexpr double seconds_per_day = 86400;

enum class DateOrder : std::uint8_t { unknown, day_first, month_first, year_first };

/// A date, a time of day, or both.
struct Moment {
  int day = 0;         ///< Since 1970-01-01; for a month or a quarter, its first day.
  double seconds = 0;  ///< Since that day's midnight, in UTC if a zone was given.
  bool has_day = false, has_clock = false, has_zone = false, is_month = false;
  double offset = 0;               ///< Of the zone that was given, ahead of UTC.
  bool has_doubtful_zone = false;  ///< An abbreviation such as IST, which leaves the time local.
  bool has_short_year = false;
  std::array<char, 6> letters{};  ///< Of a zone that has no offset beside it, in lower case.
};

/// Reads ISO 8601 (extended or basic, and ordinal and week dates), 1995M01, 1995Q1, numeric dates
/// in `order`, and dates with English month names, each with an optional clock; ctime's and RFC
/// 2822's dates; and pandas' durations and weeks. A date that starts with a four-digit year needs
/// no order.
std::optional<Moment> parse_moment(std::string_view cell, DateOrder order);

inline bool is_moment(std::string_view cell) {
  return parse_moment(cell, DateOrder::day_first) || parse_moment(cell, DateOrder::month_first);
}

/// Months since January 1970, and back.
int month_of_day(int day);
int day_of_month(int month);

int centuries_later(int day, int count);

bool is_sunday(int day);

/// hh:mm:ss, with as many decimals as the seconds hold, or as `resolution` makes meaningful.
std::string format_clock(double seconds, double resolution = 0);

/// ISO 8601; the clock is written only if `with_clock`.
std::string format_moment(int day, double seconds, bool with_clock, double resolution = 0);

}  // namespace io
