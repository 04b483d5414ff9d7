#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

/// Tables of flags, and the reading of a command line against them.
namespace cli {

enum class Repeats : std::uint8_t { refused, last_wins, all_kept };

/// What a flag takes, and where that goes. `flag_values.hpp` makes the usual ones.
struct FlagValue {
  std::string name;                               ///< For the help; empty for a switch.
  std::function<bool(const std::string&)> store;  ///< False if the text will not do.
  std::string expected{};                         ///< Completes "--flag takes".
  bool is_limited = false;                        ///< Whether the help gives `expected`.
  Repeats repeats = Repeats::refused;
};

struct Flag {
  std::string name;  ///< With its dashes. One that has none is the command's operand.
  FlagValue value;
  std::string help;
  std::vector<std::string> excludes{};
  bool required = false;
  char letter = 0;
  std::string group{};

  [[nodiscard]] bool is_operand() const { return !name.starts_with('-'); }
  [[nodiscard]] bool is_switch() const { return value.name.empty(); }
  [[nodiscard]] bool conflicts_with(const Flag& other) const;
};

inline constexpr const char* general_group = "Options";

/// Every command has `--help`.
struct Command {
  Command(std::string called, std::string does);

  void add(const std::string& group, std::vector<Flag> more);

  std::string name, help;
  std::vector<Flag> flags;
};

/// The program's own flags, `--help` and `--version`, come before the name of a command.
struct Program : Command {
  Program(std::string called, std::string does);

  std::vector<Command> commands;
};

struct Request {
  enum class Kind : std::uint8_t { run, help, version };

  Kind kind;
  const Command* command;  ///< Null if none was named, and so never for `run`.
};

struct UsageError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Stores the values, in the order of the table, or throws `UsageError`. `words` is all of `argv`.
/// Not thread-safe, since `getopt_long` is not.
Request read_flags(const Program& program, std::span<char* const> words);

}  // namespace cli
