#pragma once

#include <algorithm>
#include <bitset>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

#include <saltus/detail/sum/samples.hpp>
#include <saltus/model/observations.hpp>
#include <saltus/model/season.hpp>

/// The times that go on from a trace's, which are distinct and in order.
namespace saltus::detail {

/// The median step, or the mean one if they are even.
inline double usual_step(std::span<const double> times) {
  constexpr double rounding = 1e-6;  // a margin
  if (times.size() < 2) return 1;
  std::vector<double> steps(times.size());
  std::adjacent_difference(times.begin(), times.end(), steps.begin());
  std::ranges::sort(steps.begin() + 1, steps.end());
  const double middle = steps[steps.size() / 2];
  const double mean = (times.back() - times[0]) / double(times.size() - 1);
  return std::abs(mean - middle) < rounding * middle ? mean : middle;
}

/// The nearest short decimal, such as 0.3 for three steps of 0.1, if that is far within a step.
inline double without_rounding(double time, double step) {
  constexpr double exact = 1e15;  // whole numbers below it are
  const double scale = std::pow(10, 6 - std::floor(std::log10(step)));
  return scale > 1 && std::abs(time) * scale < exact ? std::round(time * scale) / scale : time;
}

/// A time on the local clock, in days since 1970.
class LocalDays {
 public:
  explicit LocalDays(const Calendar& calendar) : calendar_(calendar) {}

  [[nodiscard]] double of(double time) const { return calendar_.local(time) / calendar_.day; }

  [[nodiscard]] double time_at(double days) const {
    return detail::time_at(calendar_, days * calendar_.day);
  }

  [[nodiscard]] std::chrono::year_month_day date_of(double time) const {
    return std::chrono::sys_days(std::chrono::days(int(std::floor(of(time)))));
  }

 private:
  const Calendar& calendar_;
};

/// If the times are whole months apart: the same day of later months, or their last.
inline std::vector<double> future_months(std::span<const double> times, double step_in_days,
                                         Index count, const LocalDays& local) {
  using namespace std::chrono;       // NOLINT(*-using-namespace): for the calendar's operators
  constexpr double most_miss = 3.5;  // days, by a month or by a weekend's shift
  const auto stride = int(std::lround(step_in_days / days_in_month));
  if (stride == 0 || std::abs(step_in_days - stride * days_in_month) > most_miss) return {};
  bool are_ends = true;
  bool are_alike = true;
  bool are_even = true;
  const year_month_day latest = local.date_of(times.back());
  for (std::size_t k = 0; k < times.size(); ++k) {
    const year_month_day date = local.date_of(times[k]);
    are_ends = are_ends && date == date.year() / date.month() / last;
    are_alike = are_alike && date.day() == latest.day();
    are_even = are_even && (k == 0 || std::round(local.of(times[k]) - local.of(times[k - 1])) ==
                                          std::round(step_in_days));
  }
  if (are_even && !are_ends && !are_alike) return {};  // such as every four weeks
  const double clock = local.of(times.back()) - std::floor(local.of(times.back()));
  std::vector<double> future;
  for (Index k = 1; k <= count; ++k) {
    const year_month month = latest.year() / latest.month() + months(k * stride);
    const day end = (month / last).day();
    const sys_days date = month / (are_ends ? end : std::min(latest.day(), end));
    future.push_back(local.time_at(double(date.time_since_epoch().count()) + clock));
  }
  return future;
}

/// So many more. On a calendar, steps of whole days or months keep the local clock, and those of up
/// to a day pass over the weekdays and the hours that the trace always leaves out.
inline std::vector<double> future_times(std::span<const double> times, Index count,
                                        const Calendar& calendar) {
  constexpr double least_repeats = 3;  // of the week or the day, which show a habit
  constexpr double most_days = 1e7;    // within the years that std::chrono knows
  const double step = usual_step(times);
  const double days = calendar.day > 0 ? step / calendar.day : 0;
  const LocalDays local(calendar);
  if (days > 0 && !(std::abs(local.of(times.back())) + days * double(count) < most_days))
    refuse("the forecast would leave the calendar");
  if (std::vector<double> future =
          days > 1 ? future_months(times, days, count, local) : std::vector<double>();
      !future.empty())
    return future;
  const auto place = [&](double time, double per_day, int places) {
    return std::size_t(
        (std::int64_t(std::floor(local.of(time) * per_day + 1e-6)) % places + places) % places);
  };
  const double span = days > 0 ? (times.back() - times[0]) / calendar.day : 0;
  std::bitset<7> weekdays;
  std::bitset<24> hours;
  for (const double time : days > 0 ? times : times.first(0))
    weekdays.set(place(time, 1, 7)), hours.set(place(time, 24, 24));
  if (days > 1 || span < least_repeats * 7) weekdays.set();
  if (days * 24 > 1 || span < least_repeats) hours.set();
  std::vector<double> future;
  for (Index k = 1; std::ssize(future) < count; ++k) {
    const bool is_daily = days >= 1 && days == std::round(days);
    const double time = is_daily ? local.time_at(local.of(times.back()) + double(k) * days)
                                 : times.back() + double(k) * step;
    if (days == 0 || (weekdays[place(time, 1, 7)] && hours[place(time, 24, 24)]))
      future.push_back(without_rounding(time, step));
  }
  return future;
}

/// The rows after the last value, in order of time.
inline std::vector<Index> rows_ahead(const Observations<>& data) {
  const Samples all(data.times(), data.values(), {});
  Index first = all.size();
  while (!all[first - 1].observed()) --first;
  std::vector<Index> rows;
  for (Index i = first; i < all.size(); ++i) {
    if (all.time(i) > all.time(first - 1)) rows.push_back(all.row(i));
  }
  return rows;
}

/// The first `count` times after the last value: those of the data's own rows, and then new ones.
inline std::vector<double> times_ahead(const Observations<>& data, Index count,
                                       const Calendar& calendar) {
  constexpr double most = 1e5;  // rows; a bound on the memory
  require_within("the length of a forecast", double(count), 1, most);
  std::vector<double> ahead;
  for (const Index row : rows_ahead(data))
    ahead.push_back(data.times().empty() ? double(row) : data.times()[row]);
  std::vector<double> times = Samples(data.times(), data.values(), {}).column(&Sample::time);
  times.erase(std::unique(times.begin(), times.end()), times.end());
  std::ranges::copy(future_times(times, count - std::ssize(ahead), calendar),
                    std::back_inserter(ahead));
  ahead.resize(count);
  return ahead;
}

}  // namespace saltus::detail
