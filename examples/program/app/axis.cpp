#include "app/axis.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "io/numbers.hpp"

namespace app {
namespace {

double round_step(double at_least) {
  const double power = std::pow(10, std::floor(std::log10(at_least)));
  for (const double factor : {1, 2, 5}) {
    if (factor * power >= at_least) return factor * power;
  }
  return 10 * power;
}

double first_step(std::initializer_list<double> steps, double at_least, double unit) {
  const double* step = std::ranges::lower_bound(steps, at_least);
  return step != steps.end() ? *step : unit * round_step(at_least / unit);
}

std::vector<Tick> multiples(double low, double high, double step,
                            const std::function<Tick(double)>& tick) {
  std::vector<Tick> ticks;
  const double first = std::ceil(low / step);
  for (int k = 0; k < 40 && (first + k) * step <= high; ++k)
    ticks.push_back(tick((first + k) * step + 0.0));
  return ticks;
}

}  // namespace

std::vector<Tick> number_ticks(const Axis& axis, int count) {
  const double step = round_step((axis.high - axis.low) / count);
  const double largest = std::max(std::abs(axis.low), std::abs(axis.high));
  const int digits = std::clamp(int(std::ceil(std::log10(largest / step))) + 1, 2, 16);
  return multiples(axis.low, axis.high, step,
                   [&](double value) { return Tick{value, io::rounded(value, digits)}; });
}

std::vector<Tick> time_ticks(const Axis& axis, const io::TimeAxis& times, int count) {
  if (times.unit.empty()) return number_ticks(axis, count);
  constexpr double day = 86400;
  const bool in_months = times.unit == "months";
  const double units_per_day = times.unit == "seconds" ? day : 1;
  const double origin = times.unit == "seconds" ? times.origin_day : 0;
  const double days_apart = (axis.high - axis.low) / count / units_per_day * (in_months ? 30 : 1);
  if (in_months || days_apart > 15) {
    const auto month_at = [&](double time) {
      return in_months ? time : io::month_of_day(int(origin + time / units_per_day));
    };
    const double step = first_step({1, 2, 3, 6}, days_apart / 30.5, 12);
    constexpr int epoch = 1970 * 12;
    std::vector<Tick> ticks =
        multiples(epoch + month_at(axis.low), epoch + month_at(axis.high), step, [&](double month) {
          const int first_day = io::day_of_month(int(month) - epoch);
          return Tick{in_months ? month - epoch : (first_day - origin) * units_per_day,
                      io::format_moment(first_day, 0, false).substr(0, step >= 12 ? 4 : 7)};
        });
    std::erase_if(ticks, [&](const Tick& tick) { return tick.value < axis.low; });
    return ticks;
  }
  const double seconds_apart = 1.3 * days_apart * day;
  const double step =
      seconds_apart < 10
          ? round_step(seconds_apart)
          : first_step({15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200},
                       seconds_apart, day);
  return multiples(axis.low, axis.high, step / day * units_per_day, [&](double time) {
    const std::string iso = io::format_moment(int(origin), time / units_per_day * day, true);
    const bool midnight = iso.ends_with("T00:00:00") && times.has_days;
    return Tick{time,
                midnight ? iso.substr(0, 10) : iso.substr(11, step >= 60 ? 5 : std::string::npos)};
  });
}

}  // namespace app
