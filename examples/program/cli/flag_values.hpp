#pragma once

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <cstdlib>
#include <functional>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "cli/flags.hpp"
#include "io/text.hpp"

/// The kinds of value that a flag takes. Each keeps a reference to its target.
namespace cli::takes {

template <class T, class Value>
concept PlainOrOptional = std::same_as<T, Value> || std::same_as<T, std::optional<Value>>;

/// Whether a switch is on, from what follows its `=`: a word, or a number that is on from 1 up.
inline std::optional<bool> truth_of(const std::string& text) {
  const std::string word = io::lower_case(text);
  for (const char* on : {"", "{}", "true", "t", "yes", "y", "on", "enable", "+"})
    if (word == on) return true;
  for (const char* off : {"false", "f", "no", "n", "off", "disable", "-"})
    if (word == off) return false;
  char* end = nullptr;
  const long long number = std::strtoll(word.c_str(), &end, 10);
  return end == word.c_str() ? std::nullopt : std::optional(number > 0);
}

/// A switch, which sets its target to `when_on`.
inline FlagValue nothing(bool& target, bool when_on = true) {
  const auto store = [&target, when_on](const std::string& text) {
    const std::optional<bool> on = truth_of(text);
    if (on) target = *on == when_on;
    return on.has_value();
  };
  return {.name = "", .store = store, .expected = "true or false", .repeats = Repeats::last_wins};
}

/// Any text, for a function that makes its own complaints.
inline FlagValue text_for(std::function<void(const std::string&)> use, std::string name) {
  return {std::move(name), [use = std::move(use)](const std::string& text) {
            use(text);
            return true;
          }};
}

FlagValue text(PlainOrOptional<std::string> auto& target, std::string name) {
  return text_for([&target](const std::string& text) { target = text; }, std::move(name));
}

/// One text each time the flag is given.
inline FlagValue texts(std::vector<std::string>& target, std::string name) {
  FlagValue value =
      text_for([&target](const std::string& text) { target.push_back(text); }, std::move(name));
  value.repeats = Repeats::all_kept;
  return value;
}

/// One of the names, in any letter case. `use` gets it in lower case.
inline FlagValue choice_for(std::function<void(const std::string&)> use,
                            const std::vector<std::string>& names) {
  const auto store = [use = std::move(use), names](const std::string& text) {
    const auto found = std::ranges::find(names, io::lower_case(text));
    if (found != names.end()) use(*found);
    return found != names.end();
  };
  return {.name = "NAME",
          .store = store,
          .expected = "one of " + io::joined(names),
          .is_limited = true};
}

inline FlagValue choice(std::string& target, const std::vector<std::string>& names) {
  return choice_for([&target](const std::string& name) { target = name; }, names);
}

template <std::copyable T>
FlagValue choice(T& target, const std::map<std::string, T>& choices) {
  std::vector<std::string> names;
  names.reserve(choices.size());
  for (const auto& entry : choices) names.push_back(entry.first);
  return choice_for([&target, choices](const std::string& name) { target = choices.at(name); },
                    names);
}

/// 010 is ten, and 0x10 is 16.
inline int base_of(const std::string& text) {
  return text.find_first_of("xX") == std::string::npos ? 10 : 16;
}

template <class Target>
  requires std::assignable_from<Target&, long long>
FlagValue integer(Target& target, long long least, long long most, std::string name = "N") {
  const auto store = [&target, least, most](const std::string& text) {
    char* end = nullptr;
    const long long value = std::strtoll(text.c_str(), &end, base_of(text));
    if (text.empty() || *end != '\0' || value < least || value > most) return false;
    target = static_cast<Target>(value);
    return true;
  };
  return {.name = std::move(name),
          .store = store,
          .expected = io::concatenate("a whole number from ", least, " to ", most),
          .is_limited = true};
}

/// A negative seed wraps round, too large a one is the largest, and an empty one is 0.
inline FlagValue seed(std::uint64_t& target) {
  const auto store = [&target](const std::string& text) {
    char* end = nullptr;
    target = std::strtoull(text.c_str(), &end, base_of(text));
    return *end == '\0';
  };
  return {.name = "N", .store = store, .expected = "a whole number"};
}

/// Spelt as in C, `nan` and `inf` included. False if the text is not a number.
inline bool read_real(const std::string& text, double& value) {
  char* end = nullptr;
  value = static_cast<double>(std::strtold(text.c_str(), &end));
  return !text.empty() && *end == '\0';
}

/// An empty value is 0, or leaves an optional target unset.
template <PlainOrOptional<double> Target>
FlagValue real(Target& target) {
  const auto store = [&target](const std::string& text) {
    double value = 0;
    const bool is_number = read_real(text, value);
    target = is_number ? Target(value) : Target();
    return is_number || text.empty();
  };
  return {.name = "X", .store = store, .expected = "a number"};
}

struct Range {
  double least, most;
  const char* in_words;
};

inline constexpr double largest = std::numeric_limits<double>::max();
inline constexpr Range probability{0, 1, "a number from 0 to 1"},
    not_negative{0, largest, "a finite number, 0 or more"},
    positive{std::numeric_limits<double>::min(), largest, "a finite number above 0"};

/// NaN is left to whatever uses the value.
FlagValue real(PlainOrOptional<double> auto& target, Range range) {
  const auto store = [&target, range](const std::string& text) {
    double value = 0;
    if (!read_real(text, value) || value < range.least || value > range.most) return false;
    target = value;
    return true;
  };
  return {.name = "X", .store = store, .expected = range.in_words, .is_limited = true};
}

}  // namespace cli::takes
