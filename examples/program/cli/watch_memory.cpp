#include "cli/watch_memory.hpp"

#include <algorithm>

#include "app/watch_state.hpp"
#include "io/files.hpp"

namespace cli {

// The watchers come stream by stream. A spelling is a time and its text; and then, unless they are
// the first and empty, its stream's place and its label.

WatchMemory stored_in(const std::string& path) try {
  const app::Json json = app::unsealed(io::read_file(path));
  WatchMemory memory{json.at("columns"), json.at("time_unit"), json.at("origin_day"),
                     json.contains("keys")};
  const app::Json& watchers = json.at("watchers");
  for (std::size_t place = 0;
       const std::string& key : json.value("keys", std::vector<std::string>(1))) {
    WatchMemory::Stream& stream = memory.streams.emplace_back(WatchMemory::Stream{key});
    while (stream.stored.size() < memory.columns.size())
      saltus::detail::require_valid(
          stream.stored.emplace_back(app::watch_state_from(watchers.at(place++))));
  }
  if (watchers.size() != memory.columns.size() * memory.streams.size() || watchers.empty())
    io::refuse("it is damaged");
  for (const app::Json& one : json.at("spellings")) {
    const bool is_plain = one.size() == 2;
    memory.streams.at(is_plain ? 0 : std::size_t(one.at(2)))
        .spellings.push_back({one.at(0), one.at(1), is_plain ? "" : one.at(3)});
  }
  return memory;
} catch (const std::exception& error) {
  io::refuse("--state ", io::in_quotes(path), ": ", error.what(), "; it is left as it is");
}

std::string text_of(const WatchMemory& memory) {
  app::Json json{{"columns", memory.columns},
                 {"time_unit", memory.time_unit},
                 {"origin_day", memory.origin_day},
                 {"spellings", app::Json::array()}};
  for (std::size_t place = 0; const WatchMemory::Stream& stream : memory.streams) {
    if (memory.is_split) json["keys"].push_back(stream.key);
    for (const auto& [time, text, label] : stream.spellings)
      json["spellings"].push_back(place == 0 && label.empty()
                                      ? app::Json::array({time, text})
                                      : app::Json::array({time, text, place, label}));
    for (const saltus::Watcher& one : stream.watchers)
      json["watchers"].push_back(app::to_json(one.state()));
    ++place;
  }
  return app::sealed(std::move(json));
}

}  // namespace cli
