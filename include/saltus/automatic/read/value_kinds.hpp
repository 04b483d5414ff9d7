#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include <saltus/automatic/parameters.hpp>
#include <saltus/automatic/search/budget.hpp>
#include <saltus/detail/season/exact_period.hpp>

/// Whether values are counts, or coarsely rounded, from neighbouring pairs of them.
namespace saltus::detail {

/// The smallest change, if it recurs and nearly all values lie on a grid of it; otherwise 0.
inline double grid_of(const std::vector<double>& values, int least_recurrences) {
  // In grid steps: a margin for values printed with few digits. Others meet it one time in ten.
  constexpr double slack = 0.05;
  constexpr double least_share = 0.9;  // a margin for a few values off the grid
  std::vector<double> changes;
  for (std::size_t i = 1; i < values.size(); ++i) {
    if (values[i] != values[i - 1]) changes.push_back(values[i] - values[i - 1]);
  }
  if (changes.empty()) return 0;
  const double least =
      std::abs(std::ranges::min(changes, {}, [](double change) { return std::abs(change); }));
  // Over so many steps, the error of the smallest change may add up to the slack.
  constexpr double farthest = 20;
  double multiples = 0;
  double on_grid = 0;
  double shift = 0;  // of the latest value from the grid, by the changes that were no multiples
  for (const double change : changes) {
    const bool is_multiple = std::abs(std::remainder(change / least, 1)) < slack;
    if (!is_multiple && std::abs(change) < farthest * least)
      shift = std::remainder(shift + change / least, 1);
    multiples += double(is_multiple), on_grid += double(std::abs(shift) < 2 * slack);
  }
  const auto recurrences = std::ranges::count_if(
      changes, [least](double change) { return std::abs(change) < (1 + slack) * least; });
  return recurrences >= least_recurrences &&
                 std::min(multiples, on_grid) > least_share * double(changes.size())
             ? least
             : 0;
}

/// Fewer changes of the smallest size may be true steps of one size.
inline constexpr int least_grid_recurrences = 10;

/// The sd of the rounding error. Values that change in a good share of the steps and yet tie have
/// one, even if they lie on no grid, as after a logarithm: their least changes stand for it.
inline double rounding_of(const Samples& samples) {
  constexpr Index one_in = 20;          // ties, and least changes; a choice
  constexpr double least_moving = 0.3;  // of the steps; steps with no noise are rarer
  const std::vector<double> values = samples.column(&Sample::value);
  double grid = grid_of(values, least_grid_recurrences);
  if (grid == 0) {
    std::vector<double> sizes;
    for (std::size_t i = 1; i < values.size(); ++i) {
      if (values[i] != values[i - 1]) sizes.push_back(std::abs(values[i] - values[i - 1]));
    }
    const Index moves = std::ssize(sizes);
    if (moves < least_grid_recurrences || double(moves) < least_moving * double(samples.size()) ||
        one_in * (samples.size() - 1 - moves) < samples.size())
      return 0;
    std::ranges::nth_element(sizes, sizes.begin() + moves / one_in);
    grid = sizes[moves / one_in];
  }
  return exact_period(samples) == 0 ? grid / std::sqrt(12) : 0;
}

/// The variance of counts over their mean, which is 1 if they are Poisson at any slow rate.
class Dispersion {
 public:
  /// Given their sum, the first of two counts is binomial.
  void add(const Sample& first, const Sample& second) {
    constexpr double cap = 12;  // so that a step counts for little; chance exceeds it once in 2,000
    const double sum = first.value + second.value;
    const double share = first.level / (first.level + second.level);
    total_ += sum / 2, pairs_ += 1;
    if (sum == 0) return;
    squares_ += std::min(square(first.value - share * sum) / (sum * share * (1 - share)), cap);
    informative_ += 1, ties_ += double(first.value == second.value);
  }

  [[nodiscard]] double ratio() const { return informative_ > 0 ? squares_ / informative_ : 1; }
  /// Three sds of that ratio, if it is 1.
  [[nodiscard]] double allowance() const {
    constexpr double margin = 0.03;  // a choice, so that long traces need not be exactly Poisson
    // Each term's variance is 2, and it has a covariance of 1/2 with either neighbour.
    constexpr double variance = 3;
    return margin + sds * std::sqrt(variance / (informative_ + 1));
  }
  /// Whether neighbours above 0 mostly tie, as steps with no noise do. Counts do in a fifth at
  /// most.
  [[nodiscard]] bool rests() const { return 2 * ties_ > informative_ + sds; }
  /// Whether the counts come within three sds of 0, where they are plainly not Gaussian.
  [[nodiscard]] bool nears_zero() const { return total_ <= sds * sds * ratio() * pairs_; }

 private:
  static constexpr double sds = 3;  // which chance exceeds once in 370

  double total_ = 0, pairs_ = 0, squares_ = 0, informative_ = 0, ties_ = 0;
};

/// Of the pairs where the counts nearby are low, and of those where they are high.
inline std::pair<Dispersion, Dispersion> dispersions_of(const Samples& samples) {
  // The samples on either side sort a pair, lest its own noise do so.
  std::vector<double> nearby;
  for (Index i = 1; i < samples.size(); ++i)
    nearby.push_back(samples[std::max<Index>(i - 2, 0)].value +
                     samples[std::min(i + 1, samples.size() - 1)].value);
  std::pair<Dispersion, Dispersion> halves;
  const double middle = nearby.empty() ? 0 : median(nearby);
  for (Index i = 1; i < samples.size(); ++i)
    (nearby[i - 1] <= middle ? halves.first : halves.second).add(samples[i - 1], samples[i]);
  return halves;
}

/// The sd of the noise in grid steps, rounding included, with larger changes taken as two steps.
inline double spread_on_grid(const std::vector<double>& values, double grid) {
  constexpr double largest_square = 4;  // so that the signal's jumps count for little
  double squares = 0;
  for (std::size_t i = 1; i < values.size(); ++i)
    squares += std::min(square((values[i] - values[i - 1]) / grid), largest_square);
  return std::sqrt(squares / (2 * double(values.size())));
}

/// Settles what the user left open of how values arise. `samples` hold them as they are, with any
/// exposures as their levels.
inline void settle_values(const Samples& samples, NoiseModel& noise) {
  // At this sd in steps, the rounding error is uniform and independent to a part in a thousand.
  constexpr double coarse = 0.66;
  const std::vector<double> values = samples.column(&Sample::value);
  const bool is_free = is_open(noise) && !noise.sd && !noise.has_instrument() &&
                       noise.errors.empty() && !varies(noise) && noise.multiplies != true &&
                       samples.size() >= usual_budget.least_for_instruments &&
                       exact_period(samples) == 0;
  const bool are_whole = std::ranges::all_of(
      values, [](double value) { return value >= 0 && value == std::floor(value); });
  const double grid = grid_of(values, is_free ? least_grid_recurrences : 1);
  if (are_whole && (is_free || are_counts(noise))) {
    const auto [low, high] = dispersions_of(samples);
    const auto is_below = [](const Dispersion& half) {
      // A choice: a short trace's allowance would let nearly constant values pass for counts.
      constexpr double least_dispersion = 0.6;
      return half.rests() || half.ratio() < std::max(least_dispersion, 1 - half.allowance());
    };
    const auto is_above = [](const Dispersion& half) {
      return half.ratio() > 1 + half.allowance();
    };
    const bool is_overdispersed = is_above(low) || is_above(high);
    // Overdispersed counts are told from other whole numbers by their skew, and by spreading more
    // where they are higher.
    constexpr double least_growth = 0.9;   // 1, less a margin for chance
    constexpr double most_dispersion = 5;  // a choice: beyond it, little of the noise is Poisson
    const bool suits =
        !is_overdispersed || (low.nears_zero() && high.ratio() > least_growth * low.ratio() &&
                              low.ratio() < most_dispersion);
    if (is_free && grid_of(values, 1) == 1 && suits && !is_below(low) && !is_below(high))
      noise.values = ValueKind::counts;
    if (are_counts(noise) && !noise.sd && !is_overdispersed && !has_outliers(noise))
      noise.kind = NoiseKind::gaussian, noise.sd = 0;
  }
  if (is_free && are_continuous(noise) && grid > 0 && spread_on_grid(values, grid) < coarse)
    noise.values = ValueKind::rounded;
  if (!are_rounded(noise) || noise.converter.grid > 0) return;
  if (grid == 0) refuse("the values lie on no grid that can be seen; give it");
  noise.converter.grid = grid;
}

/// If many values sit at the highest or the lowest.
inline void warn_of_clipping(const Column& given, std::vector<std::string>& warnings) {
  // These are choices. A pile is large, both in itself and beside the next value's count.
  constexpr Index least_pile = 10;
  constexpr Index one_in = 100;  // of all the values
  constexpr Index pile_ratio = 5;
  // In sds, to the next value; further off, it is a level of its own.
  constexpr double widest_gap = 0.1;
  for (const double sign : {1, -1}) {
    std::vector<double> values(given.begin(), given.end());
    std::erase_if(values, [](double value) { return std::isnan(value); });
    const Index count = std::ssize(values);
    for (double& value : values) value *= sign;
    const double limit = std::ranges::max(values);
    const auto at_limit = Index(std::erase(values, limit));
    if (values.empty() || at_limit < std::max<Index>(least_pile, count / one_in)) continue;
    const double next = std::ranges::max(values);
    if (at_limit > pile_ratio * std::ranges::count(values, next) &&
        limit - next < widest_gap * robust_sd(values))
      return warnings.push_back(
          concatenate(at_limit, " values are exactly ", sign * limit,
                      "; if they were clipped there, give the limit (--clip)"));
  }
}

}  // namespace saltus::detail
