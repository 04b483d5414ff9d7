// A libFuzzer target for everything that parses a user's bytes. Refusing is fine; any other
// exception, a crash or a sanitizer report is a finding.
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <sstream>
#include <stdexcept>

#include "app/model_file.hpp"
#include "io/row_stream.hpp"

namespace fuzz {

void read_table(const std::string& bytes, unsigned choice) {
  io::Dialect dialect{.date_order = io::DateOrder(choice % 4)};
  if (choice / 32 == 4) dialect.clock = io::ClockRule::unwrap;
  if (choice / 32 == 5) dialect.time_zone = "Europe/Rome";
  if (choice / 32 == 6) dialect.skip = 1, dialect.missing = {"x", "1"};
  if (choice / 32 == 7) dialect.header = choice % 3;
  const io::Recording data = io::read_recording(
      bytes, dialect, {.values = {choice % 8 < 4 ? "all" : "2"}, .pool = choice % 16 >= 8});
  for (const double time : data.times.values) {
    if (!std::isfinite(time) || data.times.axis.format(time).empty()) std::abort();
  }
  if (data.traces.empty() || data.traces[0].values.size() != data.times.values.size()) std::abort();
  io::read_time_list(bytes, data);
}

void read_stream(const std::string& bytes) {
  std::istringstream input(bytes);
  io::RowStream rows(input, {}, {}, "");
  while (rows.next()) {
  }
}

}  // namespace fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) try {
  if (size == 0) return 0;
  const std::string bytes(data + 1, data + size);
  if (data[0] % 32 == 31) {
    app::to_json(app::model_from_json(app::parse_json(bytes)).settled());
  } else if (data[0] % 32 == 30) {
    fuzz::read_stream(bytes);
  } else {
    fuzz::read_table(bytes, data[0]);
  }
  return 0;
} catch (const std::invalid_argument&) {
  return 0;
}
