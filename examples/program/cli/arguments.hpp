#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include <saltus/automatic/live/alert.hpp>

#include "app/joint.hpp"

namespace cli {

struct Arguments {
  std::string command;

  std::string file;
  io::Dialect dialect;
  io::Selection selection;

  app::Model model;  ///< The model file, if any, overridden by the flags.
  std::string model_file;
  bool joint = false;
  app::NamedJointModel joint_model;  ///< If the model file is one.

  app::Settings settings{.check = true};
  io::Index upsample = 0;
  std::string at_file;
  std::optional<io::Index> lag;

  io::Index samples = 0;
  double step = 1;

  int port = 0;

  double false_alerts = saltus::WatchOptions{}.false_alerts;
  std::string history, state;
  bool as_json = false;

  std::string output = "-", plot, report, events, segments;
  std::string rank;  ///< What orders the list of events, if not their traces and times.
  io::Index forecast = 0;
  std::vector<std::string> interventions;  ///< Their times, as they were spelt.
};

/// Returns nothing, and sets `status`, if the command line asked for help or was wrong.
std::optional<Arguments> parse_arguments(int argc, char** argv, int& status);

}  // namespace cli
