#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "io/records.hpp"

namespace io {

/// How a text table is laid out, as its first lines show.
struct Layout {
  char delimiter = ',';
  Index columns = 0;
  Index first_data_line = 1;
  std::vector<std::string> names;  ///< Empty if there is no header.
};

/// `delimiter` is 0 to detect it. A decimal comma, if it is known, is no delimiter of integers.
Layout detect_layout(std::string_view text, char delimiter, char decimal_mark, Notes& notes);

/// Whether the text has come as far as a line with a number, under any delimiter if that is 0.
bool has_rows(std::string_view text, char delimiter);

}  // namespace io
