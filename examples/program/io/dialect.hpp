#pragma once

#include <cmath>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "io/dates.hpp"
#include "io/records.hpp"

namespace io {

/// What to do with times that fall back.
enum class ClockRule : std::uint8_t { detect, unwrap, sort };

/// What settles a file that is ambiguous. Zero or empty means: detect it.
struct Dialect {
  std::string encoding;
  char delimiter = 0;
  char decimal_mark = 0;
  DateOrder date_order = DateOrder::unknown;
  Index skip = 0;                 ///< The lines at the top that are not data.
  std::optional<Index> header{};  ///< The line that holds the names; 0 for none.
  std::vector<std::string> missing{};
  std::string time_zone{};
  ClockRule clock = ClockRule::detect;

  [[nodiscard]] bool gives_layout() const { return skip > 0 || header; }
};

/// The number of lines that a flag's text gives.
inline Index line_count(std::string_view flag, std::string_view text) {
  const double count = parse_number(text, '.').value_or(-1);
  if (!(count >= 0 && count <= 1e9) || count != std::floor(count))
    refuse("--", flag, " takes a whole number of lines, not ", in_quotes(text));
  return Index(count);
}

inline Index header_line(std::string_view text) {
  if (lower_case(text) == "none") return 0;
  if (line_count("header", text) == 0)
    refuse("--header counts the file's lines from 1; or say none");
  return line_count("header", text);
}

/// The names that users give to a dialect's choices.
inline std::map<std::string, ClockRule> clock_names() {
  return {{"unwrap", ClockRule::unwrap}, {"sort", ClockRule::sort}};
}
inline std::map<std::string, char> delimiter_names() {
  return {{"comma", ','}, {"semicolon", ';'}, {"tab", '\t'},
          {"bar", '|'},   {"blanks", blanks}, {"none", no_delimiter}};
}
inline std::map<std::string, char> decimal_names() { return {{"point", '.'}, {"comma", ','}}; }
inline std::map<std::string, DateOrder> date_order_names() {
  return {{"dmy", DateOrder::day_first},
          {"mdy", DateOrder::month_first},
          {"ymd", DateOrder::year_first}};
}

}  // namespace io
