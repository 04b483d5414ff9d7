#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <saltus/detail/season/exact_period.hpp>
#include <saltus/detail/trace/runs.hpp>
#include <saltus/model/digitised.hpp>
#include <saltus/model/observations.hpp>

/// Runs of one value that are a state of the instrument: off, shut, stuck.
namespace saltus::detail {

struct Outage {
  double value;
  double first, last;    ///< The times of its own first and last samples,
  double before, after;  ///< and of those on either side; infinite if there is none.
  Index first_row, last_row, samples;
  double exposure;  ///< Of all its samples.
  double noise;     ///< The sd of the readings about it.
  bool recurs;      ///< With a season.
};

struct Outages {
  std::vector<Outage> all{};  ///< In order.
  double period = 0;          ///< Of those that recur.
};

/// Finds the period at which some runs recur throughout a trace, as nights or Sundays do.
class Recurrence {
 public:
  Recurrence(const Samples& samples, std::vector<ValueRun*> runs)
      : runs_(std::move(runs)),
        step_(samples.typical_step()),
        covered_(std::min(samples.span() + step_, step_ * double(samples.size()))) {
    for (const ValueRun* run : runs_) {
      begins_.push_back(run->first > 0 ? samples.time(run->first) : -infinity);
      ends_.push_back(run->end < samples.size() ? samples.time(run->end) : infinity);
    }
  }

  /// Marks those that recur, if most do and at least `fewest`. Returns the period, or 0.
  double mark(Index fewest) {
    constexpr std::size_t most_in_period = 3;  // such as a night and a lunch break
    constexpr double least_share = 0.7;        // of the runs, and of the periods; a choice
    for (std::size_t skip = 1; skip <= most_in_period && skip + 1 < runs_.size(); ++skip) {
      std::vector<double> waits;
      for (std::size_t k = skip; k < runs_.size(); ++k)
        waits.push_back(std::min(begins_[k] - begins_[k - skip], ends_[k] - ends_[k - skip]));
      const double period = median(std::move(waits));
      std::vector<ValueRun*> recurring;
      for (std::size_t k = 0; k < runs_.size(); ++k) {
        if (recurs(k, period)) recurring.push_back(runs_[k]);
      }
      if (std::ssize(recurring) < fewest ||
          double(recurring.size()) <
              least_share * std::max(double(runs_.size()), covered_ / period))
        continue;
      for (ValueRun* run : recurring) run->is_outage = run->recurs = true;
      return period;
    }
    return 0;
  }

 private:
  /// Each of its edges has its like one period earlier or later.
  [[nodiscard]] bool recurs(std::size_t k, double period) const {
    // Dusk comes at no fixed time. These shares of the period and of the run are choices.
    const double slack =
        std::max(step_ / 2, std::min(0.1 * period, 0.25 * step_ * double(runs_[k]->length())));
    const auto has_like = [&](const std::vector<double>& edges) {
      const auto is_at = [&](double time) {
        const auto edge = std::ranges::lower_bound(edges, time - slack);
        return edge != edges.end() && *edge < time + slack;
      };
      return std::isinf(edges[k]) || is_at(edges[k] - period) || is_at(edges[k] + period);
    };
    return has_like(begins_) && has_like(ends_);
  }

  std::vector<ValueRun*> runs_;
  double step_, covered_;
  std::vector<double> begins_, ends_;
};

/// Zeros that keep to a period are outages however brief, and then so are all other zeros. Returns
/// the period of those that recur, or 0.
inline double mark_recurring(const Samples& samples, std::vector<ValueRun>& runs) {
  constexpr Index fewest_outages = 3;  // as for any season
  constexpr Index fewest_zeros = 6;    // more, since chance gives those
  std::vector<ValueRun*> zeros;
  std::vector<ValueRun*> outages;
  for (ValueRun& run : runs) {
    if (run.value == 0) zeros.push_back(&run);
    if (run.is_outage) outages.push_back(&run);
  }
  const double period = Recurrence(samples, zeros).mark(fewest_zeros);
  if (period == 0) return Recurrence(samples, outages).mark(fewest_outages);
  for (ValueRun* run : zeros) run->is_outage = true;
  return period;
}

/// Whether any value repeats or is 0, which spares most traces the search for outages.
inline bool may_have_outages(const Observations<>& data) {
  double previous = not_a_number;
  return !std::ranges::is_sorted(data.times()) ||
         std::ranges::any_of(data.values(), [&](double value) {
           return !std::isnan(value) && (value == 0 || std::exchange(previous, value) == value);
         });
}

/// Makes the `values` of the outages missing. Clipped values are no outage.
inline Outages take_out_outages(const Column& times, std::vector<double>& values,
                                const Column& exposure, const Converter& limits) {
  const Samples all(times, values, exposure);
  std::vector<Index> rows;
  for (Index i = 0; i < all.size(); ++i) {
    if (all[i].observed()) rows.push_back(all.row(i));
  }
  const Samples samples = all.observed_only();
  ValueRuns runs(samples.column(&Sample::value), {limits.lower, limits.upper});
  Outages outages{.period = limits.lower < 0 ? mark_recurring(samples, runs.all) : 0};
  // Without noise, a season's pattern holds them as it does any other values.
  const bool are_in_pattern = outages.period > 0 && exact_period(samples) > samples.typical_step();
  const auto time = [&](Index i) {
    return i >= 0 && i < samples.size() ? samples.time(i) : std::copysign(infinity, double(i));
  };
  for (Index k = 0; k < std::ssize(runs.all); ++k) {
    const ValueRun& run = runs.all[k];
    if (!run.is_outage || (run.recurs && are_in_pattern)) continue;
    double total = 0;
    for (Index i = run.first; i < run.end; ++i)
      total += samples[i].level, values[rows[i]] = not_a_number;
    outages.all.push_back({run.value, time(run.first), time(run.end - 1), time(run.first - 1),
                           time(run.end), rows[run.first], rows[run.end - 1], run.length(), total,
                           runs.noise_about(k), run.recurs});
  }
  if (are_in_pattern) outages.period = 0;
  return outages;
}

}  // namespace saltus::detail
