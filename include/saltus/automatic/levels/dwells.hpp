#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <saltus/automatic/levels/background.hpp>
#include <saltus/automatic/results.hpp>
#include <saltus/estimators/events.hpp>

namespace saltus::detail {

/// The runs of one likeliest level, as segments, and the moves between them, as events.
class Dwells {
 public:
  /// The `posterior` has the rows of the `samples`, which are the data's own. Those whose `written`
  /// value is missing belong to no dwell.
  Dwells(const Model& model, const Samples& samples, const Column& written,
         const Posterior<>& posterior)
      : model_(model), chain_(level_model(model)), samples_(samples), posterior_(posterior) {
    for (Index i = 0; i < samples.size(); ++i) {
      if (std::isnan(written[samples.row(i)])) continue;
      if (kept_.empty() || state_at(std::ssize(kept_) - 1) != posterior.state[samples.row(i)])
        firsts_.push_back(std::ssize(kept_));
      kept_.push_back(i);
    }
    firsts_.push_back(std::ssize(kept_));
  }

  /// Within a dwell only the background has a slope, so none is given.
  [[nodiscard]] std::vector<Segment> segments() const {
    std::vector<Segment> all;
    for (std::size_t k = 0; k + 1 < firsts_.size(); ++k) {
      const Index first = firsts_[k];
      const Index count = firsts_[k + 1] - first;
      Segment& one = all.emplace_back(Segment{time_at(first),
                                              time_at(first + count - 1),
                                              count,
                                              0,
                                              0,
                                              not_a_number,
                                              not_a_number,
                                              0,
                                              not_a_number,
                                              not_a_number,
                                              {},
                                              state_at(first)});
      for (Index m = first; m < first + count; ++m) {
        one.level += posterior_.mean[row_at(m)] / double(count);
        one.level_sd += posterior_.sd[row_at(m)] / double(count);
        one.noise += noise_at(m) / double(count);
      }
    }
    return all;
  }

  /// A move's probability is that of the surest sample of the dwell before it, times that of the
  /// one after.
  [[nodiscard]] std::vector<Event> events(const EventOptions& options) const {
    constexpr double tail = 0.025;
    const Levels& levels = chain_.levels;
    const SumModel& sum = chain_.background;
    const bool keeps_sign =
        sum.has_response() || posterior_.mean.minCoeff() * posterior_.mean.maxCoeff() > 0;
    if (options.least_percent && !keeps_sign)
      refuse("the level changes its sign, so a least size in per cent has no meaning");
    std::vector<Event> all;
    for (std::size_t k = 1; k + 1 < firsts_.size(); ++k) {
      const Index first = firsts_[k];
      const int from = state_at(first - 1);
      const int to = state_at(first);
      const Index before = surest_in(k - 1);
      const Index after = surest_in(k);
      Index earliest = first - 1;
      Index latest = first;
      while (earliest > before && chance_at(earliest, from) < (1 - tail) * chance_at(before, from))
        --earliest;
      while (latest < after && chance_at(latest, to) < (1 - tail) * chance_at(after, to)) ++latest;
      Event& event = all.emplace_back(Event{time_at(first), time_at(earliest), time_at(latest),
                                            levels.values[to] - levels.values[from],
                                            chance_at(before, from) * chance_at(after, to),
                                            time_at(before), time_at(after)});
      event.size_sd = std::hypot(levels.sds[from], levels.sds[to]);
      const double level = posterior_.mean[row_at(before)];
      if (sum.has_response()) {
        const double size =
            level * (sum.response(levels.values[to]) / sum.response(levels.values[from]) - 1);
        event.size_sd *= size / event.size, event.size = size;
      }
      if (keeps_sign) event.percent = 100 * event.size / std::abs(level);
    }
    return ranked(std::move(all), yardstick_of(samples_.observed_only(), sum), options);
  }

 private:
  [[nodiscard]] Index row_at(Index m) const { return samples_.row(kept_[m]); }
  [[nodiscard]] double time_at(Index m) const { return samples_.time(kept_[m]); }
  [[nodiscard]] int state_at(Index m) const { return posterior_.state[row_at(m)]; }
  [[nodiscard]] double chance_at(Index m, int state) const {
    return posterior_.state_probabilities(row_at(m), state);
  }

  [[nodiscard]] Index surest_in(std::size_t dwell) const {
    Index best = firsts_[dwell];
    for (Index m = best; m < firsts_[dwell + 1]; ++m)
      best = chance_at(m, state_at(m)) > chance_at(best, state_at(m)) ? m : best;
    return best;
  }

  /// In the estimate's units.
  [[nodiscard]] double noise_at(Index m) const {
    const Sample sample = samples_[kept_[m]];
    const double estimate = posterior_.mean[row_at(m)];
    const SumModel& sum = chain_.background;
    const double own = std::hypot(chain_.levels.noise[state_at(m)] * noise_sd_at(model_, sample),
                                  sample.datum.reading_sd);
    if (sum.instrument) return own * sum.instrument->gain_at(estimate);
    return sum.multiplies ? own * estimate : own;
  }

  const Model& model_;
  LevelModel chain_;
  const Samples& samples_;
  const Posterior<>& posterior_;
  std::vector<Index> kept_;    // the samples that were written
  std::vector<Index> firsts_;  // of each dwell among those, and then their number
};

}  // namespace saltus::detail
