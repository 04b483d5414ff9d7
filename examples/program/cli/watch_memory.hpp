#pragma once

#include <deque>
#include <string>
#include <vector>

#include <saltus/automatic/watcher.hpp>

namespace cli {

/// What a watch keeps between runs.
struct WatchMemory {
  /// A row's time, as it is counted and as it was written.
  struct Spelling {
    double time;
    std::string text, label;
  };

  /// The rows of one key of --by, or else all.
  struct Stream {
    std::string key;
    std::vector<saltus::Watcher> watchers{};   ///< One for each column.
    std::vector<saltus::WatchState> stored{};  ///< Until those have been made of them.
    std::deque<Spelling> spellings{};          ///< Of the latest rows.
    bool is_catching_up = true;                ///< Until a row is later than all that were seen.
  };

  std::vector<std::string> columns{};
  std::string time_unit{};
  int origin_day = 0;  ///< From which its times count, if they are seconds.
  bool is_split = false;
  std::vector<Stream> streams{};
};

/// Its refusals name the file.
WatchMemory stored_in(const std::string& path);
std::string text_of(const WatchMemory& memory);

}  // namespace cli
