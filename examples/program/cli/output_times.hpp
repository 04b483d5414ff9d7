#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/arguments.hpp"

namespace cli {

/// Adds whatever rows are lacking of so many after the last value, and returns the time of the last
/// of those.
double add_forecast_rows(io::Recording& data, io::Index count, const saltus::Calendar& calendar);

/// The times to report at: the data's own, those of --upsample, or those of --at.
class OutputTimes {
 public:
  OutputTimes(const Arguments& arguments, const io::Recording& data);

  [[nodiscard]] bool are_the_datas() const { return times_.empty(); }
  [[nodiscard]] const std::vector<double>& values() const {
    return are_the_datas() ? data_.times.values : times_;
  }

  /// Appends a time as the user spelt it, or in the data's style if it is new.
  void append(std::string& text, io::Index row) const;

  /// That of the data's row with this row's time, or −1.
  [[nodiscard]] io::Index source(io::Index row) const {
    return are_the_datas() ? row : source_[std::size_t(row)];
  }

  /// A trace's values at these times; NaN where it has none.
  [[nodiscard]] std::vector<double> sample(const io::Trace& trace) const;

 private:
  void upsample(io::Index factor, const std::vector<io::Index>& order);
  void match(const std::vector<io::Index>& order);

  const io::Recording& data_;
  std::optional<io::Recording> list_;
  std::vector<double> times_;
  std::vector<io::Index> source_;  // the data's row with the same time, or −1
};

}  // namespace cli
