#include "io/records.hpp"

#include <algorithm>

namespace io {

std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find_first_of("\r\n"));
  text.remove_prefix(line.size());
  while (text.starts_with("\r\n") || text.starts_with("\r\r\n")) text.remove_prefix(1);
  if (!text.empty()) text.remove_prefix(1);
  return line;
}

std::size_t start_of_line(std::string_view text, Index line) {
  std::string_view rest = text;
  for (; line > 1 && !rest.empty(); --line) take_line(rest);
  return text.size() - rest.size();
}

std::vector<std::string> cells_of(std::string_view line, char delimiter) {
  std::string text(line);
  Record record;
  RecordReader(text, delimiter).next(record);
  return {record.cells.begin(), record.cells.end()};
}

Index Record::filled() const {
  return std::ranges::count_if(cells, [](std::string_view cell) { return !cell.empty(); });
}

bool RecordReader::at_line_end() const {
  return place_ == text_.size() || text_[place_] == '\n' || text_[place_] == '\r';
}

bool RecordReader::is_delimiter(char c) const {
  return c == delimiter_ || (delimiter_ == blanks && c == '\t');
}

void RecordReader::skip_blanks() {
  while (text_[place_] == ' ' || (text_[place_] == '\t' && delimiter_ != '\t')) ++place_;
}

bool RecordReader::skip_comment_mark() {
  const std::string_view rest = std::string_view(text_).substr(place_);
  if (!rest.starts_with('#') && !rest.starts_with('%') && !rest.starts_with("//")) return false;
  if (is_spreadsheet_error(rest.substr(0, rest.find_first_of(",;|\t \r\n")))) return false;
  // A first column may be called "#".
  if (rest.size() > 1 && delimiter_ != blanks && rest[1] == delimiter_) return false;
  place_ += rest.starts_with("//") ? 2 : 1;
  return true;
}

std::string_view RecordReader::plain_cell() {
  const std::size_t start = place_;
  while (!at_line_end() && !is_delimiter(text_[place_])) ++place_;
  return trimmed(std::string_view(text_).substr(start, place_ - start));
}

std::string_view RecordReader::quoted_cell() {
  std::size_t close = unclosed_quote_ > 0 ? std::string::npos : text_.find('"', place_ + 1);
  while (close != std::string::npos && text_[close + 1] == '"') close = text_.find('"', close + 2);
  const std::size_t after =
      close == std::string::npos ? close : text_.find_first_not_of(' ', close + 1);
  const bool ends_cell = after == std::string::npos || delimiter_ == blanks ||
                         is_delimiter(text_[after]) || text_[after] == '\n' || text_[after] == '\r';
  if (close == std::string::npos && unclosed_quote_ == 0) unclosed_quote_ = line_;
  if (close == std::string::npos || !ends_cell) return plain_cell();

  const std::size_t start = place_;
  std::size_t length = 0;
  for (++place_; place_ < close; place_ += text_[place_] == '"' ? 2 : 1) {
    if (text_[place_] == '\n') ++line_;
    text_[start + length++] = text_[place_];
  }
  ++place_;
  if (delimiter_ != blanks) skip_blanks();
  return trimmed(std::string_view(text_).substr(start, length));
}

bool RecordReader::next(Record& record) {
  if (place_ == text_.size()) return false;
  record.line = line_;
  record.cells.clear();
  skip_blanks();
  record.is_comment = skip_comment_mark();
  skip_blanks();
  for (bool more = !at_line_end(); more;) {
    const bool is_quoted = text_[place_] == '"' && !record.is_comment;
    const std::string_view cell = is_quoted ? quoted_cell() : plain_cell();
    // Among blanks, a date and the clock after it are one cell.
    const auto joined = [&] { return std::string_view(record.cells.back().begin(), cell.end()); };
    if (delimiter_ == blanks && !is_quoted && !record.cells.empty() && !is_number(cell) &&
        !is_missing(cell) && is_moment(joined())) {
      record.cells.back() = joined();
    } else {
      record.cells.push_back(cell);
    }
    if (delimiter_ == blanks) skip_blanks();
    more = !at_line_end();
    if (more && delimiter_ != blanks) ++place_;
    skip_blanks();
  }
  while (text_[place_] == '\r' &&
         (text_[place_ + 1] == '\n' || text_.compare(place_, 3, "\r\r\n") == 0))
    ++place_;
  if (place_ < text_.size()) ++place_;
  ++line_;
  return true;
}

}  // namespace io
