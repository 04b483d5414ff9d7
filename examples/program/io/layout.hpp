#pragma once

#include <cmath>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/dialect.hpp"

namespace io {

/// Times that a header gives as a start and a step.
struct Sampling {
  static constexpr int digits = 15;  ///< Of a time, that rounding leaves exact.

  double start = 0, step = 1;
  std::string unit{};

  /// A start that is a whole number of steps leaves no rounding error near 0.
  [[nodiscard]] double time_of(double index) const {
    const double first = start / step;
    return (index + (std::abs(first - std::round(first)) < 1e-9 ? std::round(first) : first)) *
           step;
  }
};

/// A binary column of dates holds the seconds since this day.
struct Epoch {
  int day = 0;
  bool is_monthly = false;
};

/// How a table is laid out, and what its header declares.
struct Layout {
  char delimiter = ',';
  Index columns = 0;
  Index first_data_line = 1;
  std::vector<std::string> names{};  ///< Empty if there is no header.
  std::vector<std::string> units{};
  std::vector<double> missing{};  ///< Codes for a missing value.
  std::optional<Sampling> sampling{};
  std::vector<Index> time_columns{};  ///< Each serves the columns after it.
  std::map<Index, Epoch> epochs{};
  char decimal_mark = 0;
  bool is_wrapped = false;             ///< Whether a row goes on over several lines.
  bool is_ragged = false;              ///< Whether the format leaves out empty cells at the end.
  bool is_unordered = false;           ///< Whether the columns' order means nothing.
  std::map<Index, Index> own_times{};  ///< By channel, where they differ.
  std::map<Index, std::string> aliases{}, cell_units{};
  /// Turns a further line of a stream into a row, or into nothing.
  std::function<std::string(std::string_view text, Index line)> rewrite{};
};

inline constexpr std::string_view layout_flags =
    "; if the layout was misread, give --skip N or --header N|none";

template <Printable... Parts>
[[noreturn]] void refuse_layout(const Parts&... parts) {
  refuse(parts..., layout_flags);
}

/// From a plain table's first lines. `chosen` is as for a `Table`.
Layout detect_layout(std::string_view text, const Dialect& dialect,
                     const std::vector<Index>& chosen, Notes& notes);

/// Whether the text has come as far as its first row.
bool has_rows(std::string_view text, const Dialect& dialect);

}  // namespace io
