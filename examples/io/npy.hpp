#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "io/text.hpp"

namespace io {

/// A NumPy array of one or two dimensions, or a list of records with numeric fields.
struct NpyArray {
  Index columns = 1;
  std::vector<std::string> names;  ///< Only for records.
  std::vector<double> values;      ///< Row by row.
};

bool is_npy(std::string_view bytes);

/// Reads floats and integers of either byte order. Pickled objects are refused, never run.
NpyArray parse_npy(std::string_view bytes);

/// The start of a file of `rows` rows of native doubles, which follow it row by row.
std::string npy_header(Index rows, Index columns);

}  // namespace io
