#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "app/analysis.hpp"
#include "io/csv.hpp"
#include "io/traces.hpp"

namespace cli {

/// The data's own times as cells, spelt as the file has them.
class SpeltTimes {
 public:
  explicit SpeltTimes(const io::Recording& data)
      : data_(data), order_(app::time_order(data.times.values)) {}

  void append(std::string& text, double time) const {
    std::string spelt;
    data_.append_time(spelt, row_at(time));
    io::append_cell(text, spelt);
  }

  /// That of the first row at a time.
  [[nodiscard]] std::string label(double time) const { return data_.label(row_at(time)); }

 private:
  [[nodiscard]] io::Index row_at(double time) const {
    return *std::ranges::lower_bound(order_, time, {},
                                     [&](io::Index row) { return data_.times.values[row]; });
  }

  const io::Recording& data_;
  std::vector<io::Index> order_;
};

}  // namespace cli
