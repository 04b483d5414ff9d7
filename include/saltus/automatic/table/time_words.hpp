#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>
#include <optional>
#include <string>
#include <vector>

#include <saltus/detail/numerics/check.hpp>
#include <utility>

namespace saltus::detail {

/// The time constant of the slowest pole.
inline double correlation_time(const std::vector<std::complex<double>>& poles) {
  return 1 / std::abs(std::ranges::min(poles, {}, [](auto pole) { return std::abs(pole); }));
}

/// The pole at whose frequency noise through these has twice the power that it has at 0, or more:
/// the usual 3 dB. Such noise looks like an oscillation.
inline std::optional<std::complex<double>> resonance_of(
    const std::vector<std::complex<double>>& poles) {
  for (const std::complex<double> pole : poles) {
    double power = 1;
    for (const std::complex<double> other : poles)
      power *= std::norm(other) / std::norm(std::complex(0.0, pole.imag()) - other);
    if (pole.imag() > 0 && power >= 2) return pole;
  }
  return {};
}

/// A calendar's unit, and its length in days.
struct CalendarUnit {
  const char *name, *one, *adjective;
  double days;
};

inline constexpr std::array<CalendarUnit, 7> calendar_units{
    {{"years", "a year", "yearly", 365.25},
     {"months", "a month", "monthly", 365.25 / 12},
     {"weeks", "a week", "weekly", 7},
     {"days", "a day", "daily", 1},
     {"hours", "an hour", "hourly", 1.0 / 24},
     {"minutes", "a minute", nullptr, 1.0 / 1440},
     {"seconds", "a second", nullptr, 1.0 / 86400}}};

/// Puts times and rates in words, on the calendar if the unit of time is known.
class TimeWords {
 public:
  explicit TimeWords(const std::string& unit) {
    for (const CalendarUnit& known : calendar_units)
      days_ = unit == known.name ? known.days : days_;
  }

  [[nodiscard]] std::string duration(double time, int digits) const {
    for (const CalendarUnit& unit : calendar_units) {
      if (time * days_ >= 2 * unit.days && unit.days != 7)
        return rounded(time * days_ / unit.days, digits) + " " + unit.name;
    }
    return days_ > 0 ? rounded(time * days_ * 86400, digits) + " seconds"
                     : rounded(time, digits) + " units of time";
  }

  /// " over 4 days", or nothing while there are no poles.
  [[nodiscard]] std::string over(const std::vector<std::complex<double>>& poles) const {
    return poles.empty() ? "" : " over " + duration(correlation_time(poles), 2);
  }

  /// " with a period of 11 years and a decay time of 5 years".
  [[nodiscard]] std::string oscillation(std::complex<double> pole) const {
    return " with a period of " + duration(2 * std::numbers::pi / pole.imag(), 3) +
           " and a decay time of " + duration(-1 / pole.real(), 2);
  }

  [[nodiscard]] std::string slope(double per_unit) const {
    if (days_ == 0) return rounded(per_unit, 3) + " per unit of time";
    const CalendarUnit& unit = calendar_units[days_ >= 1 ? 0 : 4];
    return rounded(per_unit * unit.days / days_, 3) + " " + unit.one;
  }

  /// The longest unit but a week that fits twice into a span, or else that of the times: its name
  /// in the singular, and its length. Without a calendar, it has no name and is 1.
  [[nodiscard]] std::pair<std::string, double> unit_within(double span) const {
    for (const CalendarUnit& unit : calendar_units) {
      const std::string name = unit.name;
      if (unit.days == days_ || (span * days_ >= 2 * unit.days && unit.days != 7))
        return {name.substr(0, name.size() - 1), unit.days / days_};
    }
    return {"", 1};
  }

  [[nodiscard]] std::string cycle(double period) const {
    const std::string word = adjective(period);
    return word.empty() ? "a cycle of period " + length(period) : with_article(word + " cycle");
  }

  /// "a daily and weekly pattern".
  [[nodiscard]] std::string pattern(double period, int repeats) const {
    const std::string inner = repeats > 1 ? adjective(period / repeats) : "";
    if (const std::string word = adjective(period); !word.empty())
      return with_article((inner.empty() ? "" : inner + " and ") + word + " pattern");
    return repeats > 1
               ? "a pattern of periods " + length(period / repeats) + " and " + length(period)
               : "a pattern of period " + length(period);
  }

 private:
  [[nodiscard]] std::string adjective(double period) const {
    for (const CalendarUnit& unit : calendar_units) {
      if (unit.adjective != nullptr && std::abs(period * days_ / unit.days - 1) < 0.02)
        return unit.adjective;
    }
    return {};
  }
  [[nodiscard]] std::string length(double period) const {
    return days_ > 0 ? duration(period, 4) : rounded(period, 4);
  }
  static std::string with_article(const std::string& words) {
    return (words.starts_with("hour") ? "an " : "a ") + words;
  }

  double days_ = 0;
};

}  // namespace saltus::detail
