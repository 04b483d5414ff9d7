#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "io/layout.hpp"
#include "io/units.hpp"

/// What the lines above a plain table's rows say of them.
namespace io {

/// Takes the cells under the names as units. A number there is a setting, such as an oscilloscope's
/// Increment, and its name is no column's.
void read_units(const std::vector<std::string_view>& cells, Layout& layout);

/// Takes a step, a start and codes for missing values from lines such as "Sample rate: 2 kHz".
void read_declarations(std::string_view head, Layout& layout);

/// Names that the last comment lines set above the cells of a row among blanks; otherwise empty.
std::vector<std::string> aligned_names(std::string_view head, std::string_view row, Index columns);

}  // namespace io
