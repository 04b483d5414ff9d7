#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "io/layout.hpp"

/// Text formats whose headers state their layout: LAS 1.2 and 2.0, LabVIEW's, Axon's and JSON. An
/// adapter only reads that header; the rows are then read as any table's.
namespace io {

bool has_instrument_format(std::string_view text);

/// Empty for a plain table. It may rewrite the rows, but keeps each on its line.
std::optional<Layout> instrument_layout(std::string& text, char decimal_mark);

}  // namespace io
