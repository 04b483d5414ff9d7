#pragma once

#include <optional>
#include <string>

#include "io/layout.hpp"

namespace io {

/// Turns JSON lines, or an array of flat records, into rows with a column for each key. Other JSON
/// is refused, and the result is empty for text that is not JSON.
std::optional<Layout> json_layout(std::string& text, char decimal_mark);

}  // namespace io
