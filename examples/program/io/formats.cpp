#include "io/formats.hpp"

#include <algorithm>
#include <array>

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
  Layout layout{.delimiter = blanks, .time_columns = {0}, .decimal_mark = '.'};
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
  rest.remove_prefix(start_of_line(rest, Index(settings) + 1));
  const std::string_view titles = take_line(rest);
  const char delimiter = titles.find('\t') == std::string_view::npos ? ',' : '\t';
  Layout layout{delimiter, 0, Index(settings) + 4, cells_of(titles, delimiter)};
  while (!layout.names.empty() && layout.names.back().empty()) layout.names.pop_back();
  layout.columns = std::ssize(layout.names);
  if (layout.columns == 0) refuse_layout("this Axon text file names no columns");
  if (lower_case(layout.names[0]).starts_with("time")) layout.time_columns = {0};
  return layout;
}

/// A LabVIEW file is segments, each a header and rows. A row may leave its time to the header's X0
/// and Delta_X; it is written in here.
class LabViewReader {
 public:
  explicit LabViewReader(std::string_view text) {
    constexpr std::size_t mark = std::string_view("LabVIEW Measurement").size();
    layout_.delimiter = text.substr(mark).starts_with(',') ? ',' : '\t';
    layout_.is_ragged = true;
    layout_.decimal_mark = '.';
    for (Index line = 1; !text.empty(); ++line, rows_ += '\n') read(take_line(text), line);
    if (layout_.names.empty())
      refuse_layout("this LabVIEW file has no line of names, from X_Value");
  }

  Layout apply_to(std::string& text) && {
    text = std::move(rows_);
    return std::move(layout_);
  }

 private:
  void read(std::string_view text, Index line) {
    if (text.find_first_not_of("\t, ") == std::string_view::npos) return;
    const std::string_view key = text.substr(0, text.find(layout_.delimiter));
    if (key == "***Start_Special***" || key == "***End_Special***") is_special_ = key[3] == 'S';
    if (is_special_) return;
    if (is_remark(key) || layout_.names.empty()) {
      read_setting(key, cells_of(text, layout_.delimiter), line);
      return;
    }
    if (key.empty() && sampling_.step > 0)
      rows_ += rounded(sampling_.time_of(index_++), Sampling::digits);
    // LabVIEW groups no digits, so a comma that is no delimiter is a decimal mark.
    for (const char c : text) rows_ += c == ',' && layout_.delimiter != ',' ? '.' : c;
  }

  void read_setting(std::string_view key, std::vector<std::string> cells, Index line) {
    cells.resize(std::max<std::size_t>(cells.size(), 2));
    if (key == "X_Columns") has_times_ = cells[1] != "No";
    if (key == "X_Dimension" && cells[1] == "Time" && time_unit_.empty()) time_unit_ = "s";
    if (key == "X_Unit_Label" && !cells[1].empty()) time_unit_ = cells[1];
    if (key == "Y_Unit_Label") layout_.units = cells, layout_.units[0].clear();
    if ((key == "X0" || key == "Delta_X") && !has_times_) {
      if (std::ranges::any_of(cells.begin() + 2, cells.end(), [&](const std::string& cell) {
            return !cell.empty() && cell != cells[1];
          }))
        refuse_layout("line ", line, ": the channels differ in ", key, ", so they share no times");
      (key == "X0" ? sampling_.start : sampling_.step) =
          parse_number(cells[1], cells[1].find(',') == std::string::npos ? '.' : ',').value_or(0);
      index_ = 0;
    }
    if (key == "X_Value") read_names(std::move(cells), line);
  }

  void read_names(std::vector<std::string> names, Index line) {
    if (!layout_.names.empty() && names != layout_.names)
      refuse_layout("line ", line, " starts a segment with other channels than the first");
    if (layout_.names.empty()) layout_.first_data_line = line + 1;
    layout_.names = std::move(names);
    layout_.columns = std::ssize(layout_.names);
    layout_.units.resize(layout_.names.size());
    layout_.time_columns.clear();
    for (std::size_t c = 0; c < layout_.names.size(); ++c) {
      if (layout_.names[c] == "X_Value")
        layout_.time_columns.push_back(Index(c)), layout_.units[c] = time_unit_;
    }
  }

  Layout layout_;
  std::string rows_, time_unit_;
  Sampling sampling_{0, 0};
  double index_ = 0;
  bool has_times_ = true, is_special_ = false;
};

std::optional<Layout> labview_layout(std::string& text) {
  return LabViewReader(text).apply_to(text);
}

struct Format {
  std::string_view start;  ///< Of the first line that is no comment, in lower case.
  std::optional<Layout> (*layout)(std::string&);
};

const Format* format_of(std::string_view text) {
  static constexpr std::array formats{
      Format{"~v", las_layout}, Format{"labview measurement", labview_layout},
      Format{"atf\t1.", axon_layout}, Format{"atf,1.", axon_layout}, Format{"atf 1.", axon_layout}};
  const bool may_have_comments = text.find_first_of("# \t\r\n") == 0;
  std::string_view line;
  while (!text.empty() && (line.empty() || line.starts_with('#'))) line = trimmed(take_line(text));
  for (const Format& format : formats) {
    if (lower_case(line.substr(0, format.start.size())) == format.start &&
        (!may_have_comments || format.layout == las_layout))
      return &format;
  }
  return nullptr;
}

}  // namespace

bool has_instrument_format(std::string_view text) { return format_of(text) != nullptr; }

std::optional<Layout> instrument_layout(std::string& text) {
  const Format* format = format_of(text);
  return format == nullptr ? std::nullopt : format->layout(text);
}

}  // namespace io
