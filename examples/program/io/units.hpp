#pragma once

#include <optional>
#include <string_view>

/// Units of measure, in headings and in cells.
namespace io {

/// Anything in brackets, or a common unit's symbol or name.
bool is_unit(std::string_view cell);

struct Quantity {
  std::string_view number, unit;
  bool is_negated = false;  ///< By a minus before a currency.
};

/// "773 ms", "12%" or "$4.50". Empty if the cell is not a number with some unit.
std::optional<Quantity> split_quantity(std::string_view cell);

/// How many of the unit `to` make one `from`; empty unless the table of units relates them.
std::optional<double> conversion(std::string_view from, std::string_view to);

}  // namespace io
