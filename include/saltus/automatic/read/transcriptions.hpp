#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include <saltus/automatic/search/budget.hpp>
#include <saltus/detail/season/exact_period.hpp>
#include <saltus/detail/sum/samples.hpp>

/// Whether readings were written down more than once, or modulo a turn. Values are in order of
/// time.
namespace saltus::detail {

/// Values that tie often, though their changes are too fine for chance to make ties. A signal with
/// no noise does so too, but it rests for any time and then goes either way. Held readings come by
/// a clock, or else have noise, whose changes tend to undo each other.
inline bool seem_held(const Samples& all) {
  const Samples samples = all.observed_only(usual_budget.widening_length);
  const std::vector<double> values = samples.column(&Sample::value);
  std::vector<double> readings;
  std::vector<double> lengths;
  for (const double value : values) {
    if (readings.empty() || value != readings.back())
      readings.push_back(value), lengths.push_back(0);
    ++lengths.back();
  }
  const auto count = double(readings.size());
  if (std::ssize(readings) < usual_budget.least_held || readings.size() == values.size())
    return false;
  // Ties at one value are a floor or a ceiling, such as no rain.
  const double commonest = median(values);
  const auto [lowest, highest] = std::ranges::minmax(values);
  const double usual = median(lengths);
  double repeated = 0;
  double regular = 0;
  double turns = 0;
  std::vector<double> sizes;
  for (std::size_t k = 2; k < readings.size(); ++k) {
    const double value = readings[k];
    repeated += double(lengths[k] > 1 && value != commonest && value != lowest && value != highest);
    regular += double(lengths[k] > 1 && std::abs(lengths[k] - usual) <= (usual > 2 ? 1 : 0));
    turns += double((value > readings[k - 1]) != (readings[k - 1] > readings[k - 2]));
    sizes.push_back(std::abs(value - readings[k - 1]));
  }
  // On a grid, chance ties half as often as it gives the least change, up or down.
  const double least = std::ranges::min(sizes);
  const auto finest =
      double(std::ranges::count_if(sizes, [&](double size) { return size < 1.5 * least; }));
  constexpr double least_repeated = 0.2;  // of the readings
  constexpr double most_irregular = 0.15;
  constexpr double sds = 3;  // above the half that turn by chance; in noise, two thirds do
  return repeated > least_repeated * count + finest &&
         (regular > (1 - most_irregular) * (count - 2) ||
          turns > (count + sds * std::sqrt(count)) / 2) &&
         exact_period(samples) == 0;
}

/// If values fill a usual turn, and leap from one end of it to the other.
inline void warn_of_wrapping(const std::vector<double>& values,
                             std::vector<std::string>& warnings) {
  constexpr double margin = 0.1;  // of the turn: how near its ends a leap begins and lands
  const auto [low, high] = std::ranges::minmax(values);
  for (const double turn : {360.0, 2 * pi, 180.0, pi, 24.0, 1.0}) {
    const double first = low < 0 ? -turn / 2 : 0;
    const double slack = 1e-3 * turn;  // for printed digits
    if (low < first - slack || high > first + turn + slack) continue;
    // A signal that switches between the two ends is not continued on both sides of them.
    int leaps = 0;
    int others = 0;
    int at_ends = 0;
    for (std::size_t i = 1; i < values.size(); ++i) {
      const double change = std::abs(values[i] - values[i - 1]) / turn;
      leaps += int(change > 1 - margin), others += int(change > 0.4 && change < 0.6);
      at_ends += int(values[i] == low || values[i] == high);
    }
    if (leaps <= others || at_ends >= std::ssize(values) / 5) continue;
    warnings.push_back(concatenate(
        "the values seem to wrap at ", rounded(turn, 7),
        ", and each wrap is taken for a jump; if they are angles, give the modulus (--wrap ",
        rounded(turn, 7), ")"));
    return;
  }
}

}  // namespace saltus::detail
