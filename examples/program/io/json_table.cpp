#include "io/json_table.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

namespace io {
namespace {

using JsonRecord = nlohmann::ordered_json;

constexpr std::string_view json_blanks = " \t\r\n";
constexpr std::string_view json_tables =
    "; JSON is read as one flat record to a line, or as an array of flat records";

JsonRecord parsed(std::string_view text) {
  const auto shallow = [](int depth, JsonRecord::parse_event_t /*event*/,
                          const JsonRecord& /*value*/) {
    if (depth > 2) refuse("this JSON is nested", json_tables);
    return true;
  };
  return JsonRecord::parse(text, shallow, false);
}

/// Keys that are new are added to `names`.
std::string row_of_record(const JsonRecord& record, std::vector<std::string>& names, Index line) {
  if (!record.is_object())
    refuse("record ", line,
           record.is_discarded() ? " is not valid JSON" : " of this JSON has no keys", json_tables);
  for (const auto& [key, value] : record.items()) {
    if (value.is_structured())
      refuse("in record ", line, " of this JSON, ", in_quotes(key), " is not one value",
             json_tables);
    if (std::ranges::count(names, key) == 0) names.push_back(key);
  }
  std::string row;
  for (const std::string& name : names) {
    const JsonRecord value = record.value(name, JsonRecord());
    std::string cell = value.is_string() ? value.get<std::string>() : value.dump();
    std::ranges::replace_if(cell, [](char c) { return c == '"' || c == '\n' || c == '\r'; }, ' ');
    row += concatenate(row.empty() ? "\"" : ",\"", cell, "\"");
  }
  return row;
}

/// A table's title may start with a bracket too, or be one record.
bool is_json(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(json_blanks), text.size()));
  if (text.find_first_of("{[") != 0) return false;
  if (JsonRecord::accept(text)) return true;
  const bool starts_a_record = text.find('"') == text.find_first_not_of("{[ \t\r\n");
  if (!JsonRecord::accept(take_line(text))) return starts_a_record;
  return text.find_first_of("{[") == text.find_first_not_of(json_blanks);
}

}  // namespace

std::optional<Layout> json_layout(std::string& text) {
  if (!is_json(text)) return std::nullopt;
  Layout layout{.is_ragged = true};
  std::string rows;
  if (JsonRecord::accept(text)) {
    const JsonRecord whole = parsed(text);
    for (Index line = 1;
         const JsonRecord& record : whole.is_array() ? whole : JsonRecord::array({whole}))
      rows += row_of_record(record, layout.names, line++) + '\n';
  } else {
    std::string_view rest = text;
    for (Index line = 1; !rest.empty(); ++line, rows += '\n') {
      if (const std::string_view one = trimmed(take_line(rest)); !one.empty())
        rows += row_of_record(parsed(one), layout.names, line);
    }
  }
  layout.columns = std::ssize(layout.names);
  if (layout.columns == 0) refuse("this JSON holds no records", json_tables);
  layout.rewrite = [names = layout.names](std::string_view line, Index number) {
    if (line.find_first_not_of(json_blanks) == std::string_view::npos) return std::string();
    JsonRecord record = parsed(line);
    // A stream's columns are settled, so later keys are left out.
    for (auto item = record.begin(); record.is_object() && item != record.end();)
      item = std::ranges::count(names, item.key()) == 0 ? record.erase(item) : std::next(item);
    std::vector<std::string> known = names;
    return row_of_record(record, known, number);
  };
  text = std::move(rows);
  return layout;
}

}  // namespace io
