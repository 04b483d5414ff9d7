#include "io/trial.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "io/headings.hpp"

namespace io {
namespace {

/// (1), (2), … under a table's names, which would otherwise be negative numbers.
bool numbers_the_columns(const Record& record) {
  Index next = 1;
  for (const std::string_view cell : record.cells) {
    if (!cell.empty() && cell != concatenate("(", next++, ")")) return false;
  }
  return next > 2;
}

/// A line of dashes or the like.
bool is_rule(const Record& record) {
  return std::ranges::all_of(record.cells, [](std::string_view cell) {
    return cell.find_first_not_of("-=_*~") == std::string_view::npos;
  });
}

bool is_mostly_units(const Record& record) {
  return 2 * std::ranges::count_if(record.cells, is_unit) > record.filled();
}

/// The line above the names has seldom so short a cell.
bool may_be_unit(std::string_view cell) { return cell.size() <= 3 || is_unit(cell); }

}  // namespace

Trial::Trial(std::string_view sample, char delimiter, LayoutHints hints)
    : text_(sample), delimiter_(delimiter), hints_(std::move(hints)) {
  constexpr std::size_t enough = 2000;
  RecordReader reader(text_, delimiter, hints_.first_line);
  std::map<Index, Index> votes;
  for (Record record; records_.size() < enough && reader.next(record);) {
    if (record.filled() == 0) continue;
    if (numbers_the_columns(record) && rows_ == 0) record.cells = {"numbering"};
    records_.push_back(record);
    if (record.is_comment || std::ranges::none_of(record.cells, is_datum)) continue;
    const Index count = ++votes[std::ssize(record.cells)];
    if (count >= rows_) rows_ = count, columns_ = std::ssize(record.cells);
  }
  if (rows_ == 0) return;
  count_cells();
  if (hints_.header != 0) find_first_row();
}

double Trial::score() const {
  double sum = 0;
  double lines = 0;
  for (const Record& record : records_) {
    if (record.is_comment || &record == header_) continue;
    lines += 1;
    if (std::ssize(record.cells) != columns_) continue;
    sum += 1 - double(std::ranges::count_if(record.cells, is_word)) / double(columns_);
  }
  return sum / std::max(lines, 1.0);
}

bool Trial::first_column_is_even() const {
  std::vector<double> values;
  for (std::size_t k = first_row_; k < records_.size(); ++k) {
    values.push_back(parse_number(records_[k].cells[0], '.').value_or(0));
  }
  for (std::size_t k = 2; k < values.size(); ++k) {
    if (values[k] - values[k - 1] != values[1] - values[0]) return false;
  }
  return values.size() > 2 && values[1] != values[0];
}

Layout Trial::layout(std::vector<std::string> names, Notes& notes) const {
  Layout layout{delimiter_, columns_, records_[first_row_].line, std::move(names)};
  if (has_header()) layout.names.assign(header_->cells.begin(), header_->cells.end());
  if (hints_.header > 0 && (layout.names.empty() || std::ssize(layout.names) < columns_ - 1))
    refuse_layout("line ", *hints_.header, " of the file has ", layout.names.size(),
                  " names, but the table has ", columns_, " columns");
  if (units_ != nullptr) read_units(units_->cells, layout);
  if (!layout.names.empty()) {
    // R leaves the column of row names out of its header.
    if (std::ssize(layout.names) == columns_ - 1 && words_.back() == 0 && filled_last_) {
      layout.names.insert(layout.names.begin(), "");
    }
    layout.columns = std::max(columns_, std::ssize(layout.names));
    layout.names.resize(std::size_t(layout.columns));
  }
  std::vector<std::string> skipped;
  for (std::size_t k = 0; k < first_row_; ++k) {
    if (!records_[k].is_comment && &records_[k] != header_ && &records_[k] != units_)
      skipped.push_back(std::to_string(records_[k].line));
  }
  if (skipped.size() > 8) skipped = {skipped.front() + " to " + skipped.back()};
  if (!skipped.empty()) notes.push_back("skipped as titles: line " + joined(skipped));
  return layout;
}

/// A row has no word where most rows have data.
bool Trial::is_row(const Record& record) const {
  if (record.is_comment || std::ssize(record.cells) != columns_) return false;
  bool has_data = false;
  for (std::size_t c = 0; c < record.cells.size(); ++c) {
    if (2 * data_[c] >= rows_ && is_word(record.cells[c])) return false;
    has_data = has_data || is_datum(record.cells[c]);
  }
  const bool has_first = columns_ == 1 || !is_missing(record.cells[0]);
  return has_data || (has_first && std::ranges::none_of(record.cells, is_word));
}

bool Trial::has_chosen_data(const Record& record) const {
  return hints_.chosen.size() > 1 && !record.is_comment &&
         std::ranges::all_of(hints_.chosen, [&](Index c) {
           return c < std::ssize(record.cells) && is_datum(record.cells[std::size_t(c)]);
         });
}

/// It has no datum above the data, though it may have some beside them.
bool Trial::holds_units(const Record& record) const {
  for (std::size_t c = 0; c < std::min(record.cells.size(), data_.size()); ++c) {
    if (2 * data_[c] > rows_ && is_datum(record.cells[c])) return false;
  }
  return std::ranges::any_of(record.cells, [&](std::string_view cell) {
    return is_word(cell) && (is_unit(cell) || (columns_ > 1 && may_be_unit(cell)));
  });
}

void Trial::count_cells() {
  words_.assign(std::size_t(columns_), 0);
  data_ = words_;
  for (const Record& record : records_) {
    if (record.is_comment || std::ssize(record.cells) != columns_ ||
        std::ranges::none_of(record.cells, is_datum))
      continue;
    for (std::size_t c = 0; c < record.cells.size(); ++c) {
      if (!is_missing(record.cells[c])) ++(is_datum(record.cells[c]) ? data_ : words_)[c];
    }
    filled_last_ = filled_last_ || !record.cells.back().empty();
  }
}

void Trial::find_first_row() {
  const auto is_full_row = [&](const Record& record) {
    return is_row(record) && std::ranges::any_of(record.cells, is_datum);
  };
  const auto first = std::ranges::find_if(records_, is_full_row);
  first_row_ = first == records_.end() ? 0 : std::size_t(first - records_.begin());
  while (first_row_ > 0 && has_chosen_data(records_[first_row_ - 1])) --first_row_;
  if (!hints_.header) find_header();
  find_units();
  // Lines with data between the header and that row are bad rows, not titles.
  while (first_row_ > 0 && &records_[first_row_ - 1] != header_ &&
         &records_[first_row_ - 1] != units_) {
    const Record& before = records_[first_row_ - 1];
    const bool after_header = hints_.header || (has_header() && &before > header_);
    const bool has_data = std::ranges::any_of(before.cells, is_datum);
    const bool bad_row = has_data ? after_header || std::ssize(before.cells) == columns_
                                  : after_header && columns_ == 1;
    if (!is_row(before) && !(before.is_comment ? after_header : bad_row)) break;
    --first_row_;
  }
}

/// Whether the line after this one, which has been taken for the header, is its units.
bool Trial::is_above_units(const Record& record) const {
  if (!has_header() || record.line + 1 != header_->line) return false;
  const auto words = [](const Record& line) { return std::ranges::count_if(line.cells, is_word); };
  if (std::ranges::count_if(header_->cells, is_unit) == header_->filled() ||
      (header_->is_comment && record.is_comment && is_mostly_units(*header_)))
    return words(record) + Index(record.cells[0].empty()) >= words(*header_);
  return columns_ > 1 && !record.is_comment && merit_of(record) == merit_of(*header_) &&
         std::ranges::any_of(header_->cells, may_be_unit);
}

/// More words count most, then the rows' own number of cells. Any plain line beats a comment.
Index Trial::merit_of(const Record& record) const {
  const Index words = std::min(columns_, Index(std::ranges::count_if(record.cells, is_word)));
  const bool fits = std::ssize(record.cells) == columns_;
  const bool names_value =
      std::ranges::any_of(record.cells, [](auto cell) { return lower_case(cell) == "value"; });
  return (record.is_comment ? -1 : 4 * words) + (fits ? 2 + Index(names_value) : 0);
}

/// The line above the rows that names most columns. A comment must name all, and be the last text.
void Trial::find_header() {
  bool is_last_text = true;
  for (std::size_t k = first_row_; k-- > 0;) {
    const Record& record = records_[k];
    const Index size = std::ssize(record.cells);
    const Index words = std::ranges::count_if(record.cells, is_word);
    const bool may_be_comment =
        std::exchange(is_last_text, is_last_text && is_rule(record)) || is_above_units(record);
    if (size < columns_ - 1 || (size > columns_ && delimiter_ == blanks) ||
        is_datum(record.cells[0]) || words == 0 || is_rule(record) ||
        (record.filled() < std::min<Index>(2, columns_) && size != columns_) ||
        (record.is_comment && (size != columns_ || words < columns_ || !may_be_comment)))
      continue;
    if (!has_header() || merit_of(record) > merit_of(*header_) || is_above_units(record))
      header_ = &record;
  }
}

void Trial::find_units() {
  const Index line = has_header() ? header_->line + 1 : hints_.header.value_or(-1) + 1;
  const auto end = records_.begin() + Index(first_row_);
  const auto next = std::ranges::find(records_.begin(), end, line, &Record::line);
  if (next != end && std::ssize(next->cells) >= columns_ - 1 && holds_units(*next) &&
      (!next->is_comment || is_mostly_units(*next)))
    units_ = &*next;
}

}  // namespace io
