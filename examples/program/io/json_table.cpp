#include "io/json_table.hpp"

#include <algorithm>
#include <memory>
#include <nlohmann/json.hpp>

namespace io {
namespace {

using Json = nlohmann::json;

constexpr std::string_view json_blanks = " \t\r\n";
constexpr std::string_view json_tables =
    "; JSON is read as one flat record to a line, or as an array of flat records";

/// Python writes a missing value as NaN, which JSON lacks.
std::string with_nulls(std::string_view text) {
  std::string plain;
  bool is_in_string = false;
  for (std::size_t k = 0; k < text.size(); ++k) {
    if (!is_in_string && text.substr(k, 3) == "NaN") {
      plain += "null", k += 2;
      continue;
    }
    plain += text[k];
    if (text[k] == '"') is_in_string = !is_in_string;
    if (text[k] == '\\' && k + 1 < text.size()) plain += text[++k];
  }
  return plain;
}

/// Writes each record as a row, while it is parsed. Numbers keep their digits, and get the decimal
/// mark that the cells will be read with.
class RecordWriter : public Json::json_sax_t {
 public:
  explicit RecordWriter(char decimal_mark) : mark_(decimal_mark == 0 ? '.' : decimal_mark) {}

  std::vector<std::string> names;
  bool is_settled = false;  ///< A stream's later keys are left out.

  std::string rows_of(std::string_view text, Index first_record) {
    record_ = first_record, bytes_ += std::ssize(text), is_in_record_ = false;
    cells_.clear(), rows_.clear();
    if (text.find_first_not_of(json_blanks) != std::string_view::npos)
      Json::sax_parse(with_nulls(text), this);
    return std::exchange(rows_, {});
  }

  bool null() override { return put("null"); }
  bool boolean(bool value) override { return put(value ? "true" : "false"); }
  bool number_integer(number_integer_t value) override { return put(text_of(value)); }
  bool number_unsigned(number_unsigned_t value) override { return put(text_of(value)); }
  bool number_float(number_float_t /*value*/, const string_t& text) override {
    std::string cell = text;
    std::ranges::replace_if(cell, [](char c) { return c == '.' || c == ','; }, mark_);
    return put(std::move(cell));
  }
  bool string(string_t& text) override { return put(text); }
  bool binary(binary_t& /*bytes*/) override { return false; }
  bool start_array(std::size_t /*size*/) override { return require_flat(); }
  bool end_array() override { return true; }
  bool start_object(std::size_t /*size*/) override { return is_in_record_ = require_flat(); }
  bool key(string_t& name) override { return key_ = name, true; }

  bool end_object() override {
    // Records that share few keys would make a table far larger than their text.
    constexpr Index spare_cells = 1'000'000;
    if (!is_settled && record_ * std::ssize(names) > 8 * bytes_ + spare_cells)
      refuse("by record ", record_, " this JSON has ", names.size(),
             " keys, and most records lack most of them");
    for (std::size_t column = 0; const auto& [own, cell] : std::exchange(cells_, {}))
      rows_.append(own - std::exchange(column, own), ',').append(concatenate("\"", cell, "\""));
    rows_ += '\n', ++record_, is_in_record_ = false;
    return true;
  }

  bool parse_error(std::size_t /*place*/, const std::string& token,
                   const Json::exception& /*error*/) override {
    refuse("record ", record_, " is not valid JSON at ", in_quotes(token), json_tables);
  }

 private:
  [[nodiscard]] bool require_flat() const {
    if (is_in_record_)
      refuse("in record ", record_, " of this JSON, ", in_quotes(key_), " is not one value",
             json_tables);
    return true;
  }

  bool put(std::string cell) {
    constexpr std::size_t most_keys = 10'000;
    if (!is_in_record_) refuse("record ", record_, " of this JSON has no keys", json_tables);
    if (is_settled && !columns_.contains(key_)) return true;
    const auto [column, is_new] = columns_.try_emplace(key_, names.size());
    if (is_new) names.push_back(key_);
    if (names.size() > most_keys) refuse("this JSON has more keys than the limit of ", most_keys);
    std::ranges::replace_if(cell, [](char c) { return c == '"' || c == '\n' || c == '\r'; }, ' ');
    if (!cells_.try_emplace(column->second, std::move(cell)).second)
      refuse("record ", record_, " of this JSON has the key ", in_quotes(key_), " twice");
    return true;
  }

  char mark_;
  std::map<std::string, std::size_t> columns_;
  std::map<std::size_t, std::string> cells_;
  std::string key_, rows_;
  Index record_ = 1, bytes_ = 0;
  bool is_in_record_ = false;
};

/// A table's title may start with a bracket too, or be one record.
bool is_json(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(json_blanks), text.size()));
  if (text.find_first_of("{[") != 0) return false;
  if (Json::accept(text)) return true;
  const bool starts_a_record = text.find('"') == text.find_first_not_of("{[ \t\r\n");
  if (!Json::accept(take_line(text))) return starts_a_record;
  return text.find_first_of("{[") == text.find_first_not_of(json_blanks);
}

}  // namespace

std::optional<Layout> json_layout(std::string& text, char decimal_mark) {
  if (!is_json(text)) return std::nullopt;
  const auto writer = std::make_shared<RecordWriter>(decimal_mark);
  std::string_view rest = text;
  std::string_view first = rest.substr(rest.find_first_not_of(json_blanks));
  first = trimmed(take_line(first));
  const bool is_by_line = first.starts_with('{') && first.ends_with('}');
  std::string rows = is_by_line ? "" : writer->rows_of(std::exchange(rest, {}), 1);
  for (Index line = 1; !rest.empty(); ++line) {
    const std::string row = writer->rows_of(take_line(rest), line);
    rows += row.empty() ? "\n" : row;
  }
  if (writer->names.empty()) refuse("this JSON holds no records", json_tables);
  writer->is_settled = true, text = std::move(rows);
  return Layout{.columns = std::ssize(writer->names),
                .names = writer->names,
                .is_ragged = true,
                .is_unordered = true,
                .rewrite = [writer](std::string_view line, Index number) {
                  return writer->rows_of(line, number);
                }};
}

}  // namespace io
