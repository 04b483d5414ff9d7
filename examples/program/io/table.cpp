#include "io/table.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <numeric>
#include <span>
#include <utility>

#include "io/formats.hpp"
#include "io/npy.hpp"
#include "io/wav.hpp"

namespace io {
namespace {

/// Joins the lines of a wrapped row, and returns whether it is whole.
bool join_wrapped(Record& row, const Record& line, Index columns) {
  if (row.cells.empty()) row.line = line.line;
  row.cells.insert(row.cells.end(), line.cells.begin(), line.cells.end());
  return std::ssize(row.cells) >= columns;
}

/// Whether a row may have so many cells. Among blanks there is no telling which cell is absent.
bool fits_a_row(Index cells, const Layout& layout) {
  return cells == layout.columns || (cells < layout.columns && layout.delimiter != blanks);
}

/// A JSON array may be one line of any length.
void require_short_lines(std::string_view text) {
  constexpr std::size_t longest = 4U << 20U;
  for (std::size_t start = 0; text.size() - start > longest && !text.starts_with('[');) {
    const std::size_t end = text.substr(start, longest + 1).find_last_of("\r\n");
    if (end == std::string_view::npos) refuse("a line is longer than the limit of 4 MiB");
    start += end + 1;
  }
}

bool names_a_summary(std::string_view cell) {
  constexpr std::array<std::string_view, 21> starts{
      "total", "grand",  "sum", "mean",   "average", "avg",     "median",
      "count", "min",    "max", "std",    "st.",     "sd",      "overall",
      "note",  "source", "end", "gesamt", "mittel",  "moyenne", "somme"};
  return std::ranges::any_of(starts, [lower = lower_case(cell)](std::string_view start) {
    return lower.starts_with(start);
  });
}

}  // namespace

Table::Table(std::string bytes, const Dialect& dialect, Notes& notes,
             const std::vector<Index>& chosen) {
  if (is_npy(bytes) || is_wav(bytes)) {
    if (dialect.gives_layout()) refuse("--skip and --header are for text files");
    Array array = is_npy(bytes) ? parse_npy(bytes, notes) : parse_wav(bytes, notes);
    layout_ = std::move(array.layout);
    numbers_ = std::move(array.values);
    lines_.resize(numbers_.size() / std::size_t(columns()));
    std::iota(lines_.begin(), lines_.end(), 1);
  } else {
    text_ = std::make_shared<std::string>(decoded(std::move(bytes), dialect.encoding, notes));
    read_text(dialect, chosen, notes);
  }
  if (columns() > most_columns)
    refuse("there are ", columns(), " columns; the limit is ", most_columns);
  if (rows() > most_rows) refuse("there are more than ", most_rows, " rows, which is the limit");
  if (rows() == 0) refuse_layout("there is no data");
}

Table::Table(std::string text, Layout layout, const Dialect& dialect, Index first_line)
    : text_(std::make_shared<std::string>(std::move(text))), layout_(std::move(layout)) {
  if (layout_.rewrite) *text_ = layout_.rewrite(*text_, first_line);
  Notes ignored;
  read_rows(first_line, ignored);
  blank_out(dialect.missing);
}

void Table::read_text(const Dialect& dialect, const std::vector<Index>& chosen, Notes& notes) {
  require_short_lines(*text_);
  Dialect known = dialect;
  if (text_->size() > 5 && lower_case(text_->substr(0, 4)) == "sep=") {  // a spreadsheet's hint
    if (known.delimiter == 0) known.delimiter = (*text_)[4];
    text_->erase(0, 4).front() = '#';
  }
  std::optional<Layout> declared =
      known.gives_layout() ? std::nullopt : instrument_layout(*text_, known.decimal_mark);
  layout_ = declared ? std::move(*declared) : detect_layout(*text_, known, chosen, notes);
  // A stray quote above the rows must not reach into them.
  text_->erase(0, start_of_line(*text_, layout_.first_data_line));
  if (columns() <= most_columns) read_rows(layout_.first_data_line, notes);
  blank_out(dialect.missing);
  turn_upright(notes);
}

/// If the first row ends in several dates and the others in none, each of those is a trace, which
/// its first cells name.
void Table::turn_upright(Notes& notes) {
  constexpr Index least_dates = 3;
  if (rows() < 2 || rows() > most_columns || !layout_.names.empty()) return;
  const auto is_date = [&](Index row, Index c) {
    return !is_number(cell(row, c)) && is_moment(cell(row, c));
  };
  Index first = columns();
  while (first > 0 && is_date(0, first - 1) && !is_date(1, first - 1)) --first;
  if (columns() - first < least_dates) return;
  std::vector<std::string> names{"time"};
  for (Index row = 1; row < rows(); ++row) {
    std::string& name = names.emplace_back();
    for (Index c = 0; c < first; ++c) name = trimmed(concatenate(name, " ", cell(row, c)));
  }
  LongVector<std::string_view> turned;
  for (Index c = first; c < columns(); ++c) {
    for (Index row = 0; row < rows(); ++row) turned.push_back(cell(row, c));
  }
  const Index line = lines_[0];
  cells_ = std::move(turned), lines_.assign(std::size_t(columns() - first), line);
  layout_.columns = std::ssize(names), layout_.names = std::move(names), layout_.units.clear();
  notes.emplace_back("the dates run across the top, so each row is read as a column");
}

void Table::release_rows() {
  if (text_) text_ = std::make_shared<std::string>();
  cells_ = LongVector<std::string_view>(), lines_ = LongVector<Index>();
  numbers_ = std::vector<double>();
}

void Table::add_row(Record& record) {
  const Index count = std::ssize(record.cells);
  if (!fits_a_row(count, layout_) ||
      (rows() + 1) * columns() > 8 * std::ssize(*text_) + most_columns) {
    refuse_layout("line ", record.line, " has ", count, " cells, but the table has ", columns(),
                  " columns");
  }
  record.cells.resize(std::size_t(columns()));
  cells_.insert(cells_.end(), record.cells.begin(), record.cells.end());
  lines_.push_back(record.line);
  record.cells.clear();
}

void Table::read_rows(Index first_line, Notes& notes) {
  RecordReader reader(*text_, layout_.delimiter, first_line);
  Index empty_lines = 0;
  Index pending_empty = 0;
  Index footer = 0;  // the first of the latest lines that hold only a remark
  Index first_short = 0;
  Record wrapped;
  for (Record record; rows() <= most_rows && reader.next(record);) {
    if (record.is_comment) continue;
    const Index filled = record.filled();
    if (filled == 0 && (columns() > 1 || record.cells.empty())) {
      ++pending_empty;
      continue;
    }
    while (std::ssize(record.cells) > columns() && record.cells.back().empty())
      record.cells.pop_back();
    const Index count = std::ssize(record.cells);
    const bool is_no_row = !fits_a_row(count, layout_) ||
                           (filled == 1 && (columns() > 1 || pending_empty > 0 || footer > 0));
    if (is_no_row && rows() > 0 && is_remark(record.cells[0])) {
      footer = footer > 0 ? footer : record.line;
      continue;
    }
    if (footer > 0)
      refuse_layout("line ", footer,
                    " holds text among the rows; start it with # if it is a comment");
    empty_lines += std::exchange(pending_empty, 0);
    if (layout_.is_wrapped) {
      if (join_wrapped(wrapped, record, columns())) add_row(wrapped);
      continue;
    }
    if (count < columns() && first_short == 0 && !layout_.is_ragged) first_short = record.line;
    add_row(record);
  }
  if (!wrapped.cells.empty()) add_row(wrapped);
  if (reader.unclosed_quote() > 0)
    refuse_layout("line ", reader.unclosed_quote(), " opens a quote that is never closed");
  Index kept = rows();
  while (kept > 1 && is_summary(kept - 1)) --kept;
  // Words in the first column mark a footer only below rows that have data there.
  if (kept < rows() && is_datum(cell(kept - 1, 0))) {
    footer = lines_[std::size_t(kept)];
    lines_.resize(std::size_t(kept));
  }
  if (footer > 0)
    notes.push_back(concatenate("skipped as a footer: the text from line ", footer, " on"));
  if (first_short > 0 && (footer == 0 || first_short < footer))
    notes.push_back(concatenate("cells absent from the end of a line, first on line ", first_short,
                                ", count as missing"));
  if (empty_lines > 0 && columns() == 1) {
    notes.push_back(
        concatenate("skipped ", empty_lines, " empty lines; write NA for a missing value"));
  }
}

/// A row of totals, or of notes in several cells.
bool Table::is_summary(Index row) const {
  const std::span cells(&cells_[place(row, 0)], std::size_t(columns()));
  const auto first = std::ranges::find_if_not(cells, &std::string_view::empty);
  return first != cells.end() && is_remark(*first) &&
         (names_a_summary(*first) || (columns() > 1 && std::ranges::none_of(cells, is_datum)));
}

/// Marks that are numbers are left to `remove_codes`, which spares the times.
void Table::blank_out(const std::vector<std::string>& marks) {
  for (const std::string& mark : marks) {
    if (!is_number(mark)) std::ranges::replace(cells_, trimmed(mark), std::string_view());
  }
}

bool Table::are_equal(Index row, Index other) const {
  for (Index c = 0; c < columns(); ++c) {
    if (is_binary() ? number(row, c) != number(other, c) : cell(row, c) != cell(other, c))
      return false;
  }
  return true;
}

std::string Table::unit(Index column) const {
  return column < std::ssize(layout_.units) ? layout_.units[std::size_t(column)] : "";
}

std::string Table::name(Index column) const {
  const bool named = !layout_.names.empty() && !layout_.names[std::size_t(column)].empty();
  return named ? layout_.names[std::size_t(column)] : concatenate("column ", column + 1);
}

std::string Table::where(Index row, Index column) const {
  return concatenate(is_binary() ? "row " : "line ", lines_[std::size_t(row)], ", column ",
                     column + 1, layout_.names.empty() ? "" : " (" + in_quotes(name(column)) + ")");
}

void Table::set_cell(Index row, Index column, std::string text) {
  cells_[place(row, column)] = added_->emplace_back(std::move(text));
}

void Table::merge_own_times(const std::vector<Index>& channels) {
  const Index shared = layout_.own_times.at(channels[0]);
  // A time that comes again within a channel gets another row.
  std::map<std::pair<double, Index>, std::pair<Index, std::vector<std::string_view>>> merged;
  for (const Index channel : channels) {
    const Index own = layout_.own_times.at(channel);
    std::map<double, Index> repeats;
    for (Index row = 0; row < rows(); ++row) {
      if (cell(row, channel).empty()) continue;
      const std::optional<double> time = parse_number(cell(row, own), '.');
      if (!time) refuse(where(row, own), ": the time is missing");
      auto& [line, cells] = merged[{*time, repeats[*time]++}];
      cells.resize(std::size_t(columns()));
      line = lines_[row], cells[shared] = cell(row, own), cells[channel] = cell(row, channel);
    }
  }
  if (merged.empty()) refuse("the channel ", in_quotes(name(channels[0])), " has no values");
  cells_.clear(), lines_.clear();
  for (const auto& [time, row] : merged) {
    lines_.push_back(row.first);
    cells_.insert(cells_.end(), row.second.begin(), row.second.end());
  }
}

std::string Table::text(Index row, Index column) const {
  return is_binary() ? concatenate(number(row, column)) : std::string(cell(row, column));
}

Table Table::with_rows(const std::vector<Index>& chosen) const {
  Table part;
  part.text_ = text_, part.added_ = added_, part.layout_ = layout_;
  const auto copy = [&](const auto& all, Index row, auto& own) {
    if (!all.empty()) own.insert(own.end(), &all[place(row, 0)], &all[place(row, 0)] + columns());
  };
  for (const Index row : chosen) {
    copy(cells_, row, part.cells_), copy(numbers_, row, part.numbers_);
    part.lines_.push_back(lines_[std::size_t(row)]);
  }
  return part;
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
