#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <span>
#include <utility>
#include <vector>

#include <saltus/detail/numerics/special.hpp>
#include <saltus/detail/trace/units.hpp>

namespace saltus::detail {

/// Neighbouring observations of one value.
struct ValueRun {
  Index first, end;
  double value;
  bool is_outage = false, recurs = false;

  [[nodiscard]] Index length() const { return end - first; }
};

/// How often a run went on by one more sample, and how often it ended.
struct Ties {
  double stays = 0, ends = 0;

  /// Of a run at least so long, with the chance of staying summed out under Jeffreys' prior.
  [[nodiscard]] double log_chance(Index length) const {
    const auto log_moment = [&](double power) {
      return log_gamma(stays + 0.5 + power) - log_gamma(stays + ends + 1 + power);
    };
    return log_moment(double(length - 1)) - log_moment(0);
  }
};

/// A trace's runs, of which those that are far too long for the noise about them are outages.
class ValueRuns {
 public:
  /// `values` are all observed, and in order of time. A run at one of the `limits` was clipped.
  ValueRuns(std::span<const double> values, std::pair<double, double> limits) {
    constexpr Index shortest = 4;  // no flank can make a shorter one unlikely enough
    for (Index i = 0; const double value : values) {
      if (all.empty() || value != all.back().value) all.push_back({i, i, value});
      all.back().end = ++i;
    }
    std::vector<Index> tried;
    for (Index k = 0; k < std::ssize(all); ++k) {
      if (all[k].length() >= shortest && all[k].value > limits.first &&
          all[k].value < limits.second)
        tried.push_back(k);
    }
    // The longest come first, so that one outage does not vouch for the next.
    sort_stably(tried, [&](Index k) { return -double(all[k].length()); });
    for (const Index k : tried) all[k].is_outage = is_too_long(k, double(values.size()));
    std::erase_if(tried, [&](Index k) { return !all[k].is_outage || !is_like_its_kind(k); });
    for (const Index k : tried) all[k].is_outage = false;
  }

  /// The sd of white noise with the typical change between the readings about run k.
  [[nodiscard]] double noise_about(Index k) const {
    std::vector<double> changes = flank_of(k, -1).changes;
    std::ranges::copy(flank_of(k, 1).changes, std::back_inserter(changes));
    return changes.empty() ? 0 : median(std::move(changes)) / median_difference;
  }

  std::vector<ValueRun> all;

 private:
  /// The number of runs so long that chance would give in a trace. A choice.
  static constexpr double least_expected = 1e-3;

  /// The nearest readings of other values on one side of a run. In independent noise, a sample is
  /// as likely to go to the run's value from those as to stay at it, so that counts as a tie too.
  struct Flank {
    Ties ties;
    std::vector<double> changes;  ///< Their sizes.
  };

  [[nodiscard]] Flank flank_of(Index k, Index direction) const {
    constexpr Index readings = 32;  // enough to put the chance of a tie below 1 in 15
    constexpr Index reach = 4 * readings;
    Flank flank;
    for (Index j = k + direction; has(j) && has(j + direction) && std::abs(j - k) < reach &&
                                  std::ssize(flank.changes) < readings;
         j += direction) {
      if (all[j].is_outage || all[j].value == all[k].value) continue;
      const double next = all[j + direction].value;
      flank.ties.stays += double(all[j].length() - 1);
      ++(next == all[k].value ? flank.ties.stays : flank.ties.ends);
      flank.changes.push_back(std::abs(next - all[j].value));
    }
    return flank;
  }

  [[nodiscard]] bool has(Index k) const { return k >= 0 && k < std::ssize(all); }

  /// For the noise on either side, or on both together if they have few readings.
  [[nodiscard]] bool is_too_long(Index k, double samples) const {
    constexpr std::size_t fewest = 8;  // readings, which show that there is noise; a choice
    std::array<Flank, 3> flanks{flank_of(k, -1), flank_of(k, 1)};
    Flank& both = flanks[2] = flanks[0];
    both.ties.stays += flanks[1].ties.stays, both.ties.ends += flanks[1].ties.ends;
    std::ranges::copy(flanks[1].changes, std::back_inserter(both.changes));
    const auto explains = [&](const Flank& flank) {
      return (&flank == &both || flank.changes.size() >= 2 * fewest) &&
             (is_coarse(flank) ||
              flank.ties.log_chance(all[k].length()) > std::log(least_expected / samples));
    };
    return both.changes.size() >= fewest && std::ranges::none_of(flanks, explains) &&
           !(leaves_smoothly(k, -1) && leaves_smoothly(k, 1));
  }

  /// Noise that is well within a converter's step shows only near the edge of a code. In the middle
  /// of one, a run may be of any length.
  static bool is_coarse(const Flank& flank) {
    // Gaussian noise of 0.4 steps gives about these shares of single steps, and of ties.
    constexpr double single_steps = 0.9;
    constexpr double ties = 0.4;
    const double least = std::ranges::min(flank.changes);
    const auto singles =
        std::ranges::count_if(flank.changes, [&](double change) { return change < 1.5 * least; });
    return double(singles) >= single_steps * double(flank.changes.size()) &&
           flank.ties.stays > ties * (flank.ties.stays + flank.ties.ends);
  }

  /// Whether a curve with no noise goes on from the run, as from the flat part of a hinge.
  [[nodiscard]] bool leaves_smoothly(Index k, Index direction) const {
    constexpr Index changes = 5;  // of one sign, as noise has them once in 360 times
    const auto change = [&](Index j) {
      return all[k + j * direction].value - all[k + (j - 1) * direction].value;
    };
    for (Index j = 2; j <= changes && has(k + j * direction); ++j) {
      if (all[k + j * direction].length() > 1 || !(change(j) / change(j - 1) > 0.5)) return false;
    }
    return true;
  }

  /// Whether other runs of its value are nearly as long, as zeros are where counts fall by night.
  [[nodiscard]] bool is_like_its_kind(Index k) const {
    constexpr Index reach = 10;  // in its own lengths; a choice
    constexpr double fewest = 5;
    const ValueRun& run = all[k];
    Ties ties;
    for (const Index direction : {-1, 1}) {
      for (Index j = k; has(j) && std::abs(all[j].first - run.first) < reach * run.length();
           j += direction) {
        if (!all[j].is_outage && all[j].value == run.value)
          ties.stays += double(all[j].length() - 1), ++ties.ends;
      }
    }
    return ties.ends >= fewest &&
           ties.log_chance(run.length()) > std::log(least_expected / ties.ends);
  }
};

}  // namespace saltus::detail
