#include "io/dates.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <vector>

#include "io/numbers.hpp"
#include "io/text.hpp"

namespace io {
namespace {

namespace calendar = std::chrono;

std::string_view take_while(std::string_view& text, bool (*belongs)(char)) {
  const std::string_view taken(text.begin(), std::ranges::find_if_not(text, belongs));
  text.remove_prefix(taken.size());
  return taken;
}

/// −1 unless the text is one to eight digits.
int integer(std::string_view digits) {
  int value = -1;
  if (digits.size() <= 8) std::from_chars(digits.data(), digits.data() + digits.size(), value);
  return value;
}

bool take(std::string_view& text, char c) {
  if (!text.starts_with(c)) return false;
  text.remove_prefix(1);
  return true;
}

/// The place, from 1, of the name that `word` abbreviates to three letters or more; 0 if none.
template <std::size_t N>
int place_among(const std::array<std::string_view, N>& names, std::string_view word) {
  const auto match =
      std::ranges::find_if(names, [&](std::string_view name) { return name.starts_with(word); });
  return word.size() < 3 || match == names.end() ? 0 : int(match - names.begin()) + 1;
}

bool read_zone(std::string_view text, Moment& moment) {
  if (text.empty()) return true;
  moment.has_zone = true;
  const std::string_view name = take_while(text, is_letter);
  if (!name.empty() && name != "z" && name != "utc" && name != "gmt") return false;
  if (text.empty()) return true;
  const int sign = text.front() == '-' ? -1 : 1;
  if (!take(text, '+') && !take(text, '-')) return false;
  const std::string_view digits = take_while(text, is_digit);
  const int hours = integer(digits.substr(0, 2));
  int minutes = digits.size() == 4 ? integer(digits.substr(2)) : 0;
  if (take(text, ':')) minutes = integer(take_while(text, is_digit));
  moment.seconds -= sign * (3600.0 * hours + 60.0 * minutes);
  return text.empty() && digits.size() <= 4 && digits.size() != 3 && hours >= 0 && hours <= 14 &&
         minutes >= 0 && minutes < 60;
}

bool read_clock(std::string_view text, Moment& moment) {
  int hours = integer(take_while(text, is_digit));
  take(text, ':');
  const std::string_view minute_digits = take_while(text, is_digit);
  const int minutes = integer(minute_digits);
  double seconds = 0;
  if (take(text, ':')) {
    const std::string_view field =
        take_while(text, [](char c) { return is_digit(c) || c == '.' || c == ','; });
    seconds =
        parse_number(field, field.find(',') == std::string_view::npos ? '.' : ',').value_or(-1);
  }
  text = trimmed(text);
  if (text.starts_with("\u202F")) text.remove_prefix(3);
  if (text.starts_with("am") || text.starts_with("pm")) {
    if (hours < 1 || hours > 12) return false;
    hours = hours % 12 + (text.front() == 'p' ? 12 : 0);
    text = trimmed(text.substr(2));
  }
  moment.has_clock = true;
  moment.seconds = 3600.0 * hours + 60.0 * minutes + seconds;
  return hours >= 0 && (hours <= 24 || !moment.has_day) && minute_digits.size() == 2 &&
         minutes < 60 && seconds >= 0 && seconds < 61 && read_zone(text, moment);
}

struct DateFields {
  std::vector<std::string_view> numbers;
  std::string separators;
  int named_month = 0;
  char period = 0;  ///< 'm' or 'q', as in 1995M01 and 1995Q1.
};

std::optional<DateFields> split_date(std::string_view text) {
  constexpr std::array<std::string_view, 12> months{
      "january", "february", "march",     "april",   "may",      "june",
      "july",    "august",   "september", "october", "november", "december"};
  constexpr std::array<std::string_view, 7> weekdays{"monday", "tuesday",  "wednesday", "thursday",
                                                     "friday", "saturday", "sunday"};
  DateFields fields;
  while (!text.empty()) {
    if (is_digit(text.front())) {
      fields.numbers.push_back(take_while(text, is_digit));
    } else if (is_letter(text.front())) {
      const std::string_view word = take_while(text, is_letter);
      const bool ordinal = word == "st" || word == "nd" || word == "rd" || word == "th";
      if (word == "m" || word == "q") {
        fields.period = word.front();
      } else if (place_among(months, word) > 0 && fields.named_month == 0) {
        fields.named_month = place_among(months, word);
      } else if (!ordinal && place_among(weekdays, word) == 0) {
        return std::nullopt;
      }
    } else if (std::string_view("-/., ").find(text.front()) != std::string_view::npos) {
      fields.separators += text.front();
      text.remove_prefix(1);
    } else {
      return std::nullopt;
    }
  }
  return fields;
}

/// Two-digit years are 1969 to 2068, as in POSIX.
int year_of(std::string_view digits) {
  if (digits.size() == 2) return integer(digits) + (integer(digits) < 69 ? 2000 : 1900);
  return digits.size() == 4 ? integer(digits) : -1;
}

/// Year, month and day; the day is −2 for a whole month.
std::array<int, 3> arrange(const DateFields& fields, DateOrder order) {
  constexpr int whole_month = -2;
  const auto& [numbers, separators, named_month, period] = fields;
  if (numbers.empty()) return {};
  const bool year_leads = numbers[0].size() == 4;
  if (named_month > 0) {
    if (numbers.size() == 1 && year_leads) return {year_of(numbers[0]), named_month, whole_month};
    if (numbers.size() != 2) return {};
    return {year_of(numbers[year_leads ? 0 : 1]), named_month,
            integer(numbers[year_leads ? 1 : 0])};
  }
  if (numbers.size() == 1 && numbers[0].size() == 8 && separators.empty() && period == 0) {
    const int packed = integer(numbers[0]);
    return {packed / 10000, packed / 100 % 100, packed % 100};
  }
  if (numbers.size() == 2 && (period != 0 || separators == "-" || separators == "/")) {
    const std::string_view year = numbers[year_leads ? 0 : 1];
    const int part = integer(numbers[year_leads ? 1 : 0]);
    return {year.size() == 4 ? integer(year) : -1, period == 'q' ? 3 * part - 2 : part,
            whole_month};
  }
  if (numbers.size() != 3 || period != 0 || separators.find_first_of("-/.") == std::string::npos ||
      (separators.find_first_not_of(std::string{' ', separators[0]}) != std::string::npos &&
       separators.front() != ',' && separators.back() != ',')) {
    return {};
  }
  if (year_leads || order == DateOrder::year_first) {
    return {year_of(numbers[0]), integer(numbers[1]), integer(numbers[2])};
  }
  if (order == DateOrder::unknown) return {};
  const std::size_t month = order == DateOrder::month_first ? 0 : 1;
  return {year_of(numbers[2]), integer(numbers[month]), integer(numbers[1 - month])};
}

bool read_date(std::string_view text, DateOrder order, Moment& moment) {
  const std::optional<DateFields> fields = split_date(text);
  if (!fields) return false;
  const auto [year, month, day] = arrange(*fields, order);
  moment.is_month = day == -2;
  if (year < 1 || month < 1 || month > 12 || day > 31 || (day < 1 && !moment.is_month))
    return false;
  const calendar::year_month_day date = calendar::year(year) / month / (moment.is_month ? 1 : day);
  moment.day = int(calendar::sys_days(date).time_since_epoch().count());
  moment.has_day = true;
  return date.ok();
}

calendar::year_month_day date_of(int day) { return calendar::sys_days(calendar::days(day)); }

}  // namespace

std::optional<Moment> parse_moment(std::string_view cell, DateOrder order) {
  if (cell.empty() || cell.size() > 64) return std::nullopt;
  const std::string lower = lower_case(cell);
  std::string_view date = lower;
  std::string_view clock;
  if (std::size_t start = lower.find(':'); start != std::string::npos) {
    while (start > 0 && is_digit(lower[start - 1])) --start;
    clock = date.substr(start);
    date = date.substr(0, start);
    if (date.size() > 1 && date.ends_with('t') && is_digit(date[date.size() - 2]))
      date.remove_suffix(1);
    date = trimmed(date);
  }
  Moment moment;
  if (!date.empty() && !read_date(date, order, moment)) return std::nullopt;
  if (!clock.empty() && (moment.is_month || !read_clock(clock, moment))) return std::nullopt;
  if (!moment.has_day && !moment.has_clock) return std::nullopt;
  return moment;
}

int month_of_day(int day) {
  return 12 * (int(date_of(day).year()) - 1970) + int(unsigned(date_of(day).month())) - 1;
}

int day_of_month(int month) {
  const auto date = calendar::year(1970) / 1 / 1 + calendar::months(month);
  return int(calendar::sys_days(date).time_since_epoch().count());
}

std::string format_moment(int day, double seconds, bool with_clock) {
  constexpr std::int64_t per_day = 86400'000'000;
  std::int64_t microseconds = std::llround(seconds * 1e6);
  const auto whole_days = std::int64_t(std::floor(double(microseconds) / double(per_day)));
  microseconds -= whole_days * per_day;
  const calendar::year_month_day date = date_of(day + int(whole_days));
  const auto whole = int(microseconds / 1'000'000);
  std::array<char, 96> text{};
  const int length =
      std::snprintf(text.data(), text.size(), "%04d-%02u-%02uT%02d:%02d:%02d.%06d",
                    int(date.year()), unsigned(date.month()), unsigned(date.day()), whole / 3600,
                    whole / 60 % 60, whole % 60, int(microseconds % 1'000'000));
  std::string iso(text.data(), std::size_t(length));
  if (!with_clock) return iso.substr(0, iso.find('T'));
  iso.erase(iso.find_last_not_of('0') + 1);
  if (iso.ends_with('.')) iso.pop_back();
  return iso;
}

}  // namespace io
