#pragma once

#include <functional>
#include <istream>
#include <map>
#include <optional>
#include <string>

#include "io/clock.hpp"
#include "io/traces.hpp"

namespace io {

struct StreamedRow {
  std::string time_text;
  double time;
  std::vector<double> values;
  double error;  ///< Of the first.
  Index line;
  std::vector<double> regressors{};
  std::string key{}, label{};  ///< See `Selection::by`.
};

/// Reads a text table as it arrives. The layout is settled by the first lines that can be read.
class RowStream {
 public:
  using Complaint = std::function<void(const std::string&)>;

  /// With `complain`, a line that cannot be read is told to it and passed over.
  RowStream(std::istream& input, Dialect dialect, Selection selection, std::string time_unit,
            Complaint complain = {})
      : input_(input),
        dialect_(std::move(dialect)),
        selection_(std::move(selection)),
        time_unit_(std::move(time_unit)),
        complain_(std::move(complain)) {}

  /// Nothing at the end of the input.
  std::optional<StreamedRow> next();

  /// Once a row has been read.
  [[nodiscard]] const TimeAxis& axis() const { return current_.value().times.axis; }
  [[nodiscard]] bool has_times() const { return current_.value().roles.time.has_value(); }
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }

 private:
  bool read_line(std::string& line);
  [[nodiscard]] bool is_settled() const;
  [[nodiscard]] Recording head_of(std::string text) const;
  bool read_as_head(const std::string& head);
  bool read_despite_a_line(const std::vector<std::string>& lines);
  void read_head();
  bool read_row(std::string line);
  bool read_more();

  std::istream& input_;
  Dialect dialect_;
  Selection selection_;
  std::string time_unit_;
  Complaint complain_;
  std::vector<std::string> names_;
  std::optional<Recording> current_;
  Layout layout_;
  std::map<std::string, RunningClock> clocks_;  // by key
  Index row_ = 0, lines_ = 0, rows_given_ = 0;
};

}  // namespace io
