#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "io/dates.hpp"
#include "io/numbers.hpp"
#include "io/text.hpp"
#include "io/units.hpp"

namespace io {

/// Delimiters that are not characters of the file.
inline constexpr char blanks = ' ', no_delimiter = '\n';

/// A name such as 10m is none.
inline bool is_datum(std::string_view cell) {
  if (is_number(cell.substr(cell.find_first_of("<>") == 0 ? 1 : 0)) || is_moment(cell)) return true;
  const std::optional<Quantity> quantity = split_quantity(cell);
  return quantity && is_unit(quantity->unit) && quantity->unit.find_first_of("([") != 0 &&
         (!is_letter(quantity->unit[0]) || cell.find_first_of(" .") != std::string_view::npos);
}
inline bool is_word(std::string_view cell) { return !is_missing(cell) && !is_datum(cell); }
/// Prose, rather than a mistyped number.
inline bool is_remark(std::string_view cell) {
  return !cell.empty() && (is_letter(cell[0]) || cell[0] == '*') && is_word(cell);
}

/// Where a line, counted from 1, begins; the text's size if it has no such line.
std::size_t start_of_line(std::string_view text, Index line);

/// Takes the first line off a text, and returns it without its ending.
std::string_view take_line(std::string_view& text);

/// The cells of one line, a comment's too.
std::vector<std::string> cells_of(std::string_view line, char delimiter);

struct Record {
  Index line = 0;
  bool is_comment = false;  ///< It starts with `#`, `%` or `//`, which the cells leave out.
  std::vector<std::string_view> cells;

  [[nodiscard]] Index filled() const;
};

/// Splits text into records of trimmed cells. Quoted cells may hold delimiters, line breaks and
/// doubled quotes; they are unescaped in place, so the cells view the text given.
class RecordReader {
 public:
  RecordReader(std::string& text, char delimiter, Index first_line = 1)
      : text_(text), delimiter_(delimiter), line_(first_line) {}

  /// False at the end of the text.
  bool next(Record& record);

  /// The line of the first quote that was never closed, or 0. It was read as a plain character.
  [[nodiscard]] Index unclosed_quote() const { return unclosed_quote_; }

 private:
  [[nodiscard]] bool at_line_end() const;
  [[nodiscard]] bool is_delimiter(char c) const;
  void skip_blanks();
  bool skip_comment_mark();
  std::string_view plain_cell();
  std::string_view quoted_cell();

  std::string& text_;
  char delimiter_;
  std::size_t place_ = 0;
  Index line_, unclosed_quote_ = 0;
};

}  // namespace io
