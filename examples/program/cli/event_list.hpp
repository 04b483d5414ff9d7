#pragma once

#include <string>
#include <vector>

#include "app/joint.hpp"

/// The CSV text of --events.
namespace cli {

/// Trace by trace.
std::string event_list(const io::Recording& data,
                       const std::vector<const app::Estimate*>& estimates);

/// Event by event, with a row for each column that moves.
std::string event_list(const io::Recording& data, const std::vector<const app::Estimate*>& channels,
                       const std::vector<saltus::JointEvent>& events);

}  // namespace cli
