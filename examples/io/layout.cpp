#include "io/layout.hpp"

#include <algorithm>
#include <map>

#include "io/dates.hpp"
#include "io/numbers.hpp"

namespace io {
namespace {

bool is_datum(std::string_view cell) { return is_number(cell) || is_moment(cell); }
bool is_word(std::string_view cell) { return !is_missing(cell) && !is_datum(cell); }

/// The first lines of a file, split by one delimiter.
class Trial {
 public:
  Trial(std::string_view sample, char delimiter) : text_(sample), delimiter_(delimiter) {
    RecordReader reader(text_, delimiter);
    std::map<Index, Index> votes;
    for (Record record; records_.size() < 2000 && reader.next(record);) {
      if (record.filled() == 0) continue;
      records_.push_back(record);
      if (record.is_comment || std::ranges::none_of(record.cells, is_datum)) continue;
      const Index count = ++votes[std::ssize(record.cells)];
      if (count >= rows_) rows_ = count, columns_ = std::ssize(record.cells);
    }
    find_first_row();
  }
  Trial(const Trial&) = delete;
  Trial& operator=(const Trial&) = delete;
  ~Trial() = default;

  [[nodiscard]] Index columns() const { return columns_; }
  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] bool has_header() const { return header_ != nullptr; }
  [[nodiscard]] bool header_fits() const {
    return has_header() && std::ssize(header_->cells) == columns_;
  }

  /// The share of cells that are data, with lines of another length counting for nothing.
  [[nodiscard]] double score() const {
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

  /// Whether the first column counts up in even steps, as an index does.
  [[nodiscard]] bool first_column_is_even() const {
    std::vector<double> values;
    for (std::size_t k = first_row_; k < records_.size(); ++k) {
      values.push_back(parse_number(records_[k].cells[0], '.').value_or(0));
    }
    for (std::size_t k = 2; k < values.size(); ++k) {
      if (values[k] - values[k - 1] != values[1] - values[0]) return false;
    }
    return values.size() > 2 && values[1] != values[0];
  }

  [[nodiscard]] Layout layout(Notes& notes) const {
    Layout layout{delimiter_, columns_, records_[first_row_].line, {}};
    if (has_header()) {
      layout.names.assign(header_->cells.begin(), header_->cells.end());
      // R leaves the column of row names out of its header.
      if (std::ssize(layout.names) == columns_ - 1 && text_columns_.back() == 0 && filled_last_) {
        layout.names.insert(layout.names.begin(), "");
      }
      layout.columns = std::max(columns_, std::ssize(layout.names));
      layout.names.resize(std::size_t(layout.columns));
    }
    std::vector<std::string> skipped;
    for (std::size_t k = 0; k < first_row_; ++k) {
      if (!records_[k].is_comment && &records_[k] != header_)
        skipped.push_back(std::to_string(records_[k].line));
    }
    if (skipped.size() > 8) skipped = {skipped.front() + " to " + skipped.back()};
    if (!skipped.empty()) notes.push_back("skipped as titles: line " + joined(skipped));
    return layout;
  }

 private:
  /// A row has data where most rows do, and no word there.
  [[nodiscard]] bool is_row(const Record& record) const {
    if (record.is_comment || std::ssize(record.cells) != columns_) return false;
    for (std::size_t c = 0; c < record.cells.size(); ++c) {
      if (2 * text_columns_[c] <= rows_ && is_word(record.cells[c])) return false;
    }
    const bool has_first = columns_ == 1 || !is_missing(record.cells[0]);
    return std::ranges::any_of(record.cells, is_datum) ||
           (has_first && std::ranges::none_of(record.cells, is_word));
  }

  void find_first_row() {
    if (rows_ == 0) return;
    text_columns_.assign(std::size_t(columns_), 0);
    for (const Record& record : records_) {
      if (record.is_comment || std::ssize(record.cells) != columns_ ||
          std::ranges::none_of(record.cells, is_datum))
        continue;
      for (std::size_t c = 0; c < record.cells.size(); ++c)
        text_columns_[c] += is_word(record.cells[c]) ? 1 : 0;
      filled_last_ = filled_last_ || !record.cells.back().empty();
    }
    const auto is_full_row = [&](const Record& record) {
      return is_row(record) && std::ranges::any_of(record.cells, is_datum);
    };
    const auto first = std::ranges::find_if(records_, is_full_row);
    first_row_ = first == records_.end() ? 0 : std::size_t(first - records_.begin());
    find_header();
    // Lines with data between the header and that row are bad rows, not titles.
    while (first_row_ > 0 && &records_[first_row_ - 1] != header_) {
      const Record& before = records_[first_row_ - 1];
      const bool after_header = has_header() && &before > header_;
      const bool has_data = std::ranges::any_of(before.cells, is_datum);
      const bool bad_row = has_data ? after_header || std::ssize(before.cells) == columns_
                                    : after_header && columns_ == 1;
      if (!is_row(before) && !(before.is_comment ? after_header : bad_row)) break;
      --first_row_;
    }
  }

  /// The line above the rows that names most columns; of two, the upper, since units come second.
  void find_header() {
    Index best = 0;
    for (std::size_t k = first_row_; k-- > 0;) {
      const Record& record = records_[k];
      const Index size = std::ssize(record.cells);
      if (size < columns_ - 1 || is_datum(record.cells[0])) continue;
      const Index words = std::min(columns_, Index(std::ranges::count_if(record.cells, is_word)));
      const bool fits = size == columns_;
      if (record.is_comment && (!fits || words < columns_ || k + 1 < first_row_)) continue;
      const bool names_value =
          std::ranges::any_of(record.cells, [](auto cell) { return lower_case(cell) == "value"; });
      const Index merit = 4 * words + (fits ? 2 : 0) + (names_value && fits ? 1 : 0) -
                          (record.is_comment ? 4 * words + 1 : 0);
      const bool above_units = merit == best && has_header() && record.line + 1 == header_->line &&
                               columns_ > 1 && std::ranges::any_of(header_->cells, looks_like_unit);
      const bool enough = words > 0 && (record.filled() >= std::min<Index>(2, columns_) || fits);
      if (enough && (merit > best || above_units) && (size <= columns_ || delimiter_ != blanks))
        best = merit, header_ = &record;
    }
  }

  static bool looks_like_unit(std::string_view cell) {
    return cell.size() <= 3 || cell.starts_with('(') || cell.starts_with('[');
  }

  std::string text_;
  char delimiter_;
  std::vector<Record> records_;
  Index rows_ = 0, columns_ = 0;
  std::vector<Index> text_columns_;
  bool filled_last_ = false;
  std::size_t first_row_ = 0;
  const Record* header_ = nullptr;
};

std::string_view first_lines(std::string_view text) {
  constexpr std::size_t length = 1U << 18U;
  if (text.size() <= length) return text;
  const std::size_t end = text.find_first_of("\r\n", length);
  return text.substr(0, std::min(end, 16 * length));
}

/// "1,5" is two integers or one number. A header of one or two names says which.
char settle_comma(const Trial& comma, const Trial& whole, char decimal_mark) {
  if (decimal_mark == ',') return no_delimiter;
  if (comma.header_fits()) return ',';
  if (whole.has_header()) return no_delimiter;
  if (decimal_mark == '.' || comma.first_column_is_even()) return ',';
  refuse(
      "the lines could be whole numbers in columns, or one column with commas in its numbers; "
      "say which with --delimiter comma or --delimiter none");
}

char detect_delimiter(std::string_view sample, char decimal_mark) {
  const Trial comma(sample, ',');
  const Trial spaced(sample, blanks);
  const Trial whole(sample, no_delimiter);
  const Index rows = std::max({comma.rows(), spaced.rows(), whole.rows()});
  for (const char delimiter : {';', '|', '\t'}) {
    if (sample.find(delimiter) == std::string_view::npos) continue;
    const Trial trial(sample, delimiter);
    const bool only_pads =
        delimiter == '\t' && std::max(comma.score(), spaced.score()) > trial.score();
    if (trial.columns() > 1 && 2 * trial.rows() > rows && !only_pads) return delimiter;
  }
  const bool commas = comma.columns() > 1;
  const bool spaces = spaced.columns() > 1;
  if (whole.rows() > 0 &&
      whole.score() >= 0.9 * std::max(commas ? comma.score() : 0, spaces ? spaced.score() : 0)) {
    if (commas) return settle_comma(comma, whole, decimal_mark);
    return spaces && spaced.score() >= whole.score() &&
                   (spaced.header_fits() || !whole.has_header())
               ? blanks
               : no_delimiter;
  }
  if (commas && (!spaces || comma.header_fits() || comma.score() >= spaced.score())) return ',';
  return spaces ? blanks : no_delimiter;
}

}  // namespace

bool has_rows(std::string_view text, char delimiter) {
  const std::string delimiters =
      delimiter != 0 ? std::string(1, delimiter) : std::string{',', ';', '|', '\t', no_delimiter};
  // Among blanks a title may hold a number too, so there most cells must be.
  return std::ranges::any_of(delimiters, [&](char c) { return Trial(text, c).rows() > 0; }) ||
         (delimiter == 0 && Trial(text, blanks).rows() > 0 && Trial(text, blanks).score() > 0.7);
}

Layout detect_layout(std::string_view text, char delimiter, char decimal_mark, Notes& notes) {
  const std::string_view sample = first_lines(text);
  const Trial trial(sample, delimiter != 0 ? delimiter : detect_delimiter(sample, decimal_mark));
  if (trial.rows() == 0) refuse("there is no data: no line holds a number");
  return trial.layout(notes);
}

}  // namespace io
