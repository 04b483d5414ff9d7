#pragma once

#include <istream>
#include <optional>
#include <string>

#include "io/clock.hpp"
#include "io/traces.hpp"

namespace io {

struct StreamedRow {
  std::string time_text;
  double time, value, error;
  Index line;
  std::vector<double> regressors{};
};

/// Reads a text table as it arrives. The layout is settled by the first lines that can be read.
class RowStream {
 public:
  RowStream(std::istream& input, Dialect dialect, Selection selection, std::string time_unit)
      : input_(input),
        dialect_(std::move(dialect)),
        selection_(std::move(selection)),
        time_unit_(std::move(time_unit)) {}

  /// Nothing at the end of the input.
  std::optional<StreamedRow> next();

  /// Once a row has been read.
  [[nodiscard]] const TimeAxis& axis() const { return current_.value().times.axis; }

 private:
  bool read_line(std::string& line);
  [[nodiscard]] bool is_settled() const;
  void read_head();
  bool read_more();

  std::istream& input_;
  Dialect dialect_;
  Selection selection_;
  std::string time_unit_;
  std::optional<Recording> current_;
  Layout layout_;
  RunningClock clock_;
  Index row_ = 0, lines_ = 0, rows_given_ = 0;
};

}  // namespace io
