#include "cli/event_list.hpp"

#include <algorithm>
#include <cmath>

#include "cli/spelt_times.hpp"
#include "io/csv.hpp"
#include "io/numbers.hpp"

namespace cli {
namespace {

class EventList {
 public:
  struct Columns {
    bool column, percent, event;
    bool last_percent;  ///< Where it is not in its first place, which is for a model that
                        ///< multiplies.
  };

  EventList(const io::Recording& data, Columns columns)
      : data_(data),
        columns_(columns),
        times_(data),
        text_(io::concatenate("time,earliest,latest,size,probability",
                              columns.column ? ",column" : "", ",kind,size_sd,end",
                              columns.percent ? ",percent" : "",
                              columns.event ? ",event,moved" : "", ",prominence",
                              columns.last_percent ? ",percent\n" : "\n")) {}

  /// Its row, but for the columns of a joint list and the last.
  std::string& add(const app::Event& event, double probability, std::size_t trace) {
    for (const double time : {event.time, event.earliest, event.latest})
      times_.append(text_, time), text_ += ',';
    io::append_number(text_, event.size);
    io::append_number(text_ += ',', probability);
    if (columns_.column) io::append_cell(text_ += ',', data_.traces[trace].name);
    io::append_number(text_ += io::concatenate(",", saltus::name_of(event.kind), ","),
                      event.size_sd);
    text_ += ',';
    times_.append(text_, event.end);
    if (columns_.percent) io::append_number(text_ += ',', event.percent);
    return text_;
  }

  void end_row(const app::Event& event) {
    io::append_number(text_ += ',', event.prominence);
    if (columns_.last_percent) io::append_number(text_ += ',', event.percent);
    text_ += '\n';
  }

  std::string text() && { return std::move(text_); }

 private:
  const io::Recording& data_;
  Columns columns_;
  SpeltTimes times_;
  std::string text_;
};

bool multiplies(const app::Estimate& estimate) {
  return estimate.fit.model.noise.multiplies == true;
}

bool has_percent(const app::Estimate& estimate) {
  return std::ranges::any_of(estimate.events,
                             [](const app::Event& event) { return !std::isnan(event.percent); });
}

/// Whether `percent` stands before the columns of a joint list, and whether after them all.
EventList::Columns columns_for(const std::vector<const app::Estimate*>& estimates, bool is_joint) {
  const bool is_first = std::ranges::any_of(estimates, [&](const app::Estimate* one) {
    return multiplies(*one) && (!is_joint || has_percent(*one));
  });
  const bool is_given =
      std::ranges::any_of(estimates, [](const app::Estimate* one) { return has_percent(*one); });
  return {is_joint || estimates.size() > 1, is_first, is_joint, is_given && !is_first};
}

}  // namespace

std::string event_list(const io::Recording& data,
                       const std::vector<const app::Estimate*>& estimates) {
  EventList list(data, columns_for(estimates, false));
  for (std::size_t k = 0; k < estimates.size(); ++k) {
    for (const app::Event& event : estimates[k]->events)
      list.add(event, event.probability, k), list.end_row(event);
  }
  return std::move(list).text();
}

std::string event_list(const io::Recording& data, const std::vector<const app::Estimate*>& channels,
                       const std::vector<saltus::JointEvent>& events) {
  EventList list(data, columns_for(channels, true));
  for (std::size_t e = 0; e < events.size(); ++e) {
    for (const saltus::ChannelMove& move : events[e].moves) {
      std::string& text = list.add(move, events[e].probability, move.channel) +=
          io::concatenate(",", e + 1, ",");
      io::append_number(text, move.probability);
      list.end_row(move);
    }
  }
  return std::move(list).text();
}

}  // namespace cli
