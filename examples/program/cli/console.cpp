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

void summarise(const std::string& file, const io::Groups& groups) {
  const io::Recording& data = groups.all[0];
  std::vector<std::string> names;
  for (const io::Trace& trace : data.traces) {
    if (names.size() < 8) names.push_back(io::with_unit(io::in_quotes(trace.name), trace.unit));
  }
  io::Index rows = 0;
  io::Index missing = 0;
  for (const io::Recording& group : groups.all) {
    rows += group.table.rows();
    for (const io::Trace& trace : group.traces)
      missing +=
          std::ranges::count_if(trace.values, [](double value) { return std::isnan(value); });
  }
  const std::string& unit = data.times.axis.unit;
  std::string times = ", at unit steps";
  if (data.roles.time) times = ", at the times in " + io::in_quotes(data.time_name());
  if (data.sampling)
    times = io::concatenate(", at the header's steps of ", io::rounded(data.sampling->step, 7),
                            " from ", io::rounded(data.sampling->start, 7));
  say(io::concatenate(
      file == "-" ? "standard input" : io::in_quotes(file), ": ", rows, " rows of ",
      io::joined(names), missing > 0 ? io::concatenate(" (", missing, " missing)") : "",
      io::with_unit(times, data.time_unit()), unit.empty() ? "" : ", counted in " + unit,
      data.roles.by ? io::concatenate("; ", groups.all.size(), " traces by ",
                                      io::in_quotes(data.table.name(*data.roles.by)))
                    : ""));
  for (const io::Recording& group : groups.all) {
    const std::string lead =
        group.roles.by ? noun_for(group) + io::in_quotes(group.key) + ": " : "";
    for (const std::string& note : group.notes) say(io::concatenate("note: ", lead, note));
    for (const std::string& warning : group.warnings)
      say(io::concatenate("warning: ", lead, warning));
  }
  for (const std::string& note : groups.notes) say("note: " + note);
  for (const std::string& failure : groups.failures)
    say("warning: trace " + failure + "; it is left out");
}

void introduce(const io::Recording& data, const std::string& name) {
  say(noun_for(data) + io::in_quotes(name) + ":");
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
  const std::string& unit = fitted.model.time_unit;
  for (std::size_t state = 0; const saltus::LevelEstimate& one : fitted.levels) {
    say(io::concatenate("level ", state, ": ", io::rounded(one.value, 5), " ± ",
                        io::rounded(one.sd, 2), ", in ", io::rounded(100 * one.share, 3),
                        " % of the samples"));
    if (fitted.levels.size() == 1) break;
    say(io::concatenate("  mean dwell ", measured(one.mean_dwell, one.mean_dwell_sd),
                        unit.empty() ? "" : " " + unit, "; visits briefer than ",
                        io::rounded(one.briefest_dwell, 3), " are mostly missed"));
    std::vector<std::string> rates;
    for (std::size_t to = 0; to < one.rates.size(); ++to) {
      if (to != state)
        rates.push_back(io::concatenate(measured(one.rates[to], one.rate_sds[to]), " to ", to));
    }
    say("  rates: " + io::joined(rates));
    ++state;
  }
}

void summarise(std::vector<ToldEvent> events) {
  constexpr std::size_t most_named = 3;
  say(io::concatenate("events: ", events.size(),
                      events.size() > most_named ? "; the most prominent are" : ""));
  std::ranges::stable_sort(events, {}, [](const ToldEvent& one) { return -one.event->prominence; });
  events.resize(std::min(events.size(), most_named));
  for (const auto& [event, data, name] : events) {
    const io::Index row =
        std::ranges::find(data->times.values, event->time) - data->times.values.begin();
    std::string time;
    data->append_time(time, row);
    say(io::concatenate("  a ", saltus::detail::is_of_trend(*event) ? "" : "change of ",
                        saltus::name_of(event->kind), " of ", measured(event->size, event->size_sd),
                        name.empty() ? "" : " in " + io::in_quotes(name), " at ", time,
                        data->roles.label ? " (" + io::in_quotes(data->label(row)) + ")" : "",
                        ", of prominence ", io::rounded(event->prominence, 3)));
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
  std::vector<ToldEvent> surest;
  surest.reserve(joint.events.size());
  for (const saltus::JointEvent& event : joint.events)
    surest.push_back(
        {&event, &data,
         data.traces[std::ranges::find(event.moves, event.size, &app::Event::size)->channel].name});
  summarise(std::move(surest));
  for (const std::string& note : joint.notes) say("note: " + note);
}

}  // namespace cli
