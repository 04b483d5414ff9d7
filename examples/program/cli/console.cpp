#include "cli/console.hpp"

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <iostream>
#include <utility>

#include "io/numbers.hpp"

namespace cli {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

bool on_terminal() { return isatty(STDERR_FILENO) == 1; }

constexpr std::string_view clear_line = "\r\033[K";

std::string measured(double size, double sd, double percent = std::nan("")) {
  return io::concatenate(io::rounded(size, 3), " ± ", io::rounded(sd, 2),
                         std::isnan(percent) ? "" : " (" + io::rounded(percent, 3) + " %)");
}

}  // namespace

double Stopwatch::lap() {
  const Clock::time_point before = std::exchange(start_, Clock::now());
  return std::chrono::duration<double>(start_ - before).count();
}

app::Progress progress_bar() {
  if (!on_terminal()) return {};
  return [due = Clock::now() + 300ms](const std::string& stage, double fraction) mutable {
    if (Clock::now() < due) return;
    due = Clock::now() + 100ms;
    const auto filled = std::size_t(30 * std::clamp(fraction, 0.0, 1.0));
    std::cerr << io::concatenate(clear_line, "[", std::string(filled, '#'),
                                 std::string(30 - filled, '.'), "] ", int(100 * fraction), "% ",
                                 stage);
  };
}

void say(const std::string& line) {
  std::cerr << io::concatenate(on_terminal() ? clear_line : "", line, "\n");
}

void summarise(const std::string& file, const io::Recording& data) {
  std::vector<std::string> names;
  io::Index missing = 0;
  for (const io::Trace& trace : data.traces) {
    if (names.size() < 8) names.push_back(io::with_unit(io::in_quotes(trace.name), trace.unit));
    missing += std::ranges::count_if(trace.values, [](double value) { return std::isnan(value); });
  }
  const std::string& unit = data.times.axis.unit;
  std::string times = ", at unit steps";
  if (data.roles.time) times = ", at the times in " + io::in_quotes(data.time_name());
  if (data.sampling)
    times = io::concatenate(", at the header's steps of ", io::rounded(data.sampling->step, 7),
                            " from ", io::rounded(data.sampling->start, 7));
  say(io::concatenate(
      file == "-" ? "standard input" : io::in_quotes(file), ": ", data.table.rows(), " rows of ",
      io::joined(names), missing > 0 ? io::concatenate(" (", missing, " missing)") : "",
      io::with_unit(times, data.time_unit()), unit.empty() ? "" : ", counted in " + unit));
  for (const std::string& note : data.notes) say("note: " + note);
  for (const std::string& warning : data.warnings) say("warning: " + warning);
}

void introduce(const io::Recording& data, std::size_t trace) {
  if (data.traces.size() > 1) say("column " + io::in_quotes(data.traces[trace].name) + ":");
}

void summarise(const app::ModelFit& fitted) {
  if (app::has_parts(fitted.model) || !fitted.candidates.empty())
    say("signal: " + saltus::describe_parts(fitted.model));
  say("model: " + saltus::describe(fitted.model));
  if (!fitted.fitted.empty()) {
    say(io::concatenate(
        "fitted: ", io::joined(fitted.fitted),
        fitted.candidates.empty()
            ? ""
            : io::concatenate("; the best of ", fitted.candidates.size(), " models"),
        "; log-likelihood ", io::rounded(fitted.log_likelihood, 7)));
  }
}

void summarise(const io::Recording& data, const std::vector<app::Event>& events,
               const std::vector<std::string>& columns) {
  constexpr std::size_t most_named = 3;
  say(io::concatenate("events: ", events.size(),
                      events.size() > most_named ? "; the most prominent are" : ""));
  std::vector<double> depths;
  depths.reserve(events.size());
  for (const app::Event& event : events) depths.push_back(-event.prominence);
  std::vector<io::Index> ranked = app::time_order(depths);
  ranked.resize(std::min(events.size(), most_named));
  for (const io::Index k : ranked) {
    const app::Event& event = events[k];
    std::string time;
    data.append_time(time,
                     std::ranges::find(data.times.values, event.time) - data.times.values.begin());
    say(io::concatenate("  a ", saltus::detail::is_of_trend(event) ? "" : "change of ",
                        saltus::name_of(event.kind), " of ", measured(event.size, event.size_sd),
                        columns.empty() ? "" : " in " + io::in_quotes(columns[k]), " at ", time,
                        ", of prominence ", io::rounded(event.prominence, 3)));
  }
}

void summarise(const io::Recording& data, const std::vector<saltus::Effect>& effects,
               const std::string& lead) {
  const auto [first, last] = std::ranges::minmax(data.times.values);
  const auto [name, unit] =
      saltus::detail::TimeWords(data.times.axis.unit).unit_within(last - first);
  for (const saltus::Effect& one : effects)
    say(io::concatenate(lead, "intervention at ", data.times.axis.format(one.time),
                        ": the level changes by ",
                        measured(one.level, one.level_sd, one.level_percent), ", and the slope by ",
                        measured(one.slope * unit, one.slope_sd * unit, one.slope_percent * unit),
                        " per ", name.empty() ? "unit of time" : name));
}

void summarise(const io::Recording& data, const app::JointEstimate& joint) {
  constexpr std::size_t most_told = 12;  // of the columns; the others only if they warn
  for (std::size_t k = 0; k < joint.channels.size(); ++k) {
    const app::Estimate& one = joint.channels[k];
    const std::string name = "column " + io::in_quotes(data.traces[k].name) + ": ";
    if (k < most_told && !one.description.empty()) say(name + one.description);
    if (k < most_told) summarise(data, one.effects, name);
    for (const std::string& note : one.notes) {
      if (k < most_told) say(io::concatenate("note: ", name, note));
    }
    for (const std::string& warning : one.warnings)
      say(io::concatenate("warning: ", name, warning));
  }
  if (joint.channels.size() > most_told)
    say(io::concatenate("and ", joint.channels.size() - most_told,
                        " more columns; --report has their models"));
  std::vector<std::string> surest;
  surest.reserve(joint.events.size());
  for (const saltus::JointEvent& event : joint.events)
    surest.push_back(
        data.traces[std::ranges::find(event.moves, event.size, &app::Event::size)->channel].name);
  summarise(data, {joint.events.begin(), joint.events.end()}, surest);
  for (const std::string& note : joint.notes) say("note: " + note);
}

}  // namespace cli
