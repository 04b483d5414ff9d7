#include "cli/event_list.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "cli/spelt_times.hpp"
#include "io/csv.hpp"
#include "io/numbers.hpp"

namespace cli {
namespace {

bool has_percent(const Outcome& outcome) {
  return std::ranges::any_of(outcome.estimate.events,
                             [](const app::Event& event) { return !std::isnan(event.percent); });
}

class EventList {
 public:
  /// `percent` stands before the columns of a joint list for a model that multiplies, and otherwise
  /// after them all.
  EventList(const std::vector<Outcome>& outcomes, bool has_column, bool is_joint)
      : has_column_(has_column),
        has_first_percent_(std::ranges::any_of(outcomes,
                                               [&](const Outcome& one) {
                                                 return one.estimate.fit.model.noise.multiplies ==
                                                            true &&
                                                        (!is_joint || has_percent(one));
                                               })),
        has_last_percent_(!has_first_percent_ && std::ranges::any_of(outcomes, has_percent)),
        has_label_(outcomes[0].source.data->roles.label.has_value()),
        text_(io::concatenate("time,earliest,latest,size,probability", has_column ? ",column" : "",
                              ",kind,size_sd,end", has_first_percent_ ? ",percent" : "",
                              is_joint ? ",event,moved" : "", ",prominence",
                              has_last_percent_ ? ",percent" : "",
                              has_label_ ? ",label\n" : "\n")) {}

  /// `joint` are the cells of a joint list's own columns.
  void add(const app::Event& event, double probability, const Source& source,
           const std::string& joint = "") {
    const SpeltTimes& times = times_.try_emplace(source.data, *source.data).first->second;
    for (const double time : {event.time, event.earliest, event.latest})
      times.append(text_, time), text_ += ',';
    io::append_number(text_, event.size);
    io::append_number(text_ += ',', probability);
    if (has_column_) io::append_cell(text_ += ',', source.name());
    io::append_number(text_ += io::concatenate(",", saltus::name_of(event.kind), ","),
                      event.size_sd);
    times.append(text_ += ',', event.end);
    if (has_first_percent_) io::append_number(text_ += ',', event.percent);
    io::append_number(text_ += joint + ',', event.prominence);
    if (has_last_percent_) io::append_number(text_ += ',', event.percent);
    if (has_label_) io::append_cell(text_ += ',', times.label(event.time));
    text_ += '\n';
  }

  std::string text() && { return std::move(text_); }

 private:
  bool has_column_, has_first_percent_, has_last_percent_, has_label_;
  std::string text_;
  std::map<const io::Recording*, SpeltTimes> times_;
};

/// An event's places: of its trace, and among that trace's.
using Place = std::pair<std::size_t, std::size_t>;

/// The largest first, unless the `rank` is empty.
std::vector<Place> ranked(const std::vector<Outcome>& outcomes, const std::string& rank) {
  static const std::map<std::string, double app::Event::*> members{
      {"prominence", &app::Event::prominence},
      {"size", &app::Event::size},
      {"percent", &app::Event::percent}};
  std::vector<Place> places;
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    for (std::size_t e = 0; e < outcomes[k].estimate.events.size(); ++e) places.emplace_back(k, e);
  }
  if (rank.empty()) return places;
  std::ranges::stable_sort(places, {}, [&, member = members.at(rank)](const Place& place) {
    return -std::fmax(std::abs(outcomes[place.first].estimate.events[place.second].*member), 0);
  });
  return places;
}

}  // namespace

std::string event_list(const Arguments& arguments, const std::vector<Outcome>& outcomes) {
  EventList list(outcomes, names_traces(arguments, outcomes.size()), false);
  for (const auto& [k, e] : ranked(outcomes, arguments.rank)) {
    const app::Event& event = outcomes[k].estimate.events[e];
    list.add(event, event.probability, outcomes[k].source);
  }
  return std::move(list).text();
}

std::string event_list(const std::vector<Outcome>& channels,
                       const std::vector<saltus::JointEvent>& events) {
  EventList list(channels, true, true);
  for (std::size_t e = 0; e < events.size(); ++e) {
    for (const saltus::ChannelMove& move : events[e].moves) {
      std::string joint = io::concatenate(",", e + 1, ",");
      io::append_number(joint, move.probability);
      list.add(move, events[e].probability, channels[move.channel].source, joint);
    }
  }
  return std::move(list).text();
}

void keep_most(std::vector<Outcome>& outcomes, std::size_t most, const std::string& rank) {
  std::vector<Place> places = ranked(outcomes, rank.empty() ? "prominence" : rank);
  places.resize(std::min(places.size(), most));
  std::ranges::sort(places);
  std::vector<std::vector<app::Event>> kept(outcomes.size());
  for (const auto& [k, e] : places) kept[k].push_back(outcomes[k].estimate.events[e]);
  for (std::size_t k = 0; k < outcomes.size(); ++k)
    outcomes[k].estimate.events = std::move(kept[k]);
}

}  // namespace cli
