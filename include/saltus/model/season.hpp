#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <vector>

#include <saltus/detail/numerics/special.hpp>

namespace saltus {

/// From the time `from` on, a local clock shows the time plus `offset`, counted from 1970.
struct ClockShift {
  double from, offset;
};

/// How a trace's times stand to a local clock and its calendar.
struct Calendar {
  double day = 0;                    ///< Its length; 0 if the times are not dates.
  std::vector<ClockShift> shifts{};  ///< In order. The first also holds before its time.

  [[nodiscard]] double local(double time) const {
    if (shifts.empty()) return time;
    const auto next =
        std::upper_bound(shifts.begin() + 1, shifts.end(), time,
                         [](double t, const ClockShift& one) { return t < one.from; });
    return time + std::prev(next)->offset;
  }
};

/// A repeating pattern of any shape. `fit` finds all but the period and the calendar.
///
/// On a calendar it follows the local clock, and a period of a month or a year follows the dates.
struct Season {
  double period = 1;
  /// The values at evenly spaced phases, with straight lines between them, and their sds.
  std::vector<double> pattern{}, sds{};
  double origin = 0;  ///< A local time at which the phase is 0.
  int repeats = 1;    ///< Of a shorter pattern within it, such as the 7 days of a week.
  Calendar calendar{};
  /// It is 0 before the first of these times, and from the second on, so one may follow another.
  /// They are local
  /// times, as the `origin` is.
  double since = -detail::infinity, until = detail::infinity;
};

inline Season season(double period, Calendar calendar = {}) {
  return {.period = detail::require_positive("period", period), .calendar = std::move(calendar)};
}

namespace detail {

inline constexpr double days_in_year = 365.2425, days_in_month = days_in_year / 12;

/// Undoes `Calendar::local`.
inline double time_at(const Calendar& calendar, double local) {
  double time = local;
  for (int round = 0; round < 2 && std::isfinite(local); ++round)
    time = local - (calendar.local(time) - time);
  return time;
}

/// The days that a period has room for if it is a calendar's month or year; otherwise 0.
inline int calendar_days(const Season& season) {
  constexpr double slack = 0.001;  // admits 365.25 days and 365, but not 52 weeks
  const auto is = [&](double days) {
    return std::abs(season.period - days * season.calendar.day) < slack * season.period;
  };
  if (is(days_in_month)) return 31;
  return is(days_in_year) ? 366 : 0;
}

/// A day's place in a leap year, or in a month of 31 days whose last three are those of any month.
inline int place_of_day(int day, bool in_year) {
  using namespace std::chrono;  // NOLINT(*-using-namespace): for the calendar's operators
  const year_month_day date{sys_days(days(day))};
  if (in_year)
    return int((sys_days(2000y / date.month() / date.day()) - sys_days(2000y / 1 / 1)).count());
  const auto own = int(unsigned(date.day()));
  const auto length = int(unsigned((date.year() / date.month() / last).day()));
  return own - 1 + (length - own < 3 ? 31 - length : 0);
}

/// Where a time lies in a pattern: `share` of the way from one of its values to the next.
struct Phase {
  std::size_t before, after;
  double share;
  bool is_in_force;

  Phase(const Season& season, double time) {
    constexpr double last_day = 1e7;  // within the years that std::chrono knows
    constexpr double snap = 1e-6;     // of the spacing: a margin for rounding in the times
    const double shown = season.calendar.local(time);
    is_in_force = season.since <= shown && shown < season.until;
    const double local = shown - season.origin;
    double turns = local / season.period;
    if (const int room = calendar_days(season); room > 0) {
      const double days = std::clamp(local / season.calendar.day, -last_day, last_day);
      const double day = std::floor(days + snap);
      turns = (place_of_day(int(day), room > 31) + days - day) / room;
    }
    const std::size_t size = season.pattern.size();
    const double place = (turns - std::floor(turns)) * double(size);
    const double whole = std::floor(place + snap);
    before = std::size_t(whole) % size, after = (before + 1) % size;
    share = place - whole < snap ? 0 : place - whole;
  }

  [[nodiscard]] double of(const std::vector<double>& values) const {
    return values.empty() || !is_in_force
               ? 0
               : values[before] + share * (values[after] - values[before]);
  }
};

inline bool is_lasting(const Season& season) {
  return std::isinf(season.since) && std::isinf(season.until);
}

inline bool follows(const Season& after, const Season& before) {
  return after.since == before.until && after.period == before.period &&
         after.pattern.size() == before.pattern.size();
}

inline Season checked(Season season) {
  if (!(season.since < season.until))
    refuse("a season must begin before it ends, but lasts from ", season.since, " until ",
           season.until);
  require_positive("period", season.period);
  require_finite("a season's origin", season.origin);
  if (season.pattern.empty()) refuse("a season has no pattern; fit it first");
  for (const double value : season.pattern) require_finite("a season's pattern", value);
  for (const double sd : season.sds) require_within("an sd of a season's pattern", sd, 0, 1e150);
  if (!season.sds.empty() && season.sds.size() != season.pattern.size())
    refuse("a season has ", season.pattern.size(), " values, but ", season.sds.size(), " sds");
  return season;
}

}  // namespace detail
}  // namespace saltus
