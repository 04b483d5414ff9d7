#pragma once

#include <string>
#include <string_view>

#include "io/binary.hpp"

namespace io {

bool is_npy(std::string_view bytes);

/// A NumPy array of one or two dimensions, or a list of records. Pickled objects are refused, never
/// run.
Array parse_npy(std::string_view bytes, Notes& notes);

/// The start of a file of `rows` rows of native doubles, which follow it row by row. A plain array
/// has no names, so a simulation's time, value and truth are marked by a blank in the header.
std::string npy_header(Index rows, Index columns, bool is_simulation = false);

}  // namespace io
