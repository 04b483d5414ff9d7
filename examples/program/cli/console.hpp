#pragma once

#include <chrono>
#include <string>

#include "app/joint.hpp"

/// What the command line tells people, on standard error.
namespace cli {

class Stopwatch {
 public:
  /// The seconds since the previous lap.
  double lap();

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// A progress bar that appears after a moment; empty unless standard error is a terminal.
app::Progress progress_bar();

/// Prints a line, in place of any progress bar.
void say(const std::string& line);

void summarise(const std::string& file, const io::Recording& data);
void summarise(const app::ModelFit& fitted);
/// Each line begins with the `lead`.
void summarise(const io::Recording& data, const std::vector<saltus::Effect>& effects,
               const std::string& lead);

/// Counts them, and names the few most prominent, each with its column if they have one.
void summarise(const io::Recording& data, const std::vector<app::Event>& events,
               const std::vector<std::string>& columns = {});
void summarise(const io::Recording& data, const app::JointEstimate& joint);

/// Names the trace that the next lines are about, if there are several.
void introduce(const io::Recording& data, std::size_t trace);

}  // namespace cli
