#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <saltus/detail/numerics/check.hpp>

namespace io {

using saltus::detail::concatenate;
using saltus::detail::Index;
using saltus::detail::refuse;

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

}  // namespace io
