#include "io/literal.hpp"

#include <algorithm>

#include "io/text.hpp"

namespace io {
namespace {

class LiteralParser {
 public:
  explicit LiteralParser(std::string_view text) : rest_(text) {}

  Literal parse(int depth) {
    constexpr int deepest = 32;
    if (depth > deepest) refuse("the .npy header is nested too deeply");
    const char first = peek();
    if (first == '\'' || first == '"') return {false, string()};
    Literal literal;
    if (const std::size_t kind = std::string_view("([{").find(first);
        kind != std::string_view::npos) {
      literal.is_sequence = true;
      take();
      while (peek() != std::string_view(")]}")[kind]) literal.items.push_back(parse(depth + 1));
      take();
      return literal;
    }
    while (!rest_.empty() && (is_letter(rest_[0]) || is_digit(rest_[0]))) literal.text += take();
    if (literal.text.empty()) refuse("the .npy header is not valid");
    // Python 2 marks some strings with a u.
    return literal.text == "u" ? parse(depth + 1) : literal;
  }

 private:
  char take() {
    if (rest_.empty()) refuse("the .npy header is cut short");
    const char next = rest_[0];
    rest_.remove_prefix(1);
    return next;
  }

  /// The next character that is no separator.
  char peek() {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\n,:"), rest_.size()));
    if (rest_.empty()) refuse("the .npy header is cut short");
    return rest_[0];
  }

  /// What Python escapes by number cannot be printed, and becomes a blank.
  std::string string() {
    const char quote = take();
    std::string text;
    for (char c = take(); c != quote; c = take()) {
      if (c == '\\') {
        c = take();
        const int digits = 2 * int(c == 'x') + 4 * int(c == 'u') + 8 * int(c == 'U');
        for (int k = 0; k < digits; ++k) take();
        if (is_letter(c)) c = ' ';
      }
      text += c;
    }
    return text;
  }

  std::string_view rest_;
};

}  // namespace

const Literal& Literal::at(std::string_view key) const {
  for (std::size_t k = 0; k + 1 < items.size(); k += 2) {
    if (items[k].text == key) return items[k + 1];
  }
  refuse("the .npy header has no '", key, "'");
}

Literal parse_literal(std::string_view text) { return LiteralParser(text).parse(0); }

}  // namespace io
