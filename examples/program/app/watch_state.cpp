#include "app/watch_state.hpp"

#include <cmath>
#include <cstdint>
#include <vector>

namespace app {
namespace {

constexpr const char* version_key = "saltus_watch_state";
constexpr int version = 1;

/// Fowler, Noll and Vo's hash of 64 bits, in its second form.
std::string checksum_of(const Json& content) {
  std::uint64_t hash = 0xcbf29ce484222325;
  for (const char byte : content.dump(-1, ' ', false, Json::error_handler_t::replace))
    hash = (hash ^ std::uint8_t(byte)) * 0x100000001b3;
  return std::to_string(hash);
}

/// Calls visit(key, member), for all but the model.
void each_state_member(auto& state, const auto& visit) {
  visit("seen", state.seen), visit("fitted_at", state.fitted_at),
      visit("fitted_on", state.fitted_on);
  visit("alerted_at", state.alerted_at), visit("latest_size", state.latest_size);
  visit("replayed", state.replayed), visit("credit", state.credit);
  visit("times", state.times), visit("clock", state.clock), visit("values", state.values);
}

}  // namespace

Json to_json(const saltus::WatchState& state) {
  Json json{{"model", state.model ? to_json(*state.model) : Json()},
            {"latest_kind", saltus::name_of(state.latest_kind)}};
  each_state_member(state, [&](const char* key, const auto& member) { json[key] = member; });
  return json;
}

saltus::WatchState watch_state_from(const Json& json) try {
  saltus::WatchState state;
  if (!json.at("model").is_null()) state.model = model_from_json(json.at("model")).settled();
  const auto& kinds = saltus::detail::event_table;
  const auto kind = std::ranges::find(kinds, json.at("latest_kind").get<std::string>(),
                                      &saltus::detail::EventDescriptor::name) -
                    kinds.begin();
  if (kind == std::ssize(kinds)) io::refuse("it is damaged: its latest alert is of no known kind");
  state.latest_kind = saltus::EventKind(kind);
  each_state_member(state, [&]<class T>(const char* key, T& member) {
    if constexpr (std::is_arithmetic_v<T>) {
      json.at(key).get_to(member);
    } else {
      for (const Json& item : json.at(key))
        member.push_back(item.is_null() ? std::nan("") : item.get<double>());
    }
  });
  return state;
} catch (const Json::exception& error) {
  io::refuse("it is damaged: ", error.what());
}

std::string sealed(Json content) {
  const Json whole{
      {version_key, version}, {"checksum", checksum_of(content)}, {"content", std::move(content)}};
  return whole.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

Json unsealed(const std::string& text) {
  Json whole = parse_json(text);
  if (!whole.is_object() || !whole.contains(version_key)) io::refuse("it is no watcher's state");
  if (whole.at(version_key) != version)
    io::refuse("it has format ", whole.at(version_key).dump(), ", but this release reads format ",
               version);
  if (whole["checksum"] != checksum_of(whole["content"]))
    io::refuse("it is damaged: its checksum does not match");
  return std::move(whole["content"]);
}

}  // namespace app
