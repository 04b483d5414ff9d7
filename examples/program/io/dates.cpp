#include "io/dates.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <map>
#include <utility>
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

/// Hours ahead of UTC, of the abbreviations that have one meaning in use.
std::optional<double> offset_of(std::string_view name) {
  static const std::map<std::string_view, double> hours{
      {"z", 0},     {"ut", 0},     {"utc", 0},     {"gmt", 0},   {"wet", 0},   {"west", 1},
      {"cet", 1},   {"cest", 2},   {"mez", 1},     {"mesz", 2},  {"eet", 2},   {"eest", 3},
      {"sast", 2},  {"msk", 3},    {"hkt", 8},     {"sgt", 8},   {"awst", 8},  {"jst", 9},
      {"kst", 9},   {"acst", 9.5}, {"acdt", 10.5}, {"aest", 10}, {"aedt", 11}, {"nzst", 12},
      {"nzdt", 13}, {"est", -5},   {"edt", -4},    {"mst", -7},  {"mdt", -6},  {"pst", -8},
      {"pdt", -7},  {"akst", -9},  {"akdt", -8},   {"hst", -10}};
  return hours.contains(name) ? std::optional(hours.at(name)) : std::nullopt;
}

bool read_zone(std::string_view text, Moment& moment) {
  if (text.empty()) return true;
  const std::string_view name = take_while(text, is_letter);
  const std::optional<double> named = name.empty() ? 0 : offset_of(name);
  if (text.empty()) name.copy(moment.letters.data(), moment.letters.size() - 1);
  if (!named)
    return moment.has_doubtful_zone = text.empty() && moment.has_day && name.size() >= 3 &&
                                      name.size() <= 5 && name.ends_with('t');
  moment.has_zone = true;
  if (text.empty()) return moment.seconds -= moment.offset = 3600 * *named, true;
  if (*named != 0) return false;
  text = text.substr(0, text.find(' '));  // a name may follow the offset
  const int sign = text.front() == '-' ? -1 : 1;
  if (!take(text, '+') && !take(text, '-')) return false;
  const std::string_view digits = take_while(text, is_digit);
  const int hours = integer(digits.substr(0, 2));
  int minutes = digits.size() == 4 ? integer(digits.substr(2)) : 0;
  if (take(text, ':')) minutes = integer(take_while(text, is_digit));
  moment.seconds -= moment.offset = sign * (3600.0 * hours + 60.0 * minutes);
  return text.empty() && digits.size() <= 4 && digits.size() != 3 && hours >= 0 && hours <= 14 &&
         minutes >= 0 && minutes < 60;
}

/// Hours, minutes and seconds, as far as they go. ISO 8601's T allows them without colons.
std::vector<std::string_view> take_clock_fields(std::string_view& text, bool follows_t) {
  const std::string_view digits = take_while(text, is_digit);
  std::vector<std::string_view> fields;
  if (text.starts_with(':')) {
    fields = {digits};
    while (fields.size() < 3 && take(text, ':')) fields.push_back(take_while(text, is_digit));
  } else if (follows_t && digits.size() % 2 == 0 && digits.size() <= 6) {
    for (std::size_t k = 0; k < digits.size(); k += 2) fields.push_back(digits.substr(k, 2));
  }
  return fields;
}

bool read_clock(std::string_view text, bool follows_t, Moment& moment) {
  const std::vector<std::string_view> fields = take_clock_fields(text, follows_t);
  if (fields.empty() || (fields.size() > 1 && fields[1].size() != 2)) return false;
  std::array<double, 3> parts{};
  for (std::size_t k = 0; k < fields.size(); ++k) parts.at(k) = integer(fields[k]);
  // Without the T, 12:30.5 is more likely a stopwatch's minutes and seconds.
  if ((follows_t || fields.size() == 3) && (take(text, '.') || take(text, ',')))
    parts.at(fields.size() - 1) =
        parse_number(concatenate(fields.back(), ".", take_while(text, is_digit)), '.').value_or(-1);
  auto& [hours, minutes, seconds] = parts;
  text = trimmed(text);
  if (text.starts_with("\u202F")) text.remove_prefix(3);
  if (text.starts_with("am") || text.starts_with("pm")) {
    if (hours < 1 || hours > 12) return false;
    hours = std::fmod(hours, 12) + (text.front() == 'p' ? 12 : 0);
    text = trimmed(text.substr(2));
  }
  moment.has_clock = true;
  moment.seconds = 3600 * hours + 60 * minutes + seconds;
  // A day ends at 24:00, but an elapsed time goes on.
  const bool is_in_day = hours < 24 || moment.seconds == seconds_per_day || !moment.has_day;
  return hours >= 0 && is_in_day && minutes < 60 && seconds >= 0 && seconds < 61 &&
         read_zone(text, moment);
}

struct DateFields {
  std::vector<std::string_view> numbers;
  std::string separators;
  int named_month = 0;
  char period = 0;  ///< 'm', 'q' or 'w', as in 1995M01, 1995Q1 and 1995W01.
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
      if (word == "m" || word == "q" || word == "w") {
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
    if (numbers[year_leads ? 1 : 0].size() > 2 || period == 'w') return {};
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

int day_number(calendar::sys_days day) { return int(day.time_since_epoch().count()); }

/// ISO 8601's 2020-W01-3 or 2020W013; a week alone is its Monday.
std::optional<int> week_date(const DateFields& fields) {
  std::string digits;
  for (const std::string_view number : fields.numbers) digits += number;
  if (fields.period != 'w' || digits.size() < 6 || digits.size() > 7 || fields.numbers.size() < 2 ||
      fields.numbers[0].size() != 4 || fields.numbers[1].size() < 2)
    return std::nullopt;
  const calendar::year year(integer(fields.numbers[0]));
  const int weekday = digits.size() == 7 ? digits[6] - '0' : 1;
  // A week belongs to the year of its Thursday.
  const calendar::sys_days thursday = calendar::sys_days(year / 1 / calendar::Thursday[1]) +
                                      calendar::weeks(integer(digits.substr(4, 2)) - 1);
  if (calendar::year_month_day(thursday).year() != year || weekday < 1 || weekday > 7)
    return std::nullopt;
  return day_number(thursday) + weekday - 4;
}

/// ISO 8601's 2020-366, or 2020366 if a clock follows.
std::optional<int> ordinal_date(const DateFields& fields, bool has_clock) {
  const std::vector<std::string_view>& numbers = fields.numbers;
  const bool is_basic = has_clock && numbers.size() == 1 && numbers[0].size() == 7;
  const bool is_extended = numbers.size() == 2 && numbers[0].size() == 4 &&
                           numbers[1].size() == 3 &&
                           (fields.separators == "-" || fields.separators == "/");
  if ((!is_basic && !is_extended) || fields.period != 0 || fields.named_month != 0)
    return std::nullopt;
  const calendar::year year(integer(numbers[0].substr(0, 4)));
  const int day = integer(is_basic ? numbers[0].substr(4) : numbers[1]);
  if (day < 1 || day > (year.is_leap() ? 366 : 365)) return std::nullopt;
  return day_number(year / 1 / 1) + day - 1;
}

bool read_date(std::string_view text, DateOrder order, bool has_clock, Moment& moment) {
  const std::optional<DateFields> fields = split_date(text);
  if (!fields) return false;
  moment.has_day = true;
  if (const std::optional<int> day =
          fields->period == 'w' ? week_date(*fields) : ordinal_date(*fields, has_clock)) {
    moment.day = *day;
    return true;
  }
  const auto [year, month, day] = arrange(*fields, order);
  moment.has_short_year = std::ranges::all_of(
      fields->numbers, [](std::string_view digits) { return digits.size() <= 2; });
  moment.is_month = day == -2;
  if (year < 1 || month < 1 || month > 12 || day > 31 || (day < 1 && !moment.is_month))
    return false;
  const calendar::year_month_day date = calendar::year(year) / month / (moment.is_month ? 1 : day);
  moment.day = day_number(date);
  return date.ok();
}

calendar::year_month_day date_of(int day) { return calendar::sys_days(calendar::days(day)); }

/// The whole seconds, and the fewest decimals that give the rest to the resolution or to rounding.
std::pair<long long, std::string> rounded_seconds(double seconds, double resolution) {
  resolution = std::max({resolution, 4e-16 * std::abs(seconds), 1e-15});
  const double whole = std::floor(seconds + resolution);
  const double rest = std::max(seconds - whole, 0.0);
  double scale = 1;
  while (std::abs(std::round(rest * scale) / scale - rest) > resolution && scale < 1e15)
    scale *= 10;
  const std::string decimals = std::to_string(std::llround(scale + rest * scale)).substr(1);
  return {std::llround(whole), decimals.empty() ? "" : "." + decimals};
}

struct DateAndClock {
  std::string_view date, clock{};
  bool has_t = false;
};

DateAndClock split_moment(std::string_view text) {
  for (std::size_t k = 1; k + 1 < text.size(); ++k) {
    if (text[k] == 't' && is_digit(text[k - 1]) && is_digit(text[k + 1]))
      return {text.substr(0, k), text.substr(k + 1), true};
  }
  if ((text.size() == 12 || text.size() == 14) && std::ranges::all_of(text, is_digit))
    return {text.substr(0, 8), text.substr(8), true};
  std::size_t start = text.find(':');
  if (start == std::string_view::npos) return {text};
  const std::size_t colon = start;
  while (start > 0 && is_digit(text[start - 1])) --start;
  // A web server's log has a colon after the year.
  if (start > 0 && colon - start == 4 && text[start - 1] == '/')
    return {text.substr(0, colon), text.substr(colon + 1)};
  return {trimmed(text.substr(0, start)), text.substr(start)};
}

/// "2 days 03:00:00", "-1 day, +23:00:00" or "2 days".
std::optional<Moment> read_duration(std::string_view text) {
  const double sign = take(text, '-') ? -1 : 1;
  const int days = integer(take_while(text, is_digit));
  if (days < 0 || !text.starts_with(" day")) return std::nullopt;
  text.remove_prefix(4), take(text, 's'), take(text, ','), take(text, ' '), take(text, '+');
  Moment moment{.has_clock = true};
  if (!text.empty() && !read_clock(text, false, moment)) return std::nullopt;
  moment.seconds += sign * days * seconds_per_day;
  return moment;
}

/// Moves ctime's year from the end to the front, and keeps the start of a period such as
/// 2020-01-06/2020-01-12.
std::string in_usual_order(std::string text) {
  constexpr std::size_t iso_date = 10;
  constexpr std::size_t year = 4;
  if (text.size() == 2 * iso_date + 1 && text[iso_date] == '/' && text[year] == '-')
    return text.substr(0, iso_date);
  const std::size_t blank = text.rfind(' ');
  const bool ends_in_year = blank != std::string::npos && text.size() == blank + 1 + year &&
                            text.find(':') < blank && is_letter(text[0]) &&
                            std::ranges::all_of(text.substr(blank + 1), is_digit);
  return ends_in_year ? text.substr(blank + 1) + " " + text.substr(0, blank) : text;
}

}  // namespace

std::optional<Moment> parse_moment(std::string_view cell, DateOrder order) {
  constexpr std::size_t longest = 96;
  if (cell.empty() || cell.size() > longest) return std::nullopt;
  const std::string lower = in_usual_order(lower_case(cell));
  if (const std::optional<Moment> duration = read_duration(lower)) return duration;
  const auto [date, clock, has_t] = split_moment(lower);
  Moment moment;
  if (!date.empty() && !read_date(date, order, has_t, moment)) return std::nullopt;
  if (!clock.empty() && (moment.is_month || !read_clock(clock, has_t, moment))) return std::nullopt;
  if (!moment.has_day && !moment.has_clock) return std::nullopt;
  return moment;
}

int centuries_later(int day, int count) {
  return day_number(date_of(day) + calendar::years(100 * count));
}

bool is_sunday(int day) {
  return calendar::weekday(calendar::sys_days(calendar::days(day))) == calendar::Sunday;
}

int month_of_day(int day) {
  return 12 * (int(date_of(day).year()) - 1970) + int(unsigned(date_of(day).month())) - 1;
}

int day_of_month(int month) {
  return day_number(calendar::year(1970) / 1 / 1 + calendar::months(month));
}

std::string format_clock(double seconds, double resolution) {
  const auto [whole, fraction] = rounded_seconds(seconds, resolution);
  std::array<char, 64> text{};
  std::snprintf(text.data(), text.size(), "%02lld:%02lld:%02lld", whole / 3600, whole / 60 % 60,
                whole % 60);
  return text.data() + fraction;
}

std::string format_moment(int day, double seconds, bool with_clock, double resolution) {
  const auto [whole, fraction] = rounded_seconds(seconds, resolution);
  const double days = std::floor(double(whole) / seconds_per_day);
  const calendar::year_month_day date = date_of(day + int(days));
  std::array<char, 32> text{};
  std::snprintf(text.data(), text.size(), "%04d-%02u-%02u", int(date.year()),
                unsigned(date.month()), unsigned(date.day()));
  if (!with_clock) return text.data();
  return concatenate(text.data(), "T", format_clock(double(whole) - days * seconds_per_day),
                     fraction);
}

}  // namespace io
