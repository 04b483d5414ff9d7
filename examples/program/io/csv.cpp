#include "io/csv.hpp"

#include <algorithm>

#include "io/numbers.hpp"

namespace io {

void append_cell(std::string& line, std::string_view text) {
  const bool formula = !text.empty() &&
                       std::string_view("=+-@\t\r").find(text.front()) != std::string_view::npos &&
                       !is_number(text);
  const bool needs_quotes = std::ranges::any_of(
      text, [](char c) { return c == ',' || c == '"' || c == '\n' || c == '\r' || c == ';'; });
  if (needs_quotes) line += '"';
  if (formula) line += '\'';
  if (!needs_quotes) {
    line += text;
    return;
  }
  for (const char c : text) line.append(c == '"' ? 2 : 1, c);
  line += '"';
}

void write_csv_header(const std::vector<OutputColumn>& columns, const Sink& sink) {
  std::string line;
  for (const OutputColumn& column : columns) {
    append_cell(line, column.name);
    line += ',';
  }
  line.back() = '\n';
  sink(line);
}

void append_csv_rows(std::string& text, const std::vector<OutputColumn>& columns, Index first,
                     Index end) {
  std::string cell;
  for (Index row = first; row < end; ++row) {
    for (const OutputColumn& column : columns) {
      if (column.text) {
        cell.clear();
        column.text(cell, row);
        append_cell(text, cell);
      } else {
        append_number(text, column.numbers[std::size_t(row)]);
      }
      text += ',';
    }
    text.back() = '\n';
  }
}

void append_npy_rows(std::string& bytes, const std::vector<OutputColumn>& columns, Index first,
                     Index end) {
  for (Index row = first; row < end; ++row) {
    for (const OutputColumn& column : columns) {
      bytes.append(reinterpret_cast<const char*>(&column.numbers[std::size_t(row)]),
                   sizeof(double));
    }
  }
}

}  // namespace io
