#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace io {

/// An empty cell, or a mark such as NA, NaN or `:`.
bool is_missing(std::string_view cell);

/// The finite number that a cell spells with this decimal mark. Thousands may be grouped by the
/// other mark, a blank or an apostrophe.
std::optional<double> parse_number(std::string_view cell, char decimal_mark);

inline bool is_number(std::string_view cell) {
  return parse_number(cell, '.') || parse_number(cell, ',');
}

/// The shortest text that reads back as the same number; nothing for NaN.
void append_number(std::string& text, double value);

/// A number to a few digits, for people.
std::string rounded(double value, int digits = 4);

}  // namespace io
