#pragma once

#include <limits>

#include "io/times.hpp"

/// A clock that runs forwards, falls back and runs on is not a shuffled table.
namespace io {

/// Unwraps the times where that is certain or the rule asks for it, with a note. Refuses a steady
/// clock that falls back for a reason that the file does not show, and warns of an unsteady one.
/// Rows that are merely out of order, newest first or repeated are left as they are.
void settle_clock(const Table& table, Index column, ClockRule rule, Times& times, Notes& notes,
                  Notes& warnings);

/// Takes times in the order in which they were shown, with no view of those to come.
class RunningClock {
 public:
  /// Settles a repeated hour: it is in its second pass once the first would go back.
  double unfolded(double time, double fold);

  /// The same, and also past midnight, and past any fall if the rule is to unwrap.
  double next(double shown, double fold, const TimeAxis& axis, ClockRule rule);

 private:
  double last_ = -std::numeric_limits<double>::infinity(), step_ = 0, shift_ = 0;
};

}  // namespace io
