#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <string>
#include <vector>

#include <saltus/automatic/model.hpp>
#include <saltus/detail/sum/samples.hpp>
#include <saltus/estimators/event.hpp>

/// What `denoise` does to a list of events, because a chosen model is never quite the truth.
namespace saltus::detail {

/// Whether jumps are so frequent, and so few of them clear, that they are the model's way of
/// following a background. Frequent is just under the most that is allowed beside other parts.
inline bool is_crowded(const Model& model, const std::vector<Event>& events,
                       const Samples& samples) {
  constexpr double frequent = 0.04;  // a step's chance of a jump; `most_rate` gives 0.049
  // These are choices.
  constexpr double restless = 0.8;  // a chance at which even clear jumps are the background
  constexpr double clear_sds = 5;
  constexpr double least_clear_share = 0.4;  // of the jumps that the model expects
  const auto clear = std::ranges::count_if(
      events, [](const Event& event) { return std::abs(event.size) > clear_sds * event.size_sd; });
  const double chance = -std::expm1(-*model.law.rate * samples.typical_step());
  return chance > frequent &&
         (chance > restless || double(clear) < least_clear_share * chance * double(samples.size()));
}

/// The values' changes from one sample to the next, near a time.
class Surroundings {
 public:
  Surroundings(const Samples& samples, const std::vector<double>& times, const Event& event) {
    const Index begin = std::ranges::lower_bound(times, event.earliest) - times.begin();
    const Index end = std::ranges::lower_bound(times, event.latest) - times.begin();
    const auto change = [&](Index i) { return samples[i].value - samples[i - 1].value; };
    length_ = double(std::max<Index>(end - begin, 1));
    for (Index i = std::max<Index>(1, begin + 1 - reach); i <= begin; ++i)
      before_.push_back(change(i));
    for (Index i = end + 1; i <= std::min(end + reach, samples.size() - 1); ++i)
      after_.push_back(change(i));
  }

  /// The steps that the event may cover.
  [[nodiscard]] double length() const { return length_; }

  /// The robust sd of the changes on the calmer side.
  [[nodiscard]] double roughness() const {
    const auto of = [](const std::vector<double>& side) {
      return std::ssize(side) < least_side ? infinity : robust_sd(side);
    };
    return std::min(of(before_), of(after_));
  }

  /// The change that is kept up from sample to sample, on both sides.
  [[nodiscard]] double trend() const {
    if (std::ssize(before_) + std::ssize(after_) < reach) return 0;
    std::vector<double> all = before_;
    all.insert(all.end(), after_.begin(), after_.end());
    return std::abs(median(std::move(all)));
  }

 private:
  static constexpr Index reach = 30;              // gives a robust sd to 20 %
  static constexpr Index least_side = reach / 3;  // and this to about 35 %

  std::vector<double> before_, after_;
  double length_;
};

/// Correlated noise takes up part of a transition that a filter has spread, so a large one is timed
/// by the data themselves: at the first sample past the middle of the levels on either side.
inline void time_by_crossing(Event& event, const Samples& samples,
                             const std::vector<double>& times) {
  constexpr Index margin = 4;       // by which the data's transition may outlast the model's
  constexpr Index reach = 12;       // of each level
  constexpr double least_rise = 4;  // sds of a level, whose noise then seldom reaches the middle
  const Index first = std::ranges::lower_bound(times, event.earliest) - times.begin() - margin;
  const Index last = std::ranges::lower_bound(times, event.latest) - times.begin() + margin;
  if (event.kind != EventKind::step || last - first < 2 * margin + 2 || first < reach ||
      last + reach >= samples.size())
    return;
  std::vector<double> before;
  std::vector<double> after;
  for (Index k = 0; k < reach; ++k)
    before.push_back(samples[first - k].value), after.push_back(samples[last + k].value);
  const double rise = median(after) - median(before);
  if (std::abs(rise - event.size) > std::abs(event.size) / 2 ||
      std::abs(rise) < least_rise * std::max(robust_sd(before), robust_sd(after)))
    return;
  const double middle = median(before) + rise / 2;
  Index crossing = first + 1;
  for (Index i = first + 1; i < last; ++i)
    crossing += Index((samples[i].value - middle) * rise < 0);
  event.time = times[crossing];
  event.earliest = std::min(event.earliest, times[crossing - 1]);
  event.latest = std::max(event.latest, event.time);
}

/// Joins excursions, and removes the events that the data near them do not bear out. Each removal
/// is noted. The thresholds were set on simulated backgrounds, where they cost no true step, and
/// on the real series of docs/real-data.md.
class EventReview {
 public:
  /// With `keep_small`, nothing is left out for its size alone.
  EventReview(const Samples& samples, bool keep_small, bool has_one_level,
              std::vector<std::string>& notes)
      : samples_(samples),
        times_(samples.column(&Sample::time)),
        keep_small_(keep_small),
        has_one_level_(has_one_level),
        notes_(notes) {
    std::vector<double> changes;
    for (Index i = 1; i < samples.size(); ++i)
      changes.push_back(samples[i].value - samples[i - 1].value);
    roughness_ = changes.empty() ? 0 : robust_sd(std::move(changes));
  }

  void apply(std::vector<Event>& events) {
    join_excursions(events);
    drop_bends(events);
    drop(events, "their sizes are within three sds of 0, given how rough the data are there",
         [this](const Event& event) { return is_doubtful(event); });
    if (keep_small_) return;
    drop(events,
         "they are hardly larger than the trend's own change in a step; a least size of 0 lists "
         "them",
         [this](const Event& event) {
           return event.kind != EventKind::kink &&
                  std::abs(event.size) <
                      least_over_trend * Surroundings(samples_, times_, event).trend();
         });
    // Where brief excursions are common, as a channel's flickers are, they are the signal.
    const auto is_burst = [this](const Event& event) { return this->is_burst(event); };
    constexpr Index one_in = 3;  // common is more than this share of the events, rounded up
    if (one_in * std::ranges::count_if(events, is_burst) <= std::ssize(events) + (one_in - 1))
      drop(events, "they look like bursts of outliers; a least size of 0 lists them", is_burst);
  }

 private:
  /// In the trend's changes over a step: a jump of 1 would be the trend itself.
  static constexpr double least_over_trend = 1.5;

  template <std::predicate<const Event&> Test>
  void drop(std::vector<Event>& events, const char* reason, const Test& test) const {
    const auto count = std::erase_if(events, test);
    if (count > 0)
      notes_.push_back(concatenate("likely jumps left out: ", count, ", because ", reason));
  }

  /// Steps that are undone within a few samples become one shock, as large as the farthest they
  /// go. Its window is that of the whole excursion.
  void join_excursions(std::vector<Event>& events) {
    // Ten steps are too short to show a level of their own. The half allows for uneven times.
    constexpr double longest_steps = 10.5;
    constexpr double undone_ratio = 3;  // of the farthest that they go to what is left
    const double longest = longest_steps * samples_.typical_step();
    std::vector<Event> joined;
    for (std::size_t first = 0; first < events.size(); ++first) {
      Event shock = joined.emplace_back(events[first]);
      double total = 0;
      double variance = 0;
      for (std::size_t k = first; k < events.size() && events[k].kind == EventKind::step &&
                                  events[k].time - shock.time < longest;
           ++k) {
        total += events[k].size;
        variance += square(events[k].size_sd);
        if (std::abs(total) >= std::abs(shock.size))
          shock.size = total, shock.size_sd = std::sqrt(variance);
        if (std::abs(total) > std::abs(shock.size) / undone_ratio) continue;
        shock.kind = EventKind::shock;
        shock.window_end = events[k].window_end;
        joined.back() = shock;
        returns_.emplace(shock.time, events[k].time);
        first = k;
        break;
      }
    }
    events = std::move(joined);
  }

  /// A smooth bend is fitted as a row of kinks of one sign, each a few times as far from the next
  /// as its place is uncertain. True kinks are seldom so, and stay unless most are.
  void drop_bends(std::vector<Event>& events) const {
    constexpr double row_spacing = 2.5;  // in the sum of two neighbours' intervals of time
    std::set<double> in_rows;
    Index kinks = 0;
    for (const Event* last = nullptr; const Event& event : events) {
      if (event.kind != EventKind::kink) continue;
      ++kinks;
      if (last != nullptr && last->size * event.size > 0 &&
          event.time - last->time <
              row_spacing * (event.latest - event.earliest + last->latest - last->earliest))
        in_rows.insert({last->time, event.time});
      last = &event;
    }
    if (2 * std::ssize(in_rows) > kinks)
      drop(events, "most of the kinks follow smooth bends",
           [](const Event& event) { return event.kind == EventKind::kink; });
  }

  /// If the model has one noise level, then where the data are plainly rougher than usual, by three
  /// times the error of that estimate, an event must stand out from the changes around it.
  [[nodiscard]] bool is_doubtful(const Event& event) const {
    constexpr double rough_ratio = 1.6;    // 1 + 3 × 20 %
    constexpr double significant_sds = 3;  // chance exceeds it once in 370
    const Surroundings surroundings(samples_, times_, event);
    const bool is_rough = has_one_level_ && std::isfinite(surroundings.roughness()) &&
                          surroundings.roughness() > rough_ratio * roughness_;
    const double span = event.kind == EventKind::kink ? samples_.typical_step() : 1;
    return !(std::abs(event.size) > significant_sds * event.size_sd) ||
           (is_rough && std::abs(event.size) * span < significant_sds * surroundings.roughness() *
                                                          std::sqrt(surroundings.length()));
  }

  /// An excursion of a few samples that goes no further than outliers commonly do.
  [[nodiscard]] bool is_burst(const Event& event) const {
    constexpr double longest_steps = 5.5;  // five, and a half for uneven times
    constexpr double largest_size = 6;     // sds of a change, or 8.5 of white noise
    const auto back = returns_.find(event.time);
    return back != returns_.end() &&
           back->second - event.time < longest_steps * samples_.typical_step() &&
           std::abs(event.size) < largest_size * roughness_;
  }

  const Samples& samples_;
  std::vector<double> times_;
  bool keep_small_, has_one_level_;
  std::vector<std::string>& notes_;
  double roughness_;                  // the robust sd of all the changes
  std::map<double, double> returns_;  // when each excursion ends, by its time
};

}  // namespace saltus::detail
