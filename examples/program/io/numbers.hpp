#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace io {

/// #N/A, #DIV/0! and their kin, in any language.
bool is_spreadsheet_error(std::string_view cell);

/// An empty cell, a spreadsheet's error, or a mark such as NA, NaN or `:`.
bool is_missing(std::string_view cell);

/// The finite number that a cell spells with this decimal mark. Thousands may be grouped by the
/// other mark, a blank or an apostrophe. (1.5) and 1.5- are negative, and what is too small to hold
/// is 0.
std::optional<double> parse_number(std::string_view cell, char decimal_mark);

/// With a decimal point, or else a comma.
inline std::optional<double> parse_either(std::string_view cell) {
  const std::optional<double> value = parse_number(cell, '.');
  return value ? value : parse_number(cell, ',');
}

inline bool is_number(std::string_view cell) { return parse_either(cell).has_value(); }

/// The shortest text that reads back as the same number; nothing for NaN.
void append_number(std::string& text, double value);

/// A number to a few digits, for people.
std::string rounded(double value, int digits = 4);

}  // namespace io
