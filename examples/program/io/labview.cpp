#include "io/labview.hpp"

#include <algorithm>
#include <memory>

namespace io {
namespace {

/// A LabVIEW file is segments, each a header and rows. A row may leave its times to each channel's
/// X0 and Delta_X; they are written in here, in a further column for each channel if those differ.
class LabViewReader {
 public:
  explicit LabViewReader(char delimiter)
      : layout_{.delimiter = delimiter, .decimal_mark = '.', .is_ragged = true} {}

  [[nodiscard]] const Layout& layout() const { return layout_; }

  /// Empty unless the line is a row.
  std::string row_of(std::string_view text, Index line) {
    if (text.ends_with('\r')) text.remove_suffix(1);
    if (text.find_first_not_of("\t, ") == std::string_view::npos) return {};
    const std::string_view key = text.substr(0, text.find(layout_.delimiter));
    if (key == "***Start_Special***" || key == "***End_Special***") is_special_ = key[3] == 'S';
    if (is_special_) return {};
    if (is_remark(key) || names_.empty())
      return read_setting(key, cells_of(text, layout_.delimiter), line), "";
    // LabVIEW groups no digits, so a comma that is no delimiter is a decimal mark.
    std::vector<std::string> cells(1);
    for (const char c : text)
      c == layout_.delimiter ? void(cells.emplace_back())
                             : cells.back().push_back(c == ',' ? '.' : c);
    write_times(cells);
    std::string row = cells[0];
    for (std::size_t c = 1; c < cells.size(); ++c) row += layout_.delimiter + cells[c];
    return row;
  }

 private:
  static double number_in(std::string_view cell) {
    return parse_number(cell, cell.find(',') == std::string_view::npos ? '.' : ',').value_or(0);
  }

  void write_times(std::vector<std::string>& cells) {
    const bool is_written = !cells[0].empty() || !(samplings_[1].step > 0);
    const double time = is_written ? number_in(cells[0]) : samplings_[1].time_of(index_);
    // Times that start again count from their segment's date and time.
    if (index_ == 0 && latest_ && time + shift_ <= *latest_) shift_ = since_first_;
    latest_ = time + shift_;
    const auto spelt = [&](double own) { return rounded(own + shift_, Sampling::digits); };
    for (std::size_t c = 0; c < std::min(cells.size(), names_.size()) && shift_ != 0; ++c) {
      if (names_[c] == "X_Value" && !cells[c].empty()) cells[c] = spelt(number_in(cells[c]));
    }
    if (!is_written) cells[0] = spelt(time);
    if (layout_.names.size() > names_.size()) cells.resize(names_.size());
    for (const auto& [channel, own] : layout_.own_times) {
      if (own >= std::ssize(names_)) cells.push_back(spelt(samplings_[channel].time_of(index_)));
    }
    ++index_;
  }

  void read_setting(std::string_view key, std::vector<std::string> cells, Index line) {
    cells.resize(std::max<std::size_t>(cells.size(), 2));
    if (key == "Date") date_ = cells[1];
    if (key == "Time") clock_ = cells[1];
    if (key == "X_Dimension" && cells[1] == "Time" && time_unit_.empty()) time_unit_ = "s";
    if (key == "X_Unit_Label" && !cells[1].empty()) time_unit_ = cells[1];
    if (key == "Y_Unit_Label" && names_.empty()) layout_.units = cells, layout_.units[0].clear();
    for (Index c = 1; c < std::ssize(cells) && (key == "X0" || key == "Delta_X"); ++c) {
      if (!cells[c].empty())
        (key == "X0" ? samplings_[c].start : samplings_[c].step) = number_in(cells[c]);
    }
    if (key == "X_Value") start_segment(std::move(cells), line);
  }

  void start_segment(std::vector<std::string> names, Index line) {
    const std::optional<Moment> start = parse_moment(date_ + " " + clock_, DateOrder::unknown);
    const bool differ = std::ranges::any_of(samplings_, [&](const auto& one) {
      return one.second.start != samplings_.begin()->second.start ||
             one.second.step != samplings_.begin()->second.step;
    });
    index_ = 0;
    if (names_.empty()) {
      first_ = start, layout_.first_data_line = line + 1;
      name_columns(std::move(names), differ);
      return;
    }
    if (names != names_)
      refuse_layout("line ", line, " starts a segment with other channels than the first");
    if (differ && layout_.own_times.empty())
      refuse_layout("line ", line, " starts a segment whose channels no longer share their times");
    if (start && first_)
      since_first_ =
          (start->day - first_->day) * seconds_per_day + start->seconds - first_->seconds;
  }

  void name_columns(std::vector<std::string> names, bool differ) {
    layout_.names = names_ = std::move(names);
    const bool has_several = std::ranges::count(names_, "X_Value") > 1;
    for (Index c = 0; c < std::ssize(names_); ++c) {
      if (names_[c] == "X_Value") {
        layout_.time_columns.push_back(c);
      } else if (has_several && names_[c] != "Comment") {
        layout_.own_times[c] = layout_.time_columns.back();
      } else if (differ && samplings_.contains(c)) {
        layout_.own_times[c] = layout_.time_columns.emplace_back(std::ssize(layout_.names));
        layout_.names.emplace_back("X_Value");
      }
    }
    layout_.columns = std::ssize(layout_.names);
    layout_.units.resize(layout_.names.size());
    for (const Index c : layout_.time_columns) layout_.units[c] = time_unit_;
  }

  Layout layout_;
  std::vector<std::string> names_;  // as the file has them
  std::string time_unit_, date_, clock_;
  std::map<Index, Sampling> samplings_{{1, {0, 0}}};  // by column
  std::optional<Moment> first_;
  std::optional<double> latest_;
  double index_ = 0, since_first_ = 0, shift_ = 0;
  bool is_special_ = false;
};

}  // namespace

std::optional<Layout> labview_layout(std::string& text) {
  constexpr std::size_t mark = std::string_view("LabVIEW Measurement").size();
  const auto reader = std::make_shared<LabViewReader>(text.substr(mark, 1) == "," ? ',' : '\t');
  std::string rows;
  std::string_view rest = text;
  for (Index line = 1; !rest.empty(); ++line) rows += reader->row_of(take_line(rest), line) + '\n';
  Layout layout = reader->layout();
  if (layout.names.empty()) refuse_layout("this LabVIEW file has no line of names, from X_Value");
  layout.rewrite = [reader](std::string_view line, Index number) {
    return reader->row_of(line, number);
  };
  text = std::move(rows);
  return layout;
}

}  // namespace io
