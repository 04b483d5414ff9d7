#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstdint>
#include <vector>

#include <saltus/detail/levels/chain.hpp>
#include <saltus/detail/levels/level_model.hpp>
#include <saltus/detail/sum/draw.hpp>

namespace saltus::detail {

/// A level as a response shows it, from rest at the first.
class SeenLevel {
 public:
  SeenLevel(const PoleList& response, double level, double time)
      : system_(response.empty() ? PoleList{0.0} : response),
        order_(int(response.size())),
        level_(level),
        time_(time) {}

  /// Times do not decrease.
  double at(double time) {
    if (order_ == 0) return level_;
    const StateSpace::Matrix transition = system_.transition(time - std::exchange(time_, time));
    const StateSpace::Vector before = std::exchange(undone_, {});
    for (int i = 0; i < order_; ++i) {
      for (int j = 0; j < order_; ++j) undone_[i] += transition[i][j] * before[j];
    }
    return level_ + undone_[0];
  }

  void move(double time, double level) {
    at(time), undone_[0] -= level - std::exchange(level_, level);
  }

 private:
  StateSpace system_;
  int order_;
  double level_, time_;
  StateSpace::Vector undone_{};
};

template <Deferred = void>
Simulation draw_levels(const LevelModel& model, const Column& times, std::uint64_t seed) {
  constexpr double most_moves = 1e9;
  const Levels& levels = model.levels;
  const Index count = Timeline(times, times, {}).rows();
  const std::vector<Index> order = time_order(times);
  for (int k = 0; k < model.count(); ++k) {
    if (exit_rate(levels, k) * (times[order.back()] - times[order[0]]) > most_moves)
      refuse("level ", k, " is left too often to be simulated over these times");
  }
  Random random(seed);
  int level = int(model.count() * open_uniform(random));
  const auto dwell = [&] { return -std::log(open_uniform(random)) / exit_rate(levels, level); };
  SeenLevel seen(model.response, levels.values[level], times[order[0]]);
  Additions added{Eigen::VectorXd(count), Eigen::VectorXd::Zero(count)};
  Eigen::VectorXi states(count);
  std::vector<double> profile(count);
  const double first = times[order[0]];
  for (double next = dwell(); const Index row : order) {
    for (; next < times[row] - first; next += dwell()) {
      const std::vector<double>& rates = levels.rates[level];
      double left = exit_rate(levels, level) * open_uniform(random);
      for (level = 0; level + 1 < model.count() && (left -= rates[level]) > 0;) ++level;
      seen.move(first + next, levels.values[level]);
    }
    added.signal[row] = seen.at(times[row]), states[row] = level,
    profile[row] = levels.noise[level];
  }
  SumModel sum = model.background;
  sum.variation = Variation::none;
  Simulation drawn = draw_sum(sum, times, random(), profile, added);
  drawn.state = std::move(states);
  return drawn;
}

}  // namespace saltus::detail
