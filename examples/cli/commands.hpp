#pragma once

#include <string>
#include <vector>

#include "cli/arguments.hpp"
#include "io/csv.hpp"
#include "io/files.hpp"

namespace cli {

void denoise(const Arguments& arguments);
void fit(const Arguments& arguments);
void simulate(const Arguments& arguments);

io::Recording read_input(const Arguments& arguments);

/// The user's model, with the unit of the data's times.
app::Model model_for(const Arguments& arguments, const io::Recording& data);

inline bool wants_npy(const Arguments& arguments) {
  return io::lower_case(arguments.output).ends_with(".npy");
}

/// Writes tables with the same columns, one below the other, as CSV or as one .npy array.
void write_tables(const Arguments& arguments,
                  const std::vector<std::vector<io::OutputColumn>>& tables, io::OutputFile& file);

}  // namespace cli
