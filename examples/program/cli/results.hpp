#pragma once

#include <vector>

#include "cli/outcome.hpp"
#include "io/files.hpp"

namespace cli {

/// The rows of the output. Several traces go one below the other, with a column that names them.
void write_results(const Arguments& arguments, std::vector<Outcome>& outcomes,
                   io::OutputFile& file);

}  // namespace cli
