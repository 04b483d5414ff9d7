#include "cli/flags.hpp"

#include <getopt.h>

#include <algorithm>
#include <map>
#include <string_view>
#include <utility>

#include "cli/flag_values.hpp"
#include "io/text.hpp"

namespace cli {
namespace {

template <io::Printable... Parts>
[[noreturn]] void refuse_usage(const Parts&... parts) {
  throw UsageError(io::concatenate(parts...));
}

std::string quoted_list(std::span<const std::string> words) {
  std::vector<std::string> quoted(words.size());
  std::ranges::transform(words, quoted.begin(), io::in_quotes);
  return io::joined(quoted);
}

/// `-`, `-5`, and dashes before what cannot begin a name are operands.
bool looks_like_flag(std::string_view word) {
  const std::size_t dashes = word.find_first_not_of('-');
  if (dashes != 1 && dashes != 2) return false;
  const char first = word[dashes];
  return first != ' ' && first != '\n' && first != '!' && !(dashes == 1 && io::is_digit(first));
}

/// A command's flags, as `getopt_long` wants them.
class GetoptTable {
 public:
  explicit GetoptTable(const Command& command) {
    for (const Flag& flag : command.flags) {
      if (flag.is_operand()) continue;
      const int code = flag.letter != 0 ? flag.letter : past_letters + int(options_.size());
      flags_[code] = &flag;
      options_.push_back({flag.name.c_str() + 2,
                          flag.is_switch() ? optional_argument : required_argument, nullptr, code});
      if (flag.letter != 0) letters_ += std::string{flag.letter} + (flag.is_switch() ? "" : ":");
    }
    options_.push_back({});
  }

  /// The next flag of `words[1]`, or null if it is unknown or abbreviated. It sets `optind`, and
  /// `optarg`, which is null if there is no value.
  [[nodiscard]] const Flag* next(std::span<char* const> words) const {
    optarg = nullptr;
    const int code =
        getopt_long(int(words.size()), words.data(), letters_.c_str(), options_.data(), nullptr);
    if (code == ':') optarg = nullptr;
    const auto found = flags_.find(code == ':' ? optopt : code);
    if (found == flags_.end()) return nullptr;
    const std::string_view word = words[1];
    if (word.starts_with("--") && word.substr(0, word.find('=')) != found->second->name)
      return nullptr;
    return found->second;
  }

 private:
  static constexpr int past_letters = 256;

  std::string letters_ = "+:";  // Keep the order of the words, and print no messages.
  std::vector<option> options_;
  std::map<int, const Flag*> flags_;
};

/// Sorts the words by flag. No value is judged until all are read.
class CommandLine {
 public:
  CommandLine(const Program& program, std::span<char* const> words) : words_(words) {
    const GetoptTable table(program);
    while (has_word() && word() != "--") {
      const auto named = std::ranges::find(program.commands, word(), &Command::name);
      if (command_ == nullptr && named != program.commands.end()) {
        take();
        read_command(*named);
      } else if (looks_like_flag(word())) {
        read_flag(table);
      } else {
        unexpected_.push_back(take());
      }
    }
    if (has_word()) unexpected_.insert(unexpected_.end(), words_.begin() + 2, words_.end());
  }

  [[nodiscard]] const Command* command() const { return command_; }
  [[nodiscard]] const std::vector<std::string>& unexpected() const { return unexpected_; }
  [[nodiscard]] bool has(const Flag& flag) const { return given_.contains(flag.name); }

  /// In the order given. A switch without a value has an empty one.
  [[nodiscard]] std::span<const std::string> values(const std::string& name) const {
    const auto found = given_.find(name);
    return found == given_.end() ? std::span<const std::string>() : found->second;
  }

 private:
  [[nodiscard]] bool has_word() const { return words_.size() > 1; }
  [[nodiscard]] std::string_view word() const { return words_[1]; }

  std::string take() {
    words_ = words_.subspan(1);
    return words_[0];
  }

  /// A command's words end at `++`, or at a `--` that no operand is to follow.
  void read_command(const Command& command) {
    command_ = &command;
    const GetoptTable table(command);
    const auto operand = std::ranges::find_if(command.flags, &Flag::is_operand);
    bool flags_ended = false;
    while (has_word()) {
      const bool wants_operand = operand != command.flags.end() && !has(*operand);
      if (!flags_ended && (word() == "--" || word() == "++")) {
        if (take() == "++" || !wants_operand) return;
        flags_ended = true;
      } else if (!flags_ended && looks_like_flag(word())) {
        read_flag(table);
      } else {
        (wants_operand ? given_[operand->name] : unexpected_).push_back(take());
      }
    }
  }

  /// Reads one word, which may hold several letters, and the next if that is its value.
  void read_flag(const GetoptTable& table) {
    optind = 0;  // Unlike 1, it restarts the getopt_long of glibc, musl and the BSDs in full.
    const Flag* flag = nullptr;
    while (optind <= 1) {
      flag = table.next(words_);
      if (flag == nullptr) {
        unexpected_.push_back(take());
        return;
      }
      if (optarg == nullptr && !flag->is_switch()) refuse_missing_value(*flag);
      given_[flag->name].emplace_back(optarg == nullptr ? "" : optarg);
    }
    const bool used_next_word = optind > 2;
    words_ = words_.subspan(used_next_word ? 2 : 1);
    // `--flag=` is `--flag`: the value is still to come.
    if (std::string& value = given_[flag->name].back();
        value.empty() && !used_next_word && !flag->is_switch()) {
      if (!has_word()) refuse_missing_value(*flag);
      value = take();
    }
  }

  [[noreturn]] static void refuse_missing_value(const Flag& flag) {
    refuse_usage(flag.name, " needs a value: ",
                 flag.value.expected.empty() ? flag.value.name : flag.value.expected);
  }

  std::span<char* const> words_;  ///< Like `argv`, it begins one before the words to read.
  const Command* command_ = nullptr;
  std::map<std::string, std::vector<std::string>> given_;
  std::vector<std::string> unexpected_;
};

void store_values(const std::string& name, const FlagValue& value, const CommandLine& line) {
  std::span<const std::string> texts = line.values(name);
  if (texts.size() > 1 && value.repeats == Repeats::refused)
    refuse_usage(name, " takes one value, but was given ", quoted_list(texts));
  if (texts.size() > 1 && value.repeats == Repeats::last_wins) texts = texts.last(1);
  for (const std::string& text : texts)
    if (!value.store(text))
      refuse_usage(name, " takes ", value.expected, ", not ", io::in_quotes(text));
}

void check_presence(const Command& command, const CommandLine& line) {
  for (const Flag& flag : command.flags) {
    if (flag.required && !line.has(flag)) refuse_usage(flag.name, " is required");
    if (!line.has(flag)) continue;
    for (const Flag& other : command.flags)
      if (line.has(other) && flag.conflicts_with(other))
        refuse_usage(flag.name, " excludes ", other.name);
  }
}

[[noreturn]] void refuse_without_command(const Program& program, const CommandLine& line) {
  std::vector<std::string> names;
  names.reserve(program.commands.size());
  for (const Command& command : program.commands) names.push_back(command.name);
  const std::vector<std::string>& words = line.unexpected();
  refuse_usage("a subcommand is required: one of ", io::joined(names),
               words.empty() ? "" : "; not " + quoted_list(words));
}

/// A switch that `read_flags` looks up by name, and so has no target.
FlagValue request_switch() {
  return {
      .name = "", .store = [](const std::string&) { return true; }, .repeats = Repeats::last_wins};
}

}  // namespace

bool Flag::conflicts_with(const Flag& other) const {
  return std::ranges::count(excludes, other.name) + std::ranges::count(other.excludes, name) > 0;
}

Command::Command(std::string called, std::string does)
    : name(std::move(called)), help(std::move(does)) {
  add(general_group,
      {{.name = "--help", .value = request_switch(), .help = "Print this help", .letter = 'h'}});
}

void Command::add(const std::string& group, std::vector<Flag> more) {
  for (Flag& flag : more) {
    flag.group = group;
    flags.push_back(std::move(flag));
  }
}

Program::Program(std::string called, std::string does)
    : Command(std::move(called), std::move(does)) {
  add(general_group, {{"--version", request_switch(), "Print the version"}});
}

Request read_flags(const Program& program, std::span<char* const> words) {
  const CommandLine line(program, words);
  const Command* command = line.command();
  bool wants_version = false;
  store_values("--version", takes::nothing(wants_version), line);
  if (wants_version) return {Request::Kind::version, command};
  if (command != nullptr)
    for (const Flag& flag : command->flags) store_values(flag.name, flag.value, line);
  if (!line.values("--help").empty()) return {Request::Kind::help, command};
  if (command == nullptr) refuse_without_command(program, line);
  check_presence(*command, line);
  if (!line.unexpected().empty())
    refuse_usage(command->name, " does not expect ", quoted_list(line.unexpected()));
  return {Request::Kind::run, command};
}

}  // namespace cli
