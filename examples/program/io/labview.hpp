#pragma once

#include <optional>
#include <string>

#include "io/layout.hpp"

namespace io {

/// Leaves only the rows in the text, each on its line and with its times.
std::optional<Layout> labview_layout(std::string& text);

}  // namespace io
