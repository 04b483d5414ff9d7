#include "app/model_file.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "app/members.hpp"

namespace app {
namespace {

void require_type(bool has_it, std::string_view key, const char* type) {
  if (!has_it) io::refuse(io::in_quotes(std::string(key)), " must be ", type);
}

std::string text_at(const Json& object, const std::string& key, const std::string& fallback) {
  require_type(!object.contains(key) || object.at(key).is_string(), key, "a string");
  return object.value(key, fallback);
}

template <std::copyable T>
bool is_empty(const T& member) {
  if constexpr (requires { member.empty(); }) return member.empty();
  if constexpr (requires { member.has_value(); }) return !member.has_value();
  return false;
}

template <std::copyable T>
Json json_of(T member) {
  if constexpr (Record<T>) {
    Json json = Json::object();
    if constexpr (std::same_as<T, saltus::NoiseModel>) {
      const bool is_plain = saltus::detail::are_continuous(member);
      if (!is_plain) json["name"] = saltus::name_of(member.values);
      json[is_plain ? "name" : "beneath"] = saltus::name_of(member.kind);
      if (!member.errors.empty()) json["is_factor"] = true;
    }
    each_member(member, [&](const Key& key, const auto& inner) {
      if (!key.file.empty() && key.is_written.value_or(!is_empty(inner)))
        json[std::string(key.file)] = json_of(inner);
    });
    return json;
  } else if constexpr (Records<T>) {
    Json list = Json::array();
    for (const auto& item : member) list.push_back(json_of(item));
    return list;
  } else if constexpr (std::is_enum_v<T>) {
    return saltus::name_of(member);
  } else if constexpr (requires { member.has_value(); }) {
    return json_of(member.value_or(typename T::value_type{}));
  } else if constexpr (std::same_as<T, Poles>) {
    return pole_names(member);
  } else if constexpr (std::same_as<T, saltus::Column>) {
    return {};
  } else {
    return member;
  }
}

/// `what` names a kind in messages.
template <std::copyable T>
void read_member(const Json& json, std::string_view key, T& member, std::string_view what = {});

template <Record T>
void read_record(const Json& json, std::string_view key, T& record) {
  constexpr bool is_law = std::same_as<T, saltus::LawModel>;
  constexpr bool is_part = std::same_as<T, saltus::PartModel>;
  if (is_part && !json.is_object()) io::refuse("each of 'parts' must be an object");
  require_type(json.is_object(), key, "an object");
  if constexpr (is_part) set_kind(record.kind, text_at(json, "kind", ""), "part");
  if constexpr (std::same_as<T, saltus::Harmonic>)
    require_type(json.contains("multiple"), "multiple", "given");
  if constexpr (std::same_as<T, saltus::NoiseModel>) {
    if (const std::string name = text_at(json, "name", ""); !name.empty())
      set_noise_law(record, name);
    if (!saltus::detail::are_continuous(record))
      set_kind(record.kind, text_at(json, "beneath", "gaussian"), "noise law");
  }
  Json unread = json;
  each_member(record, [&](const Key& own, auto& member) {
    const std::string name(own.file);
    const std::string_view what = name == "jumps" ? "jump law" : own.file;
    if (!name.empty() && unread.erase(name) > 0)
      read_member(json.at(name), name, member, name == "name" ? key : what);
  });
  for (const auto& [name, value] : unread.items()) {
    if (is_law) io::refuse("no law has the parameter ", io::in_quotes(name));
    if (is_part && !value.empty())
      io::refuse("a ", text_at(json, "kind", ""), " part has no ", io::in_quotes(name));
  }
}

template <std::copyable T>
void read_member(const Json& json, std::string_view key, T& member, std::string_view what) {
  if constexpr (Record<T>) {
    read_record(json, key, member);
  } else if constexpr (Records<T> || std::same_as<T, std::vector<std::vector<double>>>) {
    require_type(json.is_array(), key, "a list");
    for (const Json& item : json) read_member(item, key, member.emplace_back());
  } else if constexpr (requires { member.has_value(); }) {
    read_member(json, key, member.emplace(), what);
  } else if constexpr (std::is_enum_v<T> || std::same_as<T, std::string>) {
    require_type(json.is_string(), key, "a string");
    if constexpr (std::is_enum_v<T>) {
      set_kind(member, json.get<std::string>(), what);
    } else {
      member = json.get<std::string>();
    }
  } else if constexpr (std::same_as<T, Poles>) {
    std::vector<std::string> poles;
    for (const Json& pole : json)
      poles.push_back(pole.is_string() ? pole.get<std::string>() : pole.dump());
    member = parse_poles(io::joined(poles));
  } else if constexpr (std::same_as<T, std::vector<double>>) {
    require_type(
        json.is_array() && std::all_of(json.begin(), json.end(), std::mem_fn(&Json::is_number)),
        key, "a list of numbers");
    member = json.get<T>();
  } else if constexpr (std::same_as<T, bool>) {
    require_type(json.is_boolean(), key, "true or false");
    member = json.get<bool>();
  } else if constexpr (std::is_arithmetic_v<T>) {
    require_type(json.is_number(), key, "a number");
    const auto number = json.get<double>();
    require_type(
        std::floating_point<T> || (number >= 1 && number <= 1e6 && number == std::floor(number)),
        key, "a whole number from 1");
    member = T(number);
  }
}

}  // namespace

Json to_json(const Model& model) {
  Json json{{"format", format_of(model)}};
  json.update(json_of(model));
  return json;
}

Json to_json(const saltus::ModelFit& fitted, bool is_scored) {
  Json json = to_json(fitted.model);
  if (is_scored) json["log_likelihood"] = fitted.log_likelihood, json["bic"] = fitted.bic;
  json["fitted"] = fitted.fitted;
  json["converged"] = fitted.converged;
  json["at_boundary"] = fitted.at_boundary;
  for (const saltus::LevelEstimate& one : fitted.levels)
    json["level_estimates"].push_back({{"value", one.value},
                                       {"sd", one.sd},
                                       {"noise", one.noise},
                                       {"share", one.share},
                                       {"mean_dwell", one.mean_dwell},
                                       {"mean_dwell_sd", one.mean_dwell_sd},
                                       {"briefest_dwell", one.briefest_dwell},
                                       {"rates", one.rates},
                                       {"rate_sds", one.rate_sds}});
  for (const auto& [name, bic, converged, failure] : fitted.candidates) {
    json["candidates"].push_back({{"name", name}, {"bic", bic}, {"converged", converged}});
    if (!failure.empty()) json["candidates"].back()["failure"] = failure;
  }
  return json;
}

ModelFile model_from_json(const Json& json) {
  if (!json.is_object() || !json.contains("format"))
    io::refuse("it has no \"format\", so it is no model file");
  if (const std::array formats{1, 2, 3, 4};
      std::ranges::none_of(formats, [&](int one) { return json.at("format") == one; }))
    io::refuse("it has format ", io::in_quotes(json.at("format").dump()),
               ", but this release reads formats 1 to 4");
  if (json.contains("joint"))
    io::refuse("it is a joint model, but this takes the model of one trace");
  if (json.contains("columns"))
    io::refuse("it holds the models of several columns; save one of them on its own");
  ModelFile file;
  Model& model = file.model;
  Json members = json;
  if (json.at("format") == 1) members.erase("parts");
  read_member(members, "model", model);
  model.law.has_diffusion = model.law.diffusion.has_value();
  if (!model.noise.modes.empty() && !saltus::detail::has_modes(model.noise))
    io::refuse("only the noise law 'modes' has modes");
  const Json noise = json.value("noise", Json::object());
  file.noise_is_factor = noise.contains("is_factor") && noise.at("is_factor") == true;
  file.names_noise = !text_at(noise, "name", "").empty();
  if (!model.time_unit.empty() && model.time_unit != "days" && model.time_unit != "seconds" &&
      model.time_unit != "months") {
    io::refuse("there is no time unit ", io::in_quotes(model.time_unit));
  }
  return file;
}

Json parse_json(const std::string& text) {
  io::Notes ignored;
  try {
    const auto shallow = [](int depth, Json::parse_event_t, const Json&) {
      if (depth > 16) io::refuse("its JSON is nested too deeply");
      return true;
    };
    return Json::parse(io::decoded(text, "", ignored), shallow, true, true);
  } catch (const Json::exception& error) {
    io::refuse("it is not valid JSON: ", error.what());
  }
}

std::string json_text(const Json& json) {
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace app
