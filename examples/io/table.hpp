#pragma once

#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "io/dates.hpp"
#include "io/layout.hpp"
#include "io/memory.hpp"

namespace io {

/// Limits far above real use, beyond which input is refused at once.
inline constexpr Index most_rows = 100'000'000, most_columns = 100'000,
                       most_bytes = Index(8) << 30U;

/// What settles a file that is ambiguous. Zero or empty means: detect it.
struct Dialect {
  std::string encoding;
  char delimiter = 0;
  char decimal_mark = 0;
  DateOrder date_order = DateOrder::unknown;
};

/// The names that users give to a dialect's choices.
inline std::map<std::string, char> delimiter_names() {
  return {{"comma", ','}, {"semicolon", ';'}, {"tab", '\t'},
          {"bar", '|'},   {"blanks", blanks}, {"none", no_delimiter}};
}
inline std::map<std::string, char> decimal_names() { return {{"point", '.'}, {"comma", ','}}; }
inline std::map<std::string, DateOrder> date_order_names() {
  return {{"dmy", DateOrder::day_first},
          {"mdy", DateOrder::month_first},
          {"ymd", DateOrder::year_first}};
}

/// The rows of a text or .npy file, still as they were written.
class Table {
 public:
  Table(std::string bytes, const Dialect& dialect, Notes& notes);

  /// Further rows of a table whose layout is known, from `first_line` on.
  Table(std::string text, Layout layout, Index first_line);

  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] Index rows() const { return std::ssize(lines_); }
  [[nodiscard]] Index columns() const { return layout_.columns; }

  /// The header's name for a column, or "column 2".
  [[nodiscard]] std::string name(Index column) const;
  /// "line 7, column 2 ('flow')".
  [[nodiscard]] std::string where(Index row, Index column) const;

  /// True for .npy, whose cells are numbers and have no text.
  [[nodiscard]] bool is_binary() const { return !text_; }
  [[nodiscard]] double number(Index row, Index column) const {
    return numbers_[place(row, column)];
  }
  [[nodiscard]] std::string_view cell(Index row, Index column) const {
    return cells_[place(row, column)];
  }

  /// Keeps the rows whose cell in `column` is `wanted`, in any letter case.
  void keep_rows(Index column, std::string_view wanted);

 private:
  [[nodiscard]] std::size_t place(Index row, Index column) const {
    return std::size_t(row * layout_.columns + column);
  }
  void read_rows(Index first_line, Notes& notes);

  std::shared_ptr<std::string> text_;
  Layout layout_;
  LongVector<std::string_view> cells_;
  std::vector<double> numbers_;
  LongVector<Index> lines_;
};

}  // namespace io
