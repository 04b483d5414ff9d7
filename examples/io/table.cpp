#include "io/table.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "io/npy.hpp"
#include "io/numbers.hpp"

namespace io {

Table::Table(std::string bytes, const Dialect& dialect, Notes& notes) {
  if (is_npy(bytes)) {
    NpyArray array = parse_npy(bytes);
    layout_ = {0, array.columns, 1, std::move(array.names)};
    numbers_ = std::move(array.values);
    lines_.resize(numbers_.size() / std::size_t(array.columns));
    std::iota(lines_.begin(), lines_.end(), 1);
  } else {
    text_ = std::make_shared<std::string>(decoded(std::move(bytes), dialect.encoding, notes));
    char delimiter = dialect.delimiter;
    if (text_->size() > 5 && lower_case(text_->substr(0, 4)) == "sep=") {  // a spreadsheet's hint
      if (delimiter == 0) delimiter = (*text_)[4];
      text_->erase(0, 4).front() = '#';
    }
    layout_ = detect_layout(*text_, delimiter, dialect.decimal_mark, notes);
    if (columns() <= most_columns) read_rows(1, notes);
  }
  if (columns() > most_columns)
    refuse("there are ", columns(), " columns; the limit is ", most_columns);
  if (rows() > most_rows) refuse("there are more than ", most_rows, " rows, which is the limit");
  if (rows() == 0) refuse("there is no data");
}

Table::Table(std::string text, Layout layout, Index first_line)
    : text_(std::make_shared<std::string>(std::move(text))), layout_(std::move(layout)) {
  Notes ignored;
  read_rows(first_line, ignored);
}

void Table::read_rows(Index first_line, Notes& notes) {
  RecordReader reader(*text_, layout_.delimiter, first_line);
  const auto is_datum = [](std::string_view cell) { return is_number(cell) || is_moment(cell); };
  Index empty_lines = 0;
  Index pending_empty = 0;
  Index footer = 0;  // the first of the latest lines that hold only a remark
  Index first_short = 0;
  for (Record record; rows() <= most_rows && reader.next(record);) {
    if (record.line < layout_.first_data_line || record.is_comment) continue;
    const Index filled = record.filled();
    if (filled == 0 && (columns() > 1 || record.cells.empty())) {
      ++pending_empty;
      continue;
    }
    if (filled == 1 && (columns() > 1 || pending_empty > 0 || footer > 0) &&
        !is_missing(record.cells[0]) && !is_datum(record.cells[0]) &&
        is_letter(record.cells[0][0]) && rows() > 0) {
      footer = footer > 0 ? footer : record.line;
      continue;
    }
    if (footer > 0)
      refuse("line ", footer, " holds text among the rows; start it with # if it is a comment");
    empty_lines += std::exchange(pending_empty, 0);
    while (std::ssize(record.cells) > columns() && record.cells.back().empty())
      record.cells.pop_back();
    const Index count = std::ssize(record.cells);
    // Among blanks there is no telling which cell is absent.
    if (count > columns() || (count < columns() && layout_.delimiter == blanks) ||
        (rows() + 1) * columns() > 8 * std::ssize(*text_) + most_columns) {
      refuse("line ", record.line, " has ", count, " cells, but the table has ", columns(),
             " columns");
    }
    if (count < columns() && first_short == 0) first_short = record.line;
    record.cells.resize(std::size_t(columns()));
    cells_.insert(cells_.end(), record.cells.begin(), record.cells.end());
    lines_.push_back(record.line);
  }
  if (reader.unclosed_quote() >= layout_.first_data_line) {
    refuse("line ", reader.unclosed_quote(), " opens a quote that is never closed");
  }
  if (footer > 0)
    notes.push_back(concatenate("skipped as a footer: the text from line ", footer, " on"));
  if (first_short > 0)
    notes.push_back(concatenate("cells absent from the end of a line, first on line ", first_short,
                                ", count as missing"));
  if (empty_lines > 0 && columns() == 1) {
    notes.push_back(
        concatenate("skipped ", empty_lines, " empty lines; write NA for a missing value"));
  }
}

std::string Table::name(Index column) const {
  const bool named = !layout_.names.empty() && !layout_.names[std::size_t(column)].empty();
  return named ? layout_.names[std::size_t(column)] : concatenate("column ", column + 1);
}

std::string Table::where(Index row, Index column) const {
  return concatenate(is_binary() ? "row " : "line ", lines_[std::size_t(row)], ", column ",
                     column + 1, layout_.names.empty() ? "" : " (" + in_quotes(name(column)) + ")");
}

void Table::keep_rows(Index column, std::string_view wanted) {
  const std::string lower = lower_case(trimmed(wanted));
  const auto keep = [&](auto& cells, Index from, Index to) {
    if (!cells.empty() && from != to)
      std::copy_n(&cells[place(from, 0)], columns(), &cells[place(to, 0)]);
  };
  Index kept = 0;
  for (Index row = 0; row < rows(); ++row) {
    if (is_binary() ? parse_number(lower, '.') != number(row, column)
                    : lower_case(cell(row, column)) != lower)
      continue;
    keep(cells_, row, kept);
    keep(numbers_, row, kept);
    lines_[std::size_t(kept++)] = lines_[std::size_t(row)];
  }
  if (kept == 0) refuse("no row has ", in_quotes(wanted), " in column ", in_quotes(name(column)));
  lines_.resize(std::size_t(kept));
}

}  // namespace io
