#include "io/csv.hpp"

#include <algorithm>

#include "io/numbers.hpp"

namespace io {
namespace {

void write_rows(Index rows, const Sink& sink,
                const std::function<void(std::string&, Index)>& append_row) {
  std::string chunk;
  for (Index row = 0; row < rows; ++row) {
    append_row(chunk, row);
    if (chunk.size() < 1U << 16U && row + 1 < rows) continue;
    sink(chunk);
    chunk.clear();
  }
}

}  // namespace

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

void write_csv_rows(const std::vector<OutputColumn>& columns, Index rows, const Sink& sink) {
  std::string cell;
  write_rows(rows, sink, [&](std::string& chunk, Index row) {
    for (const OutputColumn& column : columns) {
      if (column.text) {
        cell.clear();
        column.text(cell, row);
        append_cell(chunk, cell);
      } else {
        append_number(chunk, column.numbers[std::size_t(row)]);
      }
      chunk += ',';
    }
    chunk.back() = '\n';
  });
}

void write_npy_rows(const std::vector<OutputColumn>& columns, Index rows, const Sink& sink) {
  write_rows(rows, sink, [&](std::string& chunk, Index row) {
    for (const OutputColumn& column : columns) {
      chunk.append(reinterpret_cast<const char*>(&column.numbers[std::size_t(row)]),
                   sizeof(double));
    }
  });
}

}  // namespace io
