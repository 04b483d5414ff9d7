#include "io/row_stream.hpp"

#include <algorithm>

#include "io/numbers.hpp"

namespace io {

bool RowStream::read_line(std::string& line) {
  constexpr std::size_t longest = 1U << 20U;
  line.clear();
  for (char c = 0; input_.get(c) && c != '\n'; line += c) {
    if (line.size() > longest) refuse("line ", lines_ + 1, " is longer than the limit of 1 MiB");
  }
  ++lines_;
  return input_ || !line.empty();
}

void RowStream::read_head() {
  std::string head;
  for (std::string line; lines_ < 1000 && read_line(line);) {
    head += line + '\n';
    if (has_rows(head, dialect_.delimiter)) break;
  }
  current_ = read_recording(std::move(head), dialect_, selection_, time_unit_);
  if (current_->traces.size() > 1) refuse("--lag takes one column");
}

bool RowStream::read_more() {
  Recording& data = current_.value();
  for (std::string line; read_line(line);) {
    data.table = Table(std::move(line), data.table.layout(), lines_);
    if (data.table.rows() == 0) continue;
    if (data.roles.time) {
      const bool had_dates = !data.times.axis.unit.empty();
      data.times = read_times(data.table, *data.roles.time, data.dialect, data.times.axis);
      if (had_dates == data.times.axis.unit.empty())
        refuse(data.table.where(0, *data.roles.time), ": the times mix dates and numbers");
    }
    read_traces(data);
    row_ = 0;
    return true;
  }
  return false;
}

std::optional<StreamedRow> RowStream::next() {
  if (!current_) read_head();
  const Recording& data = current_.value();
  if (row_ >= data.table.rows() && !read_more()) return std::nullopt;
  const auto row = std::size_t(row_);
  const Trace& trace = data.traces[0];
  StreamedRow result{"", double(rows_given_++), trace.values[row],
                     trace.errors.empty() ? 1 : trace.errors[row], lines_};
  if (data.roles.time) {
    result.time = data.times.values[row];
    data.append_time(result.time_text, row_);
  } else {
    append_number(result.time_text, result.time);
  }
  for (const Trace& regressor : data.regressors) result.regressors.push_back(regressor.values[row]);
  ++row_;
  return result;
}

}  // namespace io
