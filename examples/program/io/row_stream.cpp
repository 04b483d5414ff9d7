#include "io/row_stream.hpp"

#include <algorithm>

#include "io/formats.hpp"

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
  for (std::string line; lines_ < dialect_.skip + 1000 && read_line(line);) {
    head += line + '\n';
    if (!dialect_.gives_layout() && has_instrument_format(head))
      refuse_layout("--lag reads plain tables, and this is an instrument's format");
    if (has_rows(head, dialect_)) break;
  }
  current_ = read_recording(std::move(head), dialect_, selection_, time_unit_);
  if (current_->traces.size() > 1) refuse("--lag takes one column");
}

bool RowStream::read_more() {
  Recording& data = current_.value();
  for (std::string line; read_line(line);) {
    data.table = Table(std::move(line), data.table.layout(), dialect_, lines_);
    if (data.table.rows() == 0) continue;
    const bool had_dates = !data.times.axis.unit.empty();
    read_shown_times(data, rows_given_);
    if (had_dates == data.times.axis.unit.empty())
      refuse(data.table.where(0, data.roles.time.value()), ": the times mix dates and numbers");
    data.notes.clear();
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
  const auto fold = data.times.folds.find(row_);
  const double time =
      clock_.next(data.times.values[row], fold == data.times.folds.end() ? 0 : fold->second,
                  data.times.axis, dialect_.clock);
  StreamedRow result{"", time, trace.values[row], trace.errors.empty() ? 1 : trace.errors[row],
                     lines_};
  data.append_time(result.time_text, row_);
  ++rows_given_;
  for (const Trace& regressor : data.regressors) result.regressors.push_back(regressor.values[row]);
  ++row_;
  return result;
}

}  // namespace io
