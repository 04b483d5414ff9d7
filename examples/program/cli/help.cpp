#include "cli/help.hpp"

#include <algorithm>
#include <sstream>
#include <string_view>

namespace cli {
namespace {

constexpr std::size_t help_width = 100, help_indent = 27;

/// In characters of UTF-8.
std::size_t width_of(std::string_view text) {
  return std::size_t(std::ranges::count_if(text, [](char c) { return (c & 0xC0) != 0x80; }));
}

/// A term, and its description wrapped in a column beside it.
std::string help_entry(const std::string& term, const std::string& description) {
  std::string lines;
  std::string line = "  " + term + ' ';
  line.resize(std::max(line.size(), help_indent - 1), ' ');
  std::istringstream words(description);
  for (std::string word; words >> word;) {
    if (width_of(line) + 1 + width_of(word) > help_width) {
      lines += line + '\n';
      line.assign(help_indent - 1, ' ');
    }
    line += ' ' + word;
  }
  return lines + line + '\n';
}

std::string term_of(const Flag& flag) {
  if (flag.is_operand()) return flag.name;
  const std::string letter = flag.letter != 0 ? std::string{'-', flag.letter} + ", " : "";
  return letter + flag.name + (flag.is_switch() ? "" : ' ' + flag.value.name) +
         (flag.value.repeats == Repeats::all_kept ? " ..." : "");
}

std::string description_of(const Flag& flag, const Command& command) {
  std::string text = flag.help;
  if (flag.value.is_limited) text += ". Takes " + flag.value.expected;
  if (flag.required) text += ". Required";
  const char* lead = ". Not with ";
  for (const Flag& other : command.flags) {
    if (!flag.conflicts_with(other)) continue;
    text += lead + other.name;
    lead = ", ";
  }
  return text;
}

/// The groups come in the order of their first flags.
std::string flags_by_group(const Command& command) {
  std::string text;
  for (const Flag& first : command.flags) {
    if (&first != &*std::ranges::find(command.flags, first.group, &Flag::group)) continue;
    text += '\n' + first.group + ":\n";
    for (const Flag& flag : command.flags)
      if (flag.group == first.group)
        text += help_entry(term_of(flag), description_of(flag, command));
  }
  return text;
}

}  // namespace

std::string help_of(const Program& program) {
  std::string text = program.help + "\nUsage: " + program.name + " [OPTIONS] SUBCOMMAND\n" +
                     flags_by_group(program) + "\nSubcommands:\n";
  for (const Command& command : program.commands) text += help_entry(command.name, command.help);
  return text + "\n`" + program.name + " SUBCOMMAND --help` lists its flags.\n";
}

std::string help_of(const Program& program, const Command& command) {
  std::string text = command.help + "\nUsage: " + program.name + ' ' + command.name + " [OPTIONS]";
  for (const Flag& flag : command.flags) {
    if (flag.required) {
      text += ' ' + term_of(flag);
    } else if (flag.is_operand()) {
      text += " [" + flag.name + ']';
    }
  }
  return text + '\n' + flags_by_group(command);
}

}  // namespace cli
