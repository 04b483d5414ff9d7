#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "io/text.hpp"

namespace io {

using Sink = std::function<void(std::string_view)>;

/// Appends a user's text as one cell. Text that a spreadsheet would run as a formula gets a
/// leading apostrophe; a negative number does not.
void append_cell(std::string& line, std::string_view text);

/// A column of results: numbers, and for CSV optionally the text to write in their place.
struct OutputColumn {
  std::string name;
  std::span<const double> numbers{};
  std::function<void(std::string&, Index)> text{};
};

void write_csv_header(const std::vector<OutputColumn>& columns, const Sink& sink);
void append_csv_rows(std::string& text, const std::vector<OutputColumn>& columns, Index first,
                     Index end);
void append_npy_rows(std::string& bytes, const std::vector<OutputColumn>& columns, Index first,
                     Index end);

}  // namespace io
