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
    data_.append_time(spelt, *std::ranges::lower_bound(order_, time, {}, [&](io::Index row) {
                        return data_.times.values[row];
                      }));
    io::append_cell(text, spelt);
  }

 private:
  const io::Recording& data_;
  std::vector<io::Index> order_;
};

}  // namespace cli
