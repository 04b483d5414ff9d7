#pragma once

#include <string>
#include <vector>

#include "io/traces.hpp"

namespace io {

/// A file as one recording, or as one for each text in the column `Selection::by`.
struct Groups {
  std::vector<Recording> all;  ///< In the order of their first rows. They count time in one unit.
  Notes notes{};               ///< Of a file that is split, as a whole;
  Notes failures{};            ///< and why any of its groups could not be read.
};

/// It refuses a file of which no group can be read.
Groups read_groups(std::string bytes, const Dialect& dialect, const Selection& selection,
                   const std::string& time_unit = "");

}  // namespace io
