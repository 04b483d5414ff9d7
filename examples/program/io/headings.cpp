#include "io/headings.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "io/codes.hpp"

namespace io {
namespace {

std::string letters_of(std::string_view text) {
  std::string letters = lower_case(text);
  std::erase_if(letters, [](char c) { return !is_letter(c); });
  return letters;
}

/// The runs of characters between separators.
std::vector<std::string_view> words_of(std::string_view line, std::string_view separators = " \t") {
  std::vector<std::string_view> words;
  for (std::size_t at = 0;
       (at = line.find_first_not_of(separators, at)) != std::string_view::npos;) {
    words.push_back(line.substr(at, line.find_first_of(separators, at) - at));
    at += words.back().size();
  }
  return words;
}

/// Gathers the settings that give times.
class SamplingSettings {
 public:
  /// A unit that is not known leaves the setting unread.
  void add(std::string_view name, double value, std::string_view unit) {
    static const std::map<std::string_view, double> periods{
        {"", 1}, {"s", 1}, {"sec", 1}, {"ms", 1e-3}, {"us", 1e-6}, {"µs", 1e-6}, {"ns", 1e-9}};
    static const std::map<std::string_view, double> rates{
        {"", 1}, {"Hz", 1}, {"kHz", 1e3}, {"MHz", 1e6}};
    const std::string key = letters_of(name);
    if (is_listed(key, " start xstart xorigin xzero starttime ") && periods.contains(unit))
      start_ = value * periods.at(unit);
    if (is_listed(key,
                  " increment xincrement sampleinterval samplinginterval sampleperiod "
                  "samplingperiod deltat deltax timestep dt ") &&
        periods.contains(unit))
      step_ = value * periods.at(unit), unit_ = unit.empty() ? "" : "s";
    if (is_listed(key, " samplerate samplingrate samplingfrequency ") && rates.contains(unit))
      step_ = 1 / (value * rates.at(unit)), unit_ = unit.empty() ? "" : "s";
  }

  void apply(Layout& layout) const {
    constexpr double extreme = 1e100;
    if (step_ > 1 / extreme && step_ < extreme && std::abs(start_) < extreme && !layout.sampling)
      layout.sampling = {start_, step_, unit_};
  }

 private:
  double start_ = 0, step_ = 0;
  std::string unit_;
};

/// The one of `cells` that a word stands over, if any. Both are views of their own lines.
std::optional<std::size_t> cell_under(std::string_view word, std::string_view line,
                                      const std::vector<std::string_view>& cells,
                                      std::string_view row) {
  const Index begin = word.data() - line.data();
  std::optional<std::size_t> best;
  Index most = 0;
  for (std::size_t c = 0; c < cells.size(); ++c) {
    const Index from = cells[c].data() - row.data();
    const Index overlap =
        std::min(begin + std::ssize(word), from + std::ssize(cells[c])) - std::max(begin, from);
    if (overlap > most) most = overlap, best = c;
  }
  return best;
}

}  // namespace

void read_units(const std::vector<std::string_view>& cells, Layout& layout) {
  SamplingSettings settings;
  for (std::size_t c = 0; c < cells.size(); ++c) {
    std::string_view unit = is_word(cells[c]) ? cells[c] : "";
    if (unit.size() > 1 && (unit.starts_with('(') || unit.starts_with('[')))
      unit = unit.substr(1, unit.size() - 2);
    layout.units.emplace_back(unit);
    const std::optional<double> value = parse_either(cells[c]);
    if (value && c < layout.names.size())
      settings.add(std::exchange(layout.names[c], ""), *value, "");
  }
  while (std::ssize(layout.names) > layout.columns && layout.names.back().empty())
    layout.names.pop_back();
  settings.apply(layout);
}

void read_declarations(std::string_view head, Layout& layout) {
  SamplingSettings settings;
  while (!head.empty()) {
    const std::string_view line = take_line(head);
    std::vector<std::string_view> words =
        words_of(line, layout.delimiter == ',' ? " \t:=;\"()[]," : " \t:=;\"()[]");
    for (std::string_view& word : words) {
      while (word.ends_with('.') || word.ends_with(',')) word.remove_suffix(1);
    }
    const auto number = std::ranges::find_if(words, is_number);
    if (number == words.end()) continue;
    const std::string name = letters_of(line.substr(0, std::size_t(number->data() - line.data())));
    const double value = parse_either(*number).value();
    if (words.end() - number <= 2)
      settings.add(name, value, number + 1 == words.end() ? "" : number[1]);
    // "Missing: 12" may be a count, so in prose only what looks like a code is taken for one.
    const bool is_setting = number + 1 == words.end() &&
                            is_listed(name, " missingvalue nullvalue nodatavalue fillvalue ");
    const std::string prose = letters_of(line);
    const auto mentions = [&](std::string_view text) {
      return prose.find(text) != std::string::npos;
    };
    if (!is_setting && !mentions("missing") && !mentions("nodata") && !mentions("null")) continue;
    for (const std::string_view word : words) {
      const std::optional<double> code = parse_either(word);
      if (code && (is_setting || looks_like_code(*code)) &&
          std::ranges::count(layout.missing, *code) == 0)
        layout.missing.push_back(*code);
    }
  }
  settings.apply(layout);
}

std::vector<std::string> aligned_names(std::string_view head, std::string_view row, Index columns) {
  constexpr std::size_t most_lines = 3;
  const std::vector<std::string_view> cells = words_of(row);
  std::vector<std::string_view> lines;
  while (!head.empty()) lines.push_back(take_line(head));
  if (std::ssize(cells) != columns) return {};
  std::vector<std::string> names(cells.size());
  bool names_several = false;
  for (std::size_t k = 1; k <= std::min(most_lines, lines.size()); ++k) {
    const std::string_view line = lines[lines.size() - k];
    if (!line.starts_with('#') && !line.starts_with('%')) break;
    std::vector<std::string> own(cells.size());
    Index words = 0;
    Index placed = 0;
    for (const std::string_view word : words_of(line.substr(1))) {
      const std::optional<std::size_t> c = cell_under(word, line, cells, row);
      if (c) own[*c] += concatenate(own[*c].empty() ? "" : " ", word), ++placed;
      ++words;
    }
    // Prose has single blanks between its words.
    if (words == 0 || placed < words || line.find("  ") == std::string_view::npos) break;
    names_several = names_several || std::ranges::count(own, "") + 2 <= columns;
    for (std::size_t c = 0; c < names.size(); ++c)
      names[c] = std::string(trimmed(own[c] + " " + names[c]));
  }
  return names_several ? names : std::vector<std::string>();
}

}  // namespace io
