#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/layout.hpp"

namespace io {

/// What the user has said of a layout.
struct LayoutHints {
  Index first_line = 1;           ///< The sample's, in the file.
  std::optional<Index> header{};  ///< As in a `Dialect`; it lies above the sample.
  std::vector<Index> chosen{};    ///< As for a `Table`.
};

/// The first lines of a file, split by one delimiter, and sorted into titles, names, units and
/// rows.
class Trial {
 public:
  Trial(std::string_view sample, char delimiter, LayoutHints hints = {});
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
  [[nodiscard]] double score() const;

  /// Whether the first column counts up in even steps, as an index does.
  [[nodiscard]] bool first_column_is_even() const;

  /// `names` are those of a header that the user pointed to.
  [[nodiscard]] Layout layout(std::vector<std::string> names, Notes& notes) const;

 private:
  [[nodiscard]] bool is_row(const Record& record) const;
  [[nodiscard]] bool has_chosen_data(const Record& record) const;
  [[nodiscard]] bool holds_units(const Record& record) const;
  [[nodiscard]] bool is_above_units(const Record& record) const;
  [[nodiscard]] Index merit_of(const Record& record) const;
  void count_cells();
  void find_first_row();
  void find_header();
  void find_units();

  std::string text_;
  char delimiter_;
  LayoutHints hints_;
  std::vector<Record> records_;
  Index rows_ = 0, columns_ = 0;
  std::vector<Index> words_, data_;  // in each column
  bool filled_last_ = false;
  std::size_t first_row_ = 0;
  const Record* header_ = nullptr;
  const Record* units_ = nullptr;
};

}  // namespace io
