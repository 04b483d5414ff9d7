#include "io/text.hpp"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>

namespace io {
namespace {

using namespace std::string_view_literals;

/// The bytes in UTF-8, or nothing if they are not valid in that encoding.
std::optional<std::string> converted(std::string& bytes, const std::string& encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    refuse("--encoding ", in_quotes(encoding), " is not known; `iconv -l` lists the names");
  }
  std::string text(3 * bytes.size() + 4, '\0');
  char* in = bytes.data();
  char* out = text.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = text.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  if (in_left > 0) return std::nullopt;
  text.resize(text.size() - out_left);
  return text;
}

std::string marked_encoding(std::string_view bytes) {
  constexpr std::array marks{
      std::pair{"\xFF\xFE\0\0"sv, "UTF-32LE"}, std::pair{"\0\0\xFE\xFF"sv, "UTF-32BE"},
      std::pair{"\xFF\xFE"sv, "UTF-16LE"}, std::pair{"\xFE\xFF"sv, "UTF-16BE"}};
  for (const auto& [mark, name] : marks) {
    if (bytes.starts_with(mark)) return name;
  }
  // Digits in UTF-16 have a zero in every other byte.
  const std::string_view start = bytes.substr(0, 4096);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t k = 0; k < start.size(); ++k) zeros[k % 2] += start[k] == '\0' ? 1 : 0;
  if (4 * zeros[1] > start.size() && zeros[1] > 8 * zeros[0]) return "UTF-16LE";
  if (4 * zeros[0] > start.size() && zeros[0] > 8 * zeros[1]) return "UTF-16BE";
  return "";
}

}  // namespace

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view no_break_space = "\xC2\xA0";
  const auto is_blank = [](char c) { return c == ' ' || c == '\t'; };
  while (!text.empty() && (is_blank(text.front()) || text.starts_with(no_break_space))) {
    text.remove_prefix(is_blank(text.front()) ? 1 : 2);
  }
  while (!text.empty() && (is_blank(text.back()) || text.ends_with(no_break_space))) {
    text.remove_suffix(is_blank(text.back()) ? 1 : 2);
  }
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? char(c - 'A' + 'a') : c;
  return lower;
}

std::string in_quotes(std::string_view text) {
  std::size_t length = std::min<std::size_t>(text.size(), 80);
  while (length > 0 && length < text.size() && (std::uint8_t(text[length]) & 0xC0U) == 0x80)
    --length;
  std::string shown(text.substr(0, length));
  std::ranges::replace_if(shown, [](char c) { return std::uint8_t(c) < 0x20 || c == 0x7F; }, '?');
  return "'" + shown + (length < text.size() ? "...'" : "'");
}

std::string joined(const std::vector<std::string>& words) {
  std::string list;
  for (const std::string& word : words) list += (list.empty() ? "" : ", ") + word;
  return list;
}

std::string decoded(std::string bytes, const std::string& encoding, Notes& notes) {
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xD0\xCF\x11\xE0") ||
      bytes.starts_with("\x1F\x8B")) {
    refuse("this is a workbook or an archive, not text; save or unpack it as CSV");
  }
  const std::string named = encoding.empty() ? marked_encoding(bytes) : encoding;
  std::optional<std::string> text;
  if (!named.empty()) {
    text = converted(bytes, named);
    if (!text) refuse("the file is not valid ", named, "; name its encoding with --encoding");
  } else if (std::ranges::all_of(bytes, [](char c) { return std::uint8_t(c) < 0x80; })) {
    text = std::move(bytes);
  } else if (text = converted(bytes, "UTF-8"); !text) {
    text = converted(bytes, "WINDOWS-1252");
    if (!text) text = converted(bytes, "ISO-8859-1");
    notes.emplace_back(
        "the file is not UTF-8, and was read as Windows-1252 (--encoding names another)");
  }
  std::string result = std::move(text).value_or("");
  while (result.starts_with("\xEF\xBB\xBF")) result.erase(0, 3);
  while (result.ends_with('\x1A') || result.ends_with('\0')) result.pop_back();
  if (result.find('\0') != std::string::npos)
    refuse("the file is binary, and neither text, .npy nor WAV");
  return result;
}

}  // namespace io
