#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "io/columns.hpp"

namespace io {

/// How the numbers that the library sees stand for a file's times.
struct TimeAxis {
  /// Times from `first` to `last`, which lie `shift` later than the file's clock showed.
  struct Lap {
    double first, last, shift;
  };

  std::string unit;         ///< "days", "seconds" or "months"; empty for plain numbers.
  int origin_day = 0;       ///< Seconds count from this day; days and months from 1970.
  std::int64_t origin = 0;  ///< Whole numbers that a double would blur count from this one.
  bool has_days = true, has_zone = false;
  std::string zone{};       ///< That of local times, which the axis holds in UTC.
  std::vector<Lap> laps{};  ///< Empty unless the clock was unwrapped.
  /// From each of these times on, the file's own zone offset, in seconds.
  std::map<double, double> offsets{};

  /// From each time on: what turns a time into the local one since 1970. With a `zone`, it reaches
  /// ten years beyond `last`.
  [[nodiscard]] std::map<double, double> local_clock(double first, double last) const;

  /// A second in the axis's unit; 0 for plain numbers and months.
  [[nodiscard]] double second() const;

  /// A time in the style of the axis: a number, or ISO 8601.
  [[nodiscard]] std::string format(double time) const;

  /// Puts a time that the file's clock might show on the nearest lap; of several, on the first that
  /// is not before `previous`.
  [[nodiscard]] double unwrapped(double shown, double previous) const;
};

struct Times {
  std::vector<double> values;
  TimeAxis axis;
  /// For each row in a repeated hour: how much later its second occurrence is than its value.
  std::map<Index, double> folds{};
};

/// For a zone that was given with times to which none can apply.
[[noreturn]] void refuse_time_zone();

/// A column as times. If `like` has a unit, dates are put on that axis.
Times read_times(const Table& table, Index column, Dialect& dialect, const TimeAxis& like = {});

}  // namespace io
