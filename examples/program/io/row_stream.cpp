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

/// One row cannot tell a time from a number that never changes, unless its name does.
bool RowStream::is_settled() const {
  const Recording& data = current_.value();
  return data.table.rows() > 1 || !data.roles.time || !selection_.time.empty() ||
         !data.times.axis.unit.empty() || data.table.layout().names.empty() ||
         data.table.name(*data.roles.time).size() == 1 ||
         lower_case(data.time_name()).starts_with("time");
}

void RowStream::read_head() {
  constexpr Index most_lines = 1000;
  std::string head;
  for (std::string line; lines_ < dialect_.skip + most_lines && read_line(line);) {
    head += line + '\n';
    if (!has_instrument_format(head) && !head.starts_with('{') && !has_rows(head, dialect_))
      continue;
    try {
      current_ = read_recording(head, dialect_, selection_, time_unit_);
      if (is_settled()) break;
      current_.reset();
    } catch (const std::invalid_argument&) {
      current_.reset();  // further lines may settle it; otherwise it is refused below
    }
  }
  if (!current_) current_ = read_recording(std::move(head), dialect_, selection_, time_unit_);
  layout_ = current_->table.layout();
  for (Index column = 0; column < layout_.columns; ++column)
    layout_.cell_units[column] = unit_in_cells(current_->table, column);
  if (current_->traces.size() > 1) refuse("--lag takes one column");
}

bool RowStream::read_more() {
  Recording& data = current_.value();
  for (std::string line; read_line(line);) {
    for (std::string more; layout_.is_wrapped &&
                           std::ssize(cells_of(line, layout_.delimiter)) < layout_.columns &&
                           read_line(more);)
      line += layout_.delimiter + more;
    data.table = Table(std::move(line), layout_, dialect_, lines_);
    if (data.table.rows() == 0 ||
        (!layout_.own_times.empty() && data.table.cell(0, data.roles.values[0]).empty()))
      continue;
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
