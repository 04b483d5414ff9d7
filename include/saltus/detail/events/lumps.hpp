#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numeric>
#include <span>
#include <vector>

#include <saltus/model/timeline.hpp>

/// Two classes of jump: the lumps in which a background moves, and the steps among them.
namespace saltus::detail {

/// 0 up to `from`, 1 from `to` on, and straight between.
inline double ramp(double x, double from, double to) {
  return std::clamp((x - from) / (to - from), 0.0, 1.0);
}

/// Jumps near the limit of detection, as two Poisson processes in x = log(score / 3), where a score
/// is a size in its own sds.
///
/// Lumps are the tail of the background's own moves, so they pile up at the limit: their density is
/// α e^(−αx). Steps keep away from it, with a density that rises as 1 − e^(−x). The expected number
/// of each is summed out, so a trace with no pile has next to no lumps.
class PileOfLumps {
 public:
  /// The scores are those of the probable jumps among so many samples.
  PileOfLumps(std::span<const double> scores, Index samples) {
    // The prior was set on the labelled series: half of all backgrounds have no lumps, and the
    // others one in 30,000 samples to one in 30.
    constexpr double least_rate = 3e-5;
    constexpr double rate_ratio = 3.16;
    constexpr double fewest_steps = 0.5;
    const double step_ratio =
        std::pow(1.5 * std::max(1.0, double(scores.size())) / fewest_steps, 1.0 / (points - 1));
    double highest = -infinity;
    for (int k = 0; Counts & one : counts_) {
      const int level = k / points;
      one.lumps = level == 0 ? 0 : least_rate * double(samples) * std::pow(rate_ratio, level - 1);
      one.steps = fewest_steps * std::pow(step_ratio, k++ % points);
      one.weight = (level == 0 ? std::log(points - 1) : 0) - one.lumps - one.steps;
    }
    for (const double score : scores) {
      const auto [lump, step] = densities_at(score);
      for (Counts& one : counts_) one.weight += std::log(one.lumps * lump + one.steps * step);
    }
    for (const Counts& one : counts_) highest = std::max(highest, one.weight);
    double total = 0;
    for (Counts& one : counts_) total += one.weight = std::exp(one.weight - highest);
    for (Counts& one : counts_) one.weight /= total;
  }

  [[nodiscard]] double probability_of_lump(double score) const {
    const auto [lump, step] = densities_at(score);
    double probability = 0;
    for (const Counts& one : counts_)
      probability += one.weight * one.lumps * lump / (one.lumps * lump + one.steps * step);
    return probability;
  }

 private:
  static constexpr int points = 8;  // of the grid of each expected number

  struct Counts {
    double lumps, steps, weight;
  };

  static std::pair<double, double> densities_at(double score) {
    constexpr double limit = 3;        // sds; hardly any fainter jump is found
    constexpr double tail = 5;         // α, as of Student's law; 4 serves as well
    constexpr double range = 3;        // of the steps' x: a factor of 20
    constexpr double faintest = 1e-3;  // so that a step may lie at the limit too
    const double x = std::log(std::max(score / limit, 1.0));
    return {tail * std::exp(-tail * x), faintest - std::expm1(-x) / range};
  }

  std::array<Counts, std::size_t(points) * points> counts_{};
};

/// A wander with heavy tails has lumps far beyond the limit. They show as a crowd of sizes that
/// thins out upwards, with a gap between it and the steps. Under a power law the gap below the k-th
/// largest, times k, is exponential with the mean log size (Rényi), so a wide one parts two
/// classes. But a gap of twenty times tells only that something is wild.
class GapAboveLumps {
 public:
  /// Sizes are in the usual moves of the scale at which they are largest.
  explicit GapAboveLumps(std::vector<double> sizes) {
    // Each ramp's ends were set on the labelled series and on simulated wanders.
    constexpr double limit = 4;
    constexpr Index fewest_lumps = 4;
    std::ranges::sort(sizes, std::greater{});
    std::vector<double> x;
    x.reserve(sizes.size());
    for (const double size : sizes) x.push_back(std::log(std::max(size / limit, 1.0)));
    double below = std::accumulate(x.begin(), x.end(), 0.0);
    for (Index k = 1, count = std::ssize(x); k + fewest_lumps <= count; ++k) {
      below -= x[k - 1];
      const double gap = x[k - 1] - x[k];
      if (!(gap > 0)) continue;
      const double mean = std::max(below + double(k) * x[k], 0.0) / double(count - k);
      const double sureness = std::min({ramp(double(k) * gap / mean, 0.7, 1.7), ramp(gap, 0.3, 0.6),
                                        ramp(gap, 3, 2), ramp(sizes[(k + count) / 2], 30, 15)});
      if (sureness > (gaps_.empty() ? 0 : gaps_.back().second))
        gaps_.emplace_back(sizes[k], sureness);
    }
  }

  [[nodiscard]] double probability_of_lump(double size) const {
    double probability = 0;
    for (const auto& [largest, sureness] : gaps_)
      probability = size <= largest ? sureness : probability;
    return probability;
  }

 private:
  // The size below each, and its sureness, which rises.
  std::vector<std::pair<double, double>> gaps_;
};

}  // namespace saltus::detail
