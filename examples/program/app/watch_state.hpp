#pragma once

#include <string>

#include <saltus/automatic/live/alert.hpp>

#include "app/model_file.hpp"

/// Watchers as they are stored.
namespace app {

Json to_json(const saltus::WatchState& state);
saltus::WatchState watch_state_from(const Json& json);

/// The text of a state file: its format's version, a checksum, and the content.
std::string sealed(Json content);

/// The content of such a text. It refuses any other, and one that has been damaged.
Json unsealed(const std::string& text);

}  // namespace app
