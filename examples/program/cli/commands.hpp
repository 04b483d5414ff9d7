#pragma once

#include <functional>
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

io::Recording read_input(const Arguments& arguments);

/// The user's model, with the unit of the data's times.
app::Model model_for(const Arguments& arguments, const io::Recording& data);

using TraceWork = std::function<void(std::size_t trace, int threads, const app::Progress&)>;

/// Does the work for every trace. The threads asked for share several traces, or work on one.
void for_each_trace(const Arguments& arguments, const io::Recording& data, const TraceWork& work);

/// One trace's report, or a list of several.
app::Json by_column(const io::Recording& data, std::vector<app::Json> reports);

inline bool wants_npy(const Arguments& arguments) {
  return io::lower_case(arguments.output).ends_with(".npy");
}

/// Writes tables with the same columns, one below the other, as CSV or as one .npy array.
void write_tables(const Arguments& arguments,
                  const std::vector<std::vector<io::OutputColumn>>& tables, io::OutputFile& file);

}  // namespace cli
