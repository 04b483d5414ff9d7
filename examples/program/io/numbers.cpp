#include "io/numbers.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <version>

#ifndef __cpp_lib_to_chars
#include <cerrno>
#include <clocale>
#include <cstdlib>
#include <new>
#ifdef __APPLE__
#include <xlocale.h>
#endif
#endif

#include "io/text.hpp"

namespace io {
namespace {

#ifdef __cpp_lib_to_chars

std::from_chars_result read_decimal(std::string_view text, double& value) {
  return std::from_chars(text.data(), text.data() + text.size(), value);
}

#else

locale_t c_locale() {
  static auto* const locale = newlocale(LC_ALL_MASK, "C", locale_t{});
  if (locale == locale_t{}) throw std::bad_alloc();
  return locale;
}

/// As `std::from_chars`, which libc++ before 20 lacks for double, except that inf and nan are
/// invalid.
std::from_chars_result read_decimal(std::string_view text, double& value) {
  // strtod would also take leading blanks, a plus and hexadecimal, and needs a terminator.
  const std::string decimal(text.substr(0, text.find_first_not_of("0123456789.eE+-")));
  auto* const locale = c_locale();
  char* stop = nullptr;
  errno = 0;
  const double read = strtod_l(decimal.c_str(), &stop, locale);
  const Index length = decimal.starts_with('+') ? 0 : stop - decimal.c_str();
  const char* end = text.data() + length;
  if (length == 0) return {end, std::errc::invalid_argument};
  // A subnormal may set ERANGE too, but is in range.
  if (errno == ERANGE && (read == 0 || std::isinf(read)))
    return {end, std::errc::result_out_of_range};
  value = read;
  return {end, std::errc{}};
}

#endif

std::optional<double> plain_number(std::string_view text) {
  double value = 0;
  const auto [end, error] = read_decimal(text, value);
  if (end != text.data() + text.size()) return std::nullopt;
  // So few digits cannot overflow under a negative exponent.
  constexpr std::size_t few = 300;
  if (error == std::errc::result_out_of_range && text.size() < few &&
      text.find('-', 1) != std::string_view::npos)
    return 0.0;
  if (error != std::errc{} || !std::isfinite(value)) return std::nullopt;
  return value;
}

bool consume(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

bool consume_group_mark(std::string_view& text, char decimal_mark) {
  constexpr std::array<std::string_view, 6> marks{" ", "'", "\u00A0", "\u202F", "\u2009", "\u2019"};
  return consume(text, decimal_mark == '.' ? "," : ".") ||
         std::ranges::any_of(marks, [&](std::string_view mark) { return consume(text, mark); });
}

/// Takes off the sign, and returns whether it was a minus: before, after, or as accountants'
/// brackets.
bool consume_sign(std::string_view& text) {
  if (text.size() > 2 && text.starts_with('(') && text.ends_with(')')) {
    text = text.substr(1, text.size() - 2);
    return true;
  }
  for (const std::string_view minus : {"-", "\u2212", "\u2013", "\uFF0D"}) {
    if (consume(text, minus)) return true;
    if (!text.ends_with(minus)) continue;
    text.remove_suffix(minus.size());
    return true;
  }
  consume(text, "+");
  return false;
}

}  // namespace

bool is_spreadsheet_error(std::string_view cell) {
  if (cell.size() < 3 || cell.size() > 10 || cell.front() != '#') return false;
  constexpr std::array<std::string_view, 6> unavailable{"#N/A", "#N/A N/A", "#NA",
                                                        "#NV",  "#N/D",     "#N/B"};
  const auto is_plain = [](char c) { return c == ' ' || (c >= 'a' && c <= 'z'); };
  return std::ranges::count(unavailable, cell) > 0 ||
         ((cell.back() == '!' || cell.back() == '?') && std::ranges::none_of(cell, is_plain));
}

bool is_missing(std::string_view cell) {
  if (cell.empty() || is_spreadsheet_error(cell)) return true;
  if (cell.size() > 9 || is_digit(cell.back())) return false;
  constexpr std::array<std::string_view, 25> marks{
      "na",     "nan",    "-nan",    "+nan",    "nat",      "n/a",      "#n/a",     "n.a.", "<na>",
      "null",   "none",   ":",       "-",       "--",       "---",      ".",        "..",   "?",
      "\u2014", "1.#ind", "-1.#ind", "1.#qnan", "-1.#qnan", "nan(ind)", "-nan(ind)"};
  return std::ranges::find(marks, lower_case(cell)) != marks.end();
}

std::optional<double> parse_number(std::string_view cell, char decimal_mark) {
  if (decimal_mark == '.') {
    if (const std::optional<double> value = plain_number(cell)) return value;
  }
  std::string plain = consume_sign(cell) ? "-" : "";
  const auto take_digits = [&] {
    const auto count = std::size_t(std::ranges::find_if_not(cell, is_digit) - cell.begin());
    plain += cell.substr(0, count);
    cell.remove_prefix(count);
    return count;
  };
  const bool leading_zero = cell.starts_with('0');
  const std::size_t first_group = take_digits();
  while (consume_group_mark(cell, decimal_mark)) {
    // Groups have three digits, or two before the last as in India.
    const std::size_t group = take_digits();
    const bool indian = group == 2 && cell.starts_with(',') && decimal_mark == '.';
    if (leading_zero || first_group < 1 || first_group > 3 || (group != 3 && !indian))
      return std::nullopt;
  }
  if (consume(cell, {&decimal_mark, 1})) {
    plain += '.';
    take_digits();
  }
  if (!cell.empty()) {
    if (std::string_view("eEdD").find(cell.front()) == std::string_view::npos) return std::nullopt;
    cell.remove_prefix(1);
    plain += consume(cell, "\u2212") ? "e-" : "e";
    plain += cell;
  }
  return plain_number(plain);
}

void append_number(std::string& text, double value) {
  if (std::isnan(value)) return;
  std::array<char, 32> digits;
  char* end = digits.data() + digits.size();
  const bool whole = std::abs(value) < 1e15 && value == std::trunc(value) && value != 0;
  end = whole ? std::to_chars(digits.data(), end, std::int64_t(value)).ptr
              : std::to_chars(digits.data(), end, value).ptr;
  text.append(digits.data(), end);
}

namespace {

template <std::floating_point Real>
std::string shortest_text(Real number) {
  std::array<char, 32> text;
  return {text.data(), std::to_chars(text.data(), text.data() + text.size(), number).ptr};
}

}  // namespace

std::string text_of(double number) { return shortest_text(number); }
std::string text_of(float number) { return shortest_text(number); }

std::string rounded(double value, int digits) {
  std::array<char, 40> text;
  if (std::abs(value) >= 1 && std::abs(value) < 1e7) {
    digits = std::max(digits, int(std::log10(std::abs(value) + 0.5)) + 1);
  }
  return {text.data(), std::to_chars(text.data(), text.data() + text.size(), value,
                                     std::chars_format::general, digits)
                           .ptr};
}

}  // namespace io
