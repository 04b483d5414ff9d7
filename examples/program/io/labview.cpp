#include "io/labview.hpp"

#include <algorithm>
#include <memory>

namespace io {
namespace {

/// A channel as its segment's header has it. Its `stamp` is in seconds after the file's first.
struct Channel {
  Sampling sampling{0, 0};
  double stamp = 0, samples = 0;
  std::string date, clock;

  [[nodiscard]] bool keeps_time_with(const Channel& other) const {
    return sampling.start == other.sampling.start && sampling.step == other.sampling.step &&
           stamp == other.stamp;
  }
};

/// A LabVIEW file is segments, each a header and packets of rows. Its one column of times, if it is
/// filled, is the first longest channel's. Other times come of X0 and Delta_X, and are written in
/// here, in a further column for each channel if they differ.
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
    // LabVIEW groups no digits, so a comma that is no delimiter is a decimal mark. Nor does it
    // quote, so a lone quote in a comment opens nothing.
    const char quote = std::ranges::count(text, '"') % 2 == 0 ? '"' : '\'';
    std::vector<std::string> cells(1);
    for (char c : text) {
      if (c == '"') c = quote;
      c == layout_.delimiter ? void(cells.emplace_back())
                             : cells.back().push_back(c == ',' ? '.' : c);
    }
    write_times(cells);
    std::string row = cells[0];
    for (std::size_t c = 1; c < cells.size(); ++c) row += layout_.delimiter + cells[c];
    return row;
  }

 private:
  static double number_in(std::string_view cell) {
    return parse_number(cell, cell.find(',') == std::string_view::npos ? '.' : ',').value_or(0);
  }

  /// X0 counts from the channel's stamp, unless it is absolute or has itself moved on with that.
  [[nodiscard]] double computed_time(const Channel& own, double index) const {
    const double advance = own.sampling.start - first_start_;
    const bool counts_on =
        is_absolute(own) || goes_on_ || std::abs(advance - own.stamp) < 0.01 * std::abs(own.stamp);
    return Sampling{own.sampling.start - origin_, own.sampling.step}.time_of(index) +
           (counts_on ? 0 : own.stamp);
  }

  /// Seconds since 1904.
  static bool is_absolute(const Channel& own) { return own.sampling.start > 1e9; }

  void write_times(std::vector<std::string>& cells) {
    const auto spelt = [](double time) { return rounded(time, Sampling::digits); };
    const Channel& lead = channels_[lead_];
    const bool is_written = !cells[0].empty() || !(lead.sampling.step > 0);
    // Written times that start again count from their segment's stamp.
    if (is_written && index_ == 0 && latest_ && number_in(cells[0]) + shift_ <= *latest_)
      shift_ = lead.stamp;
    if (is_written) latest_ = number_in(cells[0]) + shift_;
    for (std::size_t c = 0; c < std::min(cells.size(), names_.size()) && shift_ != 0; ++c) {
      if (names_[c] == "X_Value" && !cells[c].empty())
        cells[c] = spelt(number_in(cells[c]) + shift_);
    }
    if (!is_written) cells[0] = spelt(computed_time(lead, index_));
    if (layout_.names.size() > names_.size()) cells.resize(names_.size());
    for (const auto& [column, times] : layout_.own_times) {
      if (times < std::ssize(names_)) continue;
      const Channel& own = channels_[column];
      // Each packet has as many rows as its longest channel has samples.
      const double unused =
          own.samples > 0 ? std::floor(index_ / lead.samples) * (lead.samples - own.samples) : 0;
      cells.push_back(own.keeps_time_with(lead) ? cells[0]
                                                : spelt(computed_time(own, index_ - unused)));
    }
    ++index_, next_start_ = lead.sampling.time_of(index_);
  }

  void read_setting(std::string_view key, std::vector<std::string> cells, Index line) {
    cells.resize(std::max<std::size_t>(cells.size(), 2));
    if (key == "X_Dimension" && cells[1] == "Time" && time_unit_.empty()) time_unit_ = "s";
    if (key == "X_Unit_Label" && !cells[1].empty()) time_unit_ = cells[1];
    if (key == "Y_Unit_Label" && names_.empty()) layout_.units = cells, layout_.units[0].clear();
    for (Index c = 1; c < std::ssize(cells); ++c) {
      if (cells[c].empty()) continue;
      if (key == "Date") channels_[c].date = cells[c];
      if (key == "Time") channels_[c].clock = cells[c];
      if (key == "X0") channels_[c].sampling.start = number_in(cells[c]);
      if (key == "Delta_X") channels_[c].sampling.step = number_in(cells[c]);
      if (key == "Samples") channels_[c].samples = number_in(cells[c]);
      if (key == "Y_Unit_Label" && c < std::ssize(layout_.units) && cells[c] != layout_.units[c])
        refuse("line ", line, " changes a channel's unit from ", in_quotes(layout_.units[c]),
               " to ", in_quotes(cells[c]));
    }
    if (key == "X_Value") start_segment(std::move(cells), line);
  }

  void start_segment(std::vector<std::string> names, Index line) {
    lead_ = 1, index_ = 0;
    for (auto& [column, own] : channels_) {
      const Channel& stamped = own.clock.empty() ? channels_[1] : own;
      const std::optional<Moment> start =
          parse_moment(stamped.date + " " + stamped.clock, DateOrder::unknown);
      if (!first_) first_ = start;
      if (start && first_)
        own.stamp = (start->day - first_->day) * seconds_per_day + start->seconds - first_->seconds;
      if (own.samples > channels_[lead_].samples) lead_ = column;
    }
    const Sampling& lead = channels_[lead_].sampling;
    const bool differ = !std::ranges::all_of(
        channels_, [&](const auto& one) { return one.second.keeps_time_with(channels_[lead_]); });
    goes_on_ = !names_.empty() && std::abs(lead.start - next_start_) < lead.step / 2;
    if (names_.empty()) {
      first_start_ = lead.start, layout_.first_data_line = line + 1;
      // The digits of a double cannot hold both a far start and a short step.
      origin_ = lead.step < 1e-11 * lead.start ? lead.start : 0;
      name_columns(std::move(names), differ);
      return;
    }
    if (names != names_)
      refuse_layout("line ", line, " starts a segment with other channels than the first");
    if (differ && layout_.own_times.empty())
      refuse_layout("line ", line, " starts a segment whose channels no longer share their times");
  }

  void name_columns(std::vector<std::string> names, bool differ) {
    layout_.names = names_ = std::move(names);
    const bool has_several = std::ranges::count(names_, "X_Value") > 1;
    for (Index c = 0; c < std::ssize(names_); ++c) {
      if (names_[c] == "X_Value") {
        layout_.time_columns.push_back(c);
      } else if (has_several && names_[c] != "Comment") {
        layout_.own_times[c] = layout_.time_columns.back();
      } else if (differ && channels_.contains(c)) {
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
  std::string time_unit_;
  std::map<Index, Channel> channels_{{1, {}}};  // by column
  Index lead_ = 1;
  std::optional<Moment> first_;
  std::optional<double> latest_;
  double index_ = 0, shift_ = 0, origin_ = 0, first_start_ = 0, next_start_ = 0;
  bool is_special_ = false, goes_on_ = false;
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
