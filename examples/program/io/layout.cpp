#include "io/layout.hpp"

#include <algorithm>

#include "io/headings.hpp"
#include "io/trial.hpp"

namespace io {
namespace {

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
  refuse_layout(
      "the lines could be whole numbers in columns, or one column with commas in its numbers; "
      "say which with --delimiter comma or --delimiter none");
}

char detect_delimiter(std::string_view sample, char decimal_mark) {
  const Trial comma(sample, ',');
  // The usual file, for which the other trials would change nothing.
  if (comma.columns() > 1 && comma.header_fits() && decimal_mark != ',' &&
      std::ranges::none_of(sample, [](char c) { return c == ';' || c == '|' || c == '\t'; }))
    return ',';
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

/// An oscilloscope's line of units holds its start and step, and would pass for the first row.
bool ends_in_oscilloscope_units(std::string_view text) {
  if (text.ends_with('\n')) text.remove_suffix(1);
  const std::size_t last_break = text.rfind('\n');
  if (last_break != std::string_view::npos) text.remove_prefix(last_break + 1);
  const std::size_t end = text.find_first_of(",;|\t");
  return end != std::string_view::npos && lower_case(trimmed(text.substr(0, end))) == "sequence";
}

}  // namespace

bool has_rows(std::string_view text, const Dialect& dialect) {
  if (ends_in_oscilloscope_units(text)) return false;
  text.remove_prefix(start_of_line(text, std::max(dialect.skip, dialect.header.value_or(0)) + 1));
  const char delimiter = dialect.delimiter;
  const std::string delimiters =
      delimiter != 0 ? std::string(1, delimiter) : std::string{',', ';', '|', '\t', no_delimiter};
  // Among blanks a title may hold a number too, so there most cells must be.
  return std::ranges::any_of(delimiters, [&](char c) { return Trial(text, c).rows() > 0; }) ||
         (delimiter == 0 && Trial(text, blanks).rows() > 0 && Trial(text, blanks).score() > 0.7);
}

Layout detect_layout(std::string_view text, const Dialect& dialect,
                     const std::vector<Index>& chosen, Notes& notes) {
  const Index header = dialect.header.value_or(0);
  const Index first_line = std::max(dialect.skip, header) + 1;
  const std::string_view sample = first_lines(text.substr(start_of_line(text, first_line)));
  std::string_view from_header = text.substr(start_of_line(text, header));
  const std::string_view names = header > 0 ? take_line(from_header) : "";
  const char delimiter = dialect.delimiter != 0 ? dialect.delimiter
                                                : detect_delimiter(concatenate(names, "\n", sample),
                                                                   dialect.decimal_mark);
  const Trial trial(sample, delimiter, {first_line, dialect.header, chosen});
  if (trial.rows() == 0) refuse_layout("there is no data: no line holds a number");
  Layout layout = trial.layout(cells_of(names, delimiter), notes);
  const std::string_view head = text.substr(0, start_of_line(text, layout.first_data_line));
  std::string_view rows = text.substr(head.size());
  if (layout.names.empty() && delimiter == blanks && !dialect.header)
    layout.names = aligned_names(head, take_line(rows), layout.columns);
  read_declarations(head, layout);
  return layout;
}

}  // namespace io
