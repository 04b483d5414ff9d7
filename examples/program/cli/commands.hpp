#pragma once

#include <string>
#include <vector>

#include "app/model_file.hpp"
#include "cli/arguments.hpp"
#include "io/csv.hpp"
#include "io/files.hpp"

namespace cli {

void denoise(const Arguments& arguments);
void denoise_live(const Arguments& arguments);
void explore(const Arguments& arguments);
void fit(const Arguments& arguments);
void simulate(const Arguments& arguments);
void watch(const Arguments& arguments);

/// A list of the reports with their `names`; or without those, the only one.
app::Json by_column(std::vector<app::Json> reports, const std::vector<std::string>& names);

inline bool wants_npy(const Arguments& arguments) {
  return io::lower_case(arguments.output).ends_with(".npy");
}

/// Writes tables with the same columns, one below the other, as CSV or as one .npy array.
void write_tables(const Arguments& arguments,
                  const std::vector<std::vector<io::OutputColumn>>& tables, io::OutputFile& file);

}  // namespace cli
