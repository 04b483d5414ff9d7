#include "io/clock.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

namespace io {
namespace {

constexpr double seconds_per_hour = 3600;
constexpr std::string_view clock_flags =
    "; --clock unwrap lays the runs end to end, and --clock sort puts the rows in order of their "
    "times, with equal ones as repeats";

/// The periods of binary counters, in their ticks or in seconds, and of the usual cycles of time.
std::vector<double> counter_periods() {
  std::vector<double> periods{24, 1440, seconds_per_day, 1e3 * seconds_per_day,
                              7 * seconds_per_day};
  for (const int bits : {8, 10, 12, 15, 16, 24, 31, 32}) periods.push_back(std::ldexp(1, bits));
  for (const double tick : {1e-3, 1e-6}) periods.push_back(tick * std::ldexp(1, 32));
  periods.push_back(1e-3 * std::ldexp(1, 16));
  return periods;
}

/// Works on the times oldest first, whichever way the table runs.
class ClockReader {
 public:
  ClockReader(const Table& table, Index column, Times& times, Notes& notes, Notes& warnings)
      : table_(table),
        column_(column),
        times_(times),
        t_(times.values),
        notes_(notes),
        warnings_(warnings) {
    const auto rises = std::ssize(steps());
    is_reversed_ = std::ssize(falls()) > rises;
    if (is_reversed_) std::ranges::reverse(t_);
    std::vector<double> all = steps();
    if (all.empty()) return;
    std::ranges::nth_element(all, all.begin() + (std::ssize(all) - 1) / 2);
    step_ = all[(all.size() - 1) / 2];
  }

  void settle(ClockRule rule) && {
    unfold();
    if (rule != ClockRule::sort && step_ > 0) {
      if (!unwrap_period() && rule == ClockRule::detect) unwrap_summer_time();
      if (rule == ClockRule::unwrap) unwrap_all();
      if (rule == ClockRule::detect) review();
    }
    if (is_reversed_) std::ranges::reverse(t_);
  }

 private:
  /// By how much the times move on, from each of some places.
  using Shifts = std::map<Index, double>;

  /// Fewer rows in order than this turn up in any shuffled table.
  static constexpr Index least_run = 4;

  [[nodiscard]] Index size() const { return std::ssize(t_); }
  [[nodiscard]] Index row(Index i) const { return is_reversed_ ? size() - 1 - i : i; }
  [[nodiscard]] double change(Index i) const { return t_[i] - t_[i - 1]; }
  [[nodiscard]] bool is_usual(double step) const { return std::abs(step - step_) <= step_ / 4; }
  [[nodiscard]] bool has_dates() const { return !times_.axis.unit.empty() && times_.axis.has_days; }

  [[nodiscard]] std::vector<double> steps() const {
    std::vector<double> all;
    for (Index i = 1; i < size(); ++i) {
      if (change(i) > 0) all.push_back(change(i));
    }
    return all;
  }

  [[nodiscard]] std::vector<Index> falls() const {
    std::vector<Index> all;
    for (Index i = 1; i < size(); ++i) {
      if (change(i) < 0) all.push_back(i);
    }
    return all;
  }

  /// "line 7, column 1: the time falls back from 23:59:00 to 00:00:00"
  [[nodiscard]] std::string describe(Index i) const {
    const auto shown = [&](Index k) {
      return table_.is_binary() ? times_.axis.format(t_[k])
                                : std::string(table_.cell(row(k), column_));
    };
    return concatenate(
        table_.where(row(i), column_), ": the time ",
        change(i) < 0 ? concatenate("falls back from ", shown(i - 1), " to ") : "stays at ",
        shown(i));
  }

  void unfold() {
    RunningClock clock;
    for (Index i = 0; i < size() && !times_.folds.empty(); ++i) {
      const auto fold = times_.folds.find(row(i));
      t_[i] = clock.unfolded(t_[i], fold == times_.folds.end() ? 0 : fold->second);
    }
    if (!times_.folds.empty() && !std::ranges::is_sorted(t_))
      warnings_.push_back(
          table_.where(times_.folds.begin()->first, column_) +
          ": that hour came twice, and the rows are in no order that tells which is meant");
  }

  void apply(const Shifts& shifts, const std::string& cause) {
    if (shifts.empty()) return;
    notes_.push_back(
        concatenate(describe(shifts.begin()->first), ", ", cause,
                    shifts.size() > 1 ? concatenate(", in ", shifts.size(), " places in all") : "",
                    "; the times are unwrapped (--clock sort leaves them)"));
    std::vector<TimeAxis::Lap> laps{{t_[0], t_[0], 0}};
    double total = 0;
    for (Index i = 1; i < size(); ++i) {
      const auto shift = shifts.find(i);
      if (shift != shifts.end()) total += shift->second;
      t_[i] += total;
      if (t_[i] < laps.back().last) continue;
      if (total != laps.back().shift) laps.push_back({t_[i], t_[i], total});
      laps.back().last = t_[i];
    }
    times_.axis.laps = std::move(laps);
  }

  /// Whether the rows in order of time would fill an even grid, each place once.
  [[nodiscard]] bool tiles_a_grid() const {
    std::vector<double> sorted = t_;
    std::ranges::sort(sorted);
    const double spacing = (sorted.back() - sorted[0]) / double(size() - 1);
    return std::ranges::adjacent_find(sorted, [&](double a, double b) {
             return std::abs(b - a - spacing) > spacing / 4;
           }) == sorted.end();
  }

  /// The wraps that a period explains, if it leaves few falls or none. A row that comes late across
  /// a wrap is moved back.
  [[nodiscard]] Shifts wraps_of(double period, const std::function<bool(double)>& is_step) const {
    constexpr Index rows_for_each_stray = 10;
    Shifts shifts;
    Index strays = 0;
    for (Index i = 1; i < size(); ++i) {
      if (change(i) < 0 && is_step(change(i) + period)) {
        shifts[i] = period;
      } else if (!shifts.empty() && change(i) > 0 && is_step(period - change(i)) &&
                 2 * change(i) > period) {
        shifts[i] = -period;
      } else {
        strays += Index(change(i) < 0);
      }
    }
    return strays * rows_for_each_stray <= size() - 1 ? shifts : Shifts{};
  }

  bool unwrap_period() {
    if (has_dates() || std::ranges::is_sorted(t_)) return false;
    const auto [lowest, highest] = std::ranges::minmax(t_);
    const auto is_step = [this](double step) { return is_usual(step); };
    const auto attempt = [&](const Shifts& shifts, const std::string& cause) {
      apply(shifts, cause);
      return !shifts.empty();
    };
    if (const double hour = seconds_per_hour * times_.axis.second(); hour > 0) {
      const auto is_short = [&](double gap) {
        return gap <= std::clamp(3 * step_, 3 * hour, 12 * hour);
      };
      return (highest <= 24 * hour && attempt(wraps_of(24 * hour, is_short), "past midnight")) ||
             (highest < 13 * hour && lowest >= hour &&
              attempt(wraps_of(12 * hour, is_step), "on a 12-hour clock"));
    }
    // Sweeps of 256 samples look like a counter, but begin where they restart.
    constexpr double longer_than_sweeps = 1e6;  // steps
    return !tiles_a_grid() && std::ranges::any_of(counter_periods(), [&](double period) {
      const bool is_within =
          (lowest >= 0 && highest < period) || (lowest >= -period / 2 && highest < period / 2);
      if (!is_within || (t_[0] == lowest && period < longer_than_sweeps * step_)) return false;
      return attempt(wraps_of(period, is_step),
                     concatenate("as a counter does at ", rounded(period, 10)));
    });
  }

  /// Whether a steady clock is put back by an hour, at night, in a month when some country does so.
  [[nodiscard]] bool ends_summer_time(Index i, double hour) const {
    if (change(i) > 0 || !is_usual(change(i) + hour) || (i > 1 && !is_usual(change(i - 1))) ||
        (i + 1 < size() && !is_usual(change(i + 1))))
      return false;
    const double days =
        t_[i] / (24 * hour) + (times_.axis.unit == "seconds" ? times_.axis.origin_day : 0);
    const auto day = int(std::floor(days));
    const int month = (month_of_day(day) % 12 + 12) % 12 + 1;
    const double o_clock = 24 * (days - day);
    const bool is_in_season = (month >= 2 && month <= 4) || (month >= 9 && month <= 11);
    // A repeated row is commoner than a fall, so it must be on the usual day, and differ.
    return is_in_season && (o_clock < 3.5 || o_clock > 22.9) &&
           (change(i) < 0 || (is_sunday(day) && !table_.are_equal(row(i), row(i - 1))));
  }

  /// Over a longer span the clock was also put forward, and that cannot be told from a gap.
  void unwrap_summer_time() {
    constexpr double shortest_season = 120;  // days
    const double hour = seconds_per_hour * times_.axis.second();
    if (!has_dates() || times_.axis.has_zone || hour == 0) return;
    Index i = 1;
    while (i < size() && !ends_summer_time(i, hour)) ++i;
    if (i == size()) return;
    if (std::ranges::max(t_) - std::ranges::min(t_) < shortest_season * 24 * hour) {
      apply({{i, hour}}, "as when summer time ends (--time-zone would confirm it)");
      return;
    }
    const std::string message =
        describe(i) + ", as when summer time ends; name the zone, as in --time-zone Europe/Rome";
    if (change(i) < 0) refuse(message);
    warnings_.push_back(message + ", or the two hours count as one");
  }

  void unwrap_all() {
    Shifts shifts;
    for (const Index i : falls()) shifts[i] = step_ - change(i);
    apply(shifts, "and is taken to go on after its usual step");
  }

  /// Whether most of the steps from one place to another are the usual one.
  [[nodiscard]] bool is_steady(Index from, Index to) const {
    Index votes = 0;
    for (Index i = from + 1; i < to; ++i) {
      if (change(i) > 0) votes += is_usual(change(i)) ? 1 : -2;
    }
    return votes > 0;
  }

  /// Whether the run that begins at `i`, after that from `begin`, is a clock's own doing. If so,
  /// the cause; otherwise empty. The runs end before `i` and `end`.
  [[nodiscard]] std::string cause_of_fall(Index begin, Index i, Index end) const {
    const auto again = std::lower_bound(t_.begin() + begin, t_.begin() + i, t_[i]) - t_.begin();
    if (t_[again] == t_[i] && table_.are_equal(row(again), row(i)) && again + 1 < i &&
        table_.are_equal(row(again + 1), row(i + 1)))
      return "";  // the same rows again
    if (t_[i] == t_[begin] && t_[i + 1] == t_[begin + 1])
      return "as sweeps laid end to end, or a restarted logger, do";
    if (!is_steady(begin, i) || !is_steady(i, end)) return "";
    if (times_.axis.unit.empty() && std::abs(t_[i]) <= 0.1 * std::abs(t_[i - 1]))
      return "as a restarted logger or a wrapped counter does";
    if (!times_.axis.unit.empty() && !has_dates()) return "and the file does not say on which day";
    if (t_[end - 1] >= t_[begin])
      return has_dates() && !times_.axis.has_zone
                 ? "as a clock does that is put back (see --time-zone)"
                 : "as a clock does that is put back";
    const std::string date = times_.axis.format(t_[i]);
    return date.starts_with("1970-01-01T00") || date.starts_with("2000-01-01T00")
               ? "as a logger does that lost its date"
               : "";
  }

  void review() {
    std::vector<Index> ends = falls();
    if (ends.empty() || least_run * std::ssize(ends) > size() || tiles_a_grid()) return;
    ends.push_back(size());
    std::string doubt;
    for (std::size_t k = 0; k + 1 < ends.size(); ++k) {
      const Index begin = k == 0 ? 0 : ends[k - 1];
      const Index i = ends[k];
      const Index end = ends[k + 1];
      // Rows that are out of place pass few others, or the times soon leap back to where they were.
      const Index caught_up =
          std::upper_bound(t_.begin() + i, t_.begin() + end, t_[i - 1]) - t_.begin();
      const bool leaps_back = caught_up < end && caught_up - i < least_run;
      if (i - begin < least_run || t_[i - least_run] < t_[i] || caught_up - i < 2 || leaps_back)
        continue;
      if (const std::string cause = cause_of_fall(begin, i, end); !cause.empty())
        refuse(describe(i), " and runs on, ", cause, clock_flags);
      if (doubt.empty()) doubt = describe(i);
    }
    if (!doubt.empty())
      warnings_.push_back(doubt +
                          " and runs on; the rows are put in order of their times, but if a "
                          "clock restarted there, give --clock unwrap");
  }

  const Table& table_;
  Index column_;
  Times& times_;
  std::vector<double>& t_;
  Notes& notes_;
  Notes& warnings_;
  bool is_reversed_ = false;
  double step_ = 0;  // the median of those that go forwards
};

}  // namespace

void settle_clock(const Table& table, Index column, ClockRule rule, Times& times, Notes& notes,
                  Notes& warnings) {
  if (std::ranges::adjacent_find(times.values, std::greater_equal{}) != times.values.end())
    ClockReader(table, column, times, notes, warnings).settle(rule);
}

double RunningClock::unfolded(double time, double fold) {
  // Only a clock that is read once an hour, or less, shows the same time twice running.
  if (time < last_ || (time == last_ && step_ >= 0.99 * fold)) time += fold;
  if (std::isfinite(last_) && (time > last_ || fold > 0)) step_ = time - last_;
  return last_ = time;
}

double RunningClock::next(double shown, double fold, const TimeAxis& axis, ClockRule rule) {
  const double day = axis.has_days ? 0 : seconds_per_day * axis.second();
  const double fall = last_ - (shown + shift_ + fold);
  // Looser than the rule for a whole table, which needs the median step and a count of all falls.
  if (day > 0 && fall > day / 2) {
    shift_ += day;
  } else if (fall > 0 && rule == ClockRule::unwrap) {
    shift_ += fall + step_;
  }
  return unfolded(shown + shift_, fold);
}

}  // namespace io
