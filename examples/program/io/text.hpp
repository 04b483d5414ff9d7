#pragma once

#include <concepts>
#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace io {

using Index = std::ptrdiff_t;

/// The shortest form that reads back exactly.
std::string text_of(double number);
std::string text_of(float number);
template <std::integral Whole>
std::string text_of(Whole number) {
  return std::to_string(number);
}
inline std::string_view text_of(std::string_view text) { return text; }

template <class T>
concept Printable = requires(const T& part) { text_of(part); };

/// The parts come by value, so that literals of every length share an instance.
template <Printable... Parts>
std::string concatenate(Parts... parts) {
  std::string text;
  ((text += text_of(parts)), ...);
  return text;
}

template <Printable... Parts>
[[noreturn, gnu::cold]] void refuse(Parts... parts) {
  throw std::invalid_argument(concatenate(std::move(parts)...));
}

/// Remarks for the summary, on what a reader had to decide or leave out.
using Notes = std::vector<std::string>;

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
constexpr bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }

/// Without leading and trailing blanks, no-break spaces included.
std::string_view trimmed(std::string_view text);
std::string lower_case(std::string_view text);

/// A user's text for a message: in quotes, shortened, and with no terminal control codes.
std::string in_quotes(std::string_view text);

std::string joined(const std::vector<std::string>& words);

/// The bytes as UTF-8. With no `encoding` it comes from a byte-order mark or the bytes themselves.
std::string decoded(std::string bytes, const std::string& encoding, Notes& notes);

/// Whether a word is in a list of them, each between blanks.
inline bool is_listed(std::string_view word, std::string_view list) {
  return !word.empty() && word.find(' ') == std::string_view::npos &&
         list.find(concatenate(" ", word, " ")) != std::string_view::npos;
}

}  // namespace io
