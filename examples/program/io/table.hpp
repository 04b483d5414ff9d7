#pragma once

#include <deque>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "io/layout.hpp"
#include "io/memory.hpp"

namespace io {

/// Limits far above real use, beyond which input is refused at once.
inline constexpr Index most_rows = 100'000'000, most_columns = 100'000,
                       most_bytes = Index(8) << 30U;

/// The rows of a file, still as they were written.
class Table {
 public:
  /// A line is a row if it has data in all the `chosen` columns, should there be several.
  Table(std::string bytes, const Dialect& dialect, Notes& notes,
        const std::vector<Index>& chosen = {});

  /// Further rows of a table whose layout is known, from `first_line` on.
  Table(std::string text, Layout layout, const Dialect& dialect, Index first_line);

  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] Index rows() const { return std::ssize(lines_); }
  [[nodiscard]] Index columns() const { return layout_.columns; }

  /// The header's name for a column, or "column 2".
  [[nodiscard]] std::string name(Index column) const;
  /// Empty if the file gives none.
  [[nodiscard]] std::string unit(Index column) const;
  /// "line 7, column 2 ('flow')".
  [[nodiscard]] std::string where(Index row, Index column) const;

  /// True if the cells are numbers and have no text.
  [[nodiscard]] bool is_binary() const { return !text_; }
  [[nodiscard]] double number(Index row, Index column) const {
    return numbers_[place(row, column)];
  }
  [[nodiscard]] std::string_view cell(Index row, Index column) const {
    return cells_[place(row, column)];
  }
  [[nodiscard]] bool are_equal(Index row, Index other) const;

  /// Keeps the rows whose cell in `column` is `wanted`, in any letter case.
  void keep_rows(Index column, std::string_view wanted);

  /// A cell's text, or its number's.
  [[nodiscard]] std::string text(Index row, Index column) const;

  /// A table of these rows alone, which shares the text.
  [[nodiscard]] Table with_rows(const std::vector<Index>& chosen) const;

  /// Frees the rows, and keeps the layout.
  void release_rows();

  void set_cell(Index row, Index column, std::string text);

  /// Makes a row of each time that any of the `channels` has, with that time in the first one's
  /// column of times. They are missing at the times of the others.
  void merge_own_times(const std::vector<Index>& channels);

 private:
  Table() = default;

  [[nodiscard]] std::size_t place(Index row, Index column) const {
    return std::size_t(row * layout_.columns + column);
  }
  void read_text(const Dialect& dialect, const std::vector<Index>& chosen, Notes& notes);
  void read_rows(Index first_line, Notes& notes);
  void turn_upright(Notes& notes);
  void add_row(Record& record);
  [[nodiscard]] bool is_summary(Index row) const;
  void blank_out(const std::vector<std::string>& marks);

  std::shared_ptr<std::string> text_;
  std::shared_ptr<std::deque<std::string>> added_ = std::make_shared<std::deque<std::string>>();
  Layout layout_;
  LongVector<std::string_view> cells_;
  std::vector<double> numbers_;
  LongVector<Index> lines_;
};

}  // namespace io
