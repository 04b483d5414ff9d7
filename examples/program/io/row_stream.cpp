#include "io/row_stream.hpp"

#include <algorithm>

#include "io/formats.hpp"

namespace io {

bool RowStream::read_line(std::string& line) {
  constexpr std::size_t longest = 1U << 20U;
  line.clear();
  std::streambuf& bytes = *input_.rdbuf();
  constexpr int end = std::char_traits<char>::eof();
  int c = bytes.sbumpc();
  for (; c != end && c != '\n'; c = bytes.sbumpc()) {
    if (line.size() > longest) refuse("line ", lines_ + 1, " is longer than the limit of 1 MiB");
    line += char(c);
  }
  ++lines_;
  return c != end || !line.empty();
}

/// One row cannot tell a time from a number that never changes, unless its name does.
bool RowStream::is_settled() const {
  const Recording& data = current_.value();
  // Nor can rows of different traces.
  if (const Index last = data.table.rows() - 1; data.roles.by && last > 0) {
    constexpr Index enough = 500;
    return last >= enough ||
           data.table.cell(last, *data.roles.by) == data.table.cell(0, *data.roles.by);
  }
  return data.table.rows() > 1 || !data.roles.time || !selection_.time.empty() ||
         !data.times.axis.unit.empty() || data.table.layout().names.empty() ||
         data.table.name(*data.roles.time).size() == 1 ||
         lower_case(data.time_name()).starts_with("time");
}

Recording RowStream::head_of(std::string text) const {
  Recording data = open_recording(std::move(text), dialect_, selection_);
  data.roles = assign_roles(data.table, selection_, dialect_);
  data.times.axis.unit = time_unit_;
  // The times of several traces need be in no order.
  selection_.by.empty() ? read_rows(data, selection_, time_unit_)
                        : (read_shown_times(data), read_traces(data));
  return data;
}

bool RowStream::read_as_head(const std::string& head) {
  try {
    current_ = head_of(head);
    if (is_settled()) return true;
  } catch (const std::invalid_argument&) {  // NOLINT(*-empty-catch): further lines may settle it
  }
  current_.reset();
  return false;
}

/// A bad line among the first few would otherwise keep the layout from ever being settled.
bool RowStream::read_despite_a_line(const std::vector<std::string>& lines) {
  constexpr Index most_lines = 20;
  constexpr Index least_after = 3;
  for (Index bad = std::ssize(lines) - 1 - least_after;
       bad >= dialect_.skip && std::ssize(lines) <= dialect_.skip + most_lines; --bad) {
    std::string head;
    for (Index k = 0; k < std::ssize(lines); ++k) head += k == bad ? "\n" : lines[k];
    if (!read_as_head(head)) continue;
    complain_(concatenate("line ", bad + 1, " cannot be read"));
    return true;
  }
  return false;
}

void RowStream::read_head() {
  constexpr Index most_lines = 1000;
  std::string head;
  std::vector<std::string> lines;
  for (std::string line; lines_ < dialect_.skip + most_lines && read_line(line);) {
    head += lines.emplace_back(line + '\n');
    if (!has_instrument_format(head) && !head.starts_with('{') && !has_rows(head, dialect_))
      continue;
    if (read_as_head(head) || (complain_ && read_despite_a_line(lines))) break;
  }
  if (!current_) current_ = head_of(std::move(head));
  layout_ = current_->table.layout();
  for (Index column = 0; column < layout_.columns; ++column)
    layout_.cell_units[column] = unit_in_cells(current_->table, column);
  for (const Trace& trace : current_->traces) names_.push_back(trace.name);
}

/// Whether the line holds a row.
bool RowStream::read_row(std::string line) {
  Recording& data = current_.value();
  for (std::string more; layout_.is_wrapped &&
                         std::ssize(cells_of(line, layout_.delimiter)) < layout_.columns &&
                         read_line(more);)
    line += layout_.delimiter + more;
  const bool is_blank = trimmed(line).empty() || line.starts_with('#');
  data.table = Table(std::move(line), layout_, dialect_, lines_);
  if (complain_ && data.table.rows() == 0 && !is_blank) refuse("line ", lines_, " is no row");
  if (data.table.rows() == 0 ||
      (!layout_.own_times.empty() && data.table.cell(0, data.roles.values[0]).empty()))
    return false;
  TimeAxis before = data.times.axis;
  read_shown_times(data, rows_given_);
  if (before.unit.empty() != data.times.axis.unit.empty()) {
    data.times.axis = std::move(before);
    refuse(data.table.where(0, data.roles.time.value()), ": the times mix dates and numbers");
  }
  data.notes.clear();
  read_traces(data);
  row_ = 0;
  return true;
}

bool RowStream::read_more() {
  for (std::string line;;) {
    try {
      if (!read_line(line)) return false;
      if (read_row(std::move(line))) return true;
    } catch (const std::invalid_argument& error) {
      if (!complain_) throw;
      complain_(error.what());
    }
  }
}

std::optional<StreamedRow> RowStream::next() {
  if (!current_) read_head();
  const Recording& data = current_.value();
  if (row_ >= data.table.rows() && !read_more()) return std::nullopt;
  const auto row = std::size_t(row_);
  const Trace& trace = data.traces[0];
  const auto fold = data.times.folds.find(row_);
  std::string key = data.roles.by ? data.table.text(row_, *data.roles.by) : "";
  const double time =
      clocks_[key].next(data.times.values[row], fold == data.times.folds.end() ? 0 : fold->second,
                        data.times.axis, dialect_.clock);
  StreamedRow result{"", time, {}, trace.errors.empty() ? 1 : trace.errors[row], lines_};
  for (const Trace& one : data.traces) result.values.push_back(one.values[row]);
  data.append_time(result.time_text, row_);
  result.key = std::move(key), result.label = data.label(row_);
  ++rows_given_;
  for (const Trace& regressor : data.regressors) result.regressors.push_back(regressor.values[row]);
  ++row_;
  return result;
}

}  // namespace io
