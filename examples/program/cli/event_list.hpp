#pragma once

#include <string>
#include <vector>

#include "cli/outcome.hpp"

/// The CSV text of --events.
namespace cli {

/// Trace by trace, or else by --rank.
std::string event_list(const Arguments& arguments, const std::vector<Outcome>& outcomes);

/// Event by event, with a row for each column that moves.
std::string event_list(const std::vector<Outcome>& channels,
                       const std::vector<saltus::JointEvent>& events);

/// Leaves so many events in all the traces together: the first by `rank`.
void keep_most(std::vector<Outcome>& outcomes, std::size_t most, const std::string& rank);

}  // namespace cli
