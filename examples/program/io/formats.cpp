#include "io/formats.hpp"

#include <algorithm>
#include <array>

#include "io/json_table.hpp"
#include "io/labview.hpp"

namespace io {
namespace {

/// MNEM.UNIT  VALUE : DESCRIPTION
struct LasLine {
  std::string_view name, unit, value;

  explicit LasLine(std::string_view line) : name(trimmed(line.substr(0, line.find('.')))) {
    line.remove_prefix(std::min(line.find('.'), line.size() - 1) + 1);
    unit = line.substr(0, line.find_first_of(" \t:"));
    line.remove_prefix(unit.size());
    value = trimmed(line.substr(0, line.find(':')));
  }
};

/// Version 3 holds several tables, and is left to be read as plain text.
std::optional<Layout> las_layout(std::string& text) {
  Layout layout{.delimiter = blanks, .time_columns = {0}};
  std::string section;
  for (std::string_view rest = text; section != "~a"; ++layout.first_data_line) {
    if (rest.empty()) refuse_layout("this LAS file has no ~A section, which would hold the data");
    const std::string_view line = trimmed(take_line(rest));
    if (line.starts_with('~')) section = lower_case(line.substr(0, 2));
    if (line.empty() || line.starts_with('#') || line.starts_with('~')) continue;
    const auto [name, unit, value] = LasLine(line);
    const std::string setting = section + " " + lower_case(name);
    const std::optional<double> number = parse_either(value.empty() ? unit : value);
    if (setting == "~v vers" && number >= 3) return std::nullopt;
    if (setting == "~v wrap") layout.is_wrapped = lower_case(value) == "yes";
    if (setting == "~v dlm" && lower_case(value) == "comma") layout.delimiter = ',';
    if (setting == "~w null" && number) layout.missing = {*number};
    if (section == "~c") layout.names.emplace_back(name), layout.units.emplace_back(unit);
  }
  layout.columns = std::ssize(layout.names);
  if (layout.columns == 0) refuse_layout("this LAS file names no curves in a ~C section");
  return layout;
}

/// The titles tell only the sweep and the unit. They stay as aliases, and a lone one as the name.
void name_signals(std::string_view head, Layout& layout) {
  std::vector<std::string> signals;
  while (!head.empty() && (signals.empty() || signals[0] != "Signals="))
    signals = cells_of(take_line(head), layout.delimiter);
  if (std::ssize(signals) < layout.columns || signals[0] != "Signals=") return;
  if (layout.columns == 2) {
    layout.aliases[1] = signals[1];
    return;
  }
  layout.units.resize(layout.names.size());
  for (Index c = 1; c < layout.columns; ++c) {
    const std::string title = layout.aliases[c] = layout.names[c];
    const std::size_t bracket = title.rfind(" (");
    if (bracket != std::string::npos && title.ends_with(')'))
      layout.units[c] = title.substr(bracket + 2, title.size() - bracket - 3);
    layout.names[c] =
        signals[c] +
        (std::ranges::count(signals, signals[c]) > 1 ? " " + title.substr(0, bracket) : "");
  }
}

/// The second line counts the settings, which the names follow.
std::optional<Layout> axon_layout(std::string& text) {
  std::string_view rest = text;
  take_line(rest);
  std::string counts(take_line(rest));
  std::ranges::replace(counts, ',', ' ');
  const std::vector<std::string> numbers = cells_of(counts, blanks);
  const double settings = numbers.empty() ? -1 : parse_number(numbers[0], '.').value_or(-1);
  if (settings < 0 || settings > double(text.size()))
    refuse_layout("line 2 of this Axon text file does not count its settings");
  const std::string_view head = rest.substr(0, start_of_line(rest, Index(settings) + 1));
  rest.remove_prefix(head.size());
  const std::string_view titles = take_line(rest);
  const char delimiter = titles.find('\t') == std::string_view::npos ? ',' : '\t';
  Layout layout{delimiter, 0, Index(settings) + 4, cells_of(titles, delimiter)};
  while (!layout.names.empty() && layout.names.back().empty()) layout.names.pop_back();
  layout.columns = std::ssize(layout.names);
  if (layout.columns == 0) refuse_layout("this Axon text file names no columns");
  if (lower_case(layout.names[0]).starts_with("time")) layout.time_columns = {0};
  name_signals(head, layout);
  return layout;
}

struct Format {
  std::string_view
      start;  ///< Of the first line that is no comment: in lower case, with no separators.
  std::optional<Layout> (*layout)(std::string&);
};

const Format* format_of(std::string_view text) {
  static constexpr std::array formats{Format{"~v", las_layout},
                                      Format{"labviewmeasurement", labview_layout},
                                      Format{"atf1.", axon_layout}};
  const bool may_have_comments = text.find_first_of("# \t\r\n") == 0;
  std::string_view line;
  while (!text.empty() && (line.empty() || line.starts_with('#'))) line = trimmed(take_line(text));
  std::string start = lower_case(line.substr(0, 40));
  std::erase_if(start, [](char c) { return c == ' ' || c == '\t' || c == ','; });
  for (const Format& format : formats) {
    if (start.starts_with(format.start) && (!may_have_comments || format.layout == las_layout))
      return &format;
  }
  return nullptr;
}

}  // namespace

bool has_instrument_format(std::string_view text) { return format_of(text) != nullptr; }

std::optional<Layout> instrument_layout(std::string& text, char decimal_mark) {
  const Format* format = format_of(text);
  return format == nullptr ? json_layout(text, decimal_mark) : format->layout(text);
}

}  // namespace io
