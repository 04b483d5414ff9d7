#pragma once

#include <map>
#include <memory>
#include <string>

#include "cli/input.hpp"
#include "cli/output_times.hpp"

namespace cli {

/// All that is known of one trace.
struct Outcome {
  Source source;
  std::shared_ptr<const OutputTimes> times;
  app::Estimate estimate{};
  std::map<std::string, double> seconds{};
};

}  // namespace cli
