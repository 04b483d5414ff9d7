#pragma once

#include <chrono>
#include <string>

#include "app/joint.hpp"
#include "io/groups.hpp"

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

void summarise(const std::string& file, const io::Groups& groups);
void summarise(const app::ModelFit& fitted);
/// Each line begins with the `lead`.
void summarise(const io::Recording& data, const std::vector<saltus::Effect>& effects,
               const std::string& lead);

/// An event, with the name of its trace if that is to be told.
struct ToldEvent {
  const app::Event* event;
  const io::Recording* data;
  std::string name{};
};

/// Counts them, and names the few most prominent.
void summarise(std::vector<ToldEvent> events);
void summarise(const io::Recording& data, const app::JointEstimate& joint);

inline const char* noun_for(const io::Recording& data) {
  return data.roles.by ? "trace " : "column ";
}

/// Names the trace that the next lines are about.
void introduce(const io::Recording& data, const std::string& name);

}  // namespace cli
