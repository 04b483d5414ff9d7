#include "app/model_file.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace app {
namespace {

double number_at(const Json& object, const std::string& key) {
  if (!object.at(key).is_number()) io::refuse(io::in_quotes(key), " must be a number");
  return object.at(key);
}

std::string text_at(const Json& object, const std::string& key, const std::string& fallback) {
  if (object.contains(key) && !object.at(key).is_string())
    io::refuse(io::in_quotes(key), " must be a string");
  return object.value(key, fallback);
}

Json object_at(const Json& object, const std::string& key) {
  if (object.contains(key) && !object.at(key).is_object())
    io::refuse(io::in_quotes(key), " must be an object");
  return object.value(key, Json::object());
}

Json list_at(const Json& object, const std::string& key) {
  if (object.contains(key) && !object.at(key).is_array())
    io::refuse(io::in_quotes(key), " must be a list");
  return object.value(key, Json::array());
}

std::vector<double> numbers_at(const Json& object, const std::string& key) {
  std::vector<double> numbers;
  for (const Json& number : list_at(object, key)) {
    if (!number.is_number()) io::refuse(io::in_quotes(key), " must be a list of numbers");
    numbers.push_back(number);
  }
  return numbers;
}

double number_or(const Json& object, const std::string& key, double fallback) {
  return object.contains(key) ? number_at(object, key) : fallback;
}

std::optional<bool> switch_at(const Json& object, const std::string& key) {
  if (!object.contains(key)) return std::nullopt;
  if (!object.at(key).is_boolean()) io::refuse(io::in_quotes(key), " must be true or false");
  return object.at(key).get<bool>();
}

int count_at(const Json& object, const std::string& key, double fallback) {
  const double count = number_or(object, key, fallback);
  if (!(count >= 1 && count <= 1e6) || count != std::floor(count))
    io::refuse(io::in_quotes(key), " must be a whole number from 1");
  return int(count);
}

std::string key_of(std::string_view name) { return std::string(name == "noise" ? "sd" : name); }

template <class Owner>
void write_fields(const Owner& owner, Json& object) {
  for (const auto& field : saltus::fields_of(owner)) {
    if (owner.*field.value) object[key_of(field.name)] = *(owner.*field.value);
  }
}

template <class Owner>
void read_fields(const Json& object, Owner& owner, const Owner& like) {
  for (const auto& field : saltus::fields_of(like)) {
    if (object.contains(key_of(field.name)))
      owner.*field.value = number_at(object, key_of(field.name));
  }
}

Poles poles_in(const Json& list) {
  std::vector<std::string> poles;
  for (const Json& pole : list)
    poles.push_back(pole.is_string() ? pole.get<std::string>() : pole.dump());
  return parse_poles(io::joined(poles));
}

Json part_to_json(const saltus::PartModel& part) {
  Json json{{"kind", saltus::name_of(part.kind)}};
  write_fields(part, json);
  if (!part.poles.empty()) json["poles"] = pole_names(part.poles);
  for (const auto& [multiple, cosine, sine] : part.harmonics)
    json["harmonics"].push_back({{"multiple", multiple}, {"cosine", cosine}, {"sine", sine}});
  const auto& descriptor = saltus::detail::descriptor_of(part);
  if (descriptor.has_pattern)
    json.update({{"origin", part.origin},
                 {"repeats", part.repeats},
                 {"pattern", part.pattern},
                 {"sds", part.pattern_sds}});
  if (descriptor.reads_column) json["name"] = part.name;
  if (!descriptor.coefficient.empty()) json[std::string(descriptor.coefficient)] = part.coefficient;
  return json;
}

saltus::PartModel part_from_json(const Json& json) {
  if (!json.is_object()) io::refuse("each of 'parts' must be an object");
  saltus::PartModel part{};
  set_kind(part.kind, text_at(json, "kind", ""), "part");
  read_fields(json, part, part);
  if (json.contains("poles")) part.poles = poles_in(json.at("poles"));
  for (const Json& harmonic : list_at(json, "harmonics"))
    part.harmonics.push_back({count_at(harmonic, "multiple", 0), number_or(harmonic, "cosine", 0),
                              number_or(harmonic, "sine", 0)});
  part.coefficient =
      number_or(json, std::string(saltus::detail::descriptor_of(part).coefficient), 0);
  part.pattern = numbers_at(json, "pattern"), part.pattern_sds = numbers_at(json, "sds");
  part.origin = number_or(json, "origin", 0), part.repeats = count_at(json, "repeats", 1);
  part.name = text_at(json, "name", "");
  const Json understood = part_to_json(part);
  for (const auto& [key, value] : json.items()) {
    if (!understood.contains(key) && !value.empty())
      io::refuse("a ", saltus::name_of(part.kind), " part has no ", io::in_quotes(key));
  }
  return part;
}

saltus::LawModel law_from_json(const Json& json) {
  saltus::LawModel law;
  set_kind(law.kind, text_at(json, "name", "auto"), "law");
  set_kind(law.jumps, text_at(json, "jumps", "gaussian"), "jump law");
  read_fields(json, law, {});
  law.has_diffusion = law.diffusion.has_value();
  const auto known = saltus::fields_of(saltus::LawModel{});
  for (const auto& [key, value] : json.items()) {
    if (key != "name" && key != "jumps" &&
        std::ranges::count(known, key, &saltus::Field<saltus::LawModel>::name) == 0)
      io::refuse("no law has the parameter ", io::in_quotes(key));
  }
  return law;
}

Json noise_to_json(const saltus::NoiseModel& noise) {
  Json json{{"name", saltus::name_of(noise.kind)}};
  if (!saltus::detail::are_continuous(noise))
    json = {{"name", saltus::name_of(noise.values)}, {"beneath", saltus::name_of(noise.kind)}};
  write_fields(noise, json);
  if (!noise.errors.empty()) json["is_factor"] = true;
  if (noise.converter.grid > 0) json["grid"] = noise.converter.grid;
  if (std::isfinite(noise.converter.lower)) json["lower"] = noise.converter.lower;
  if (std::isfinite(noise.converter.upper)) json["upper"] = noise.converter.upper;
  if (noise.variation > saltus::Variation::none)
    json["variation"] = saltus::name_of(*noise.variation);
  for (const auto& [share, shift, scale] : noise.modes)
    json["modes"].push_back({{"share", share}, {"shift", shift}, {"scale", scale}});
  if (noise.multiplies == true) json["multiplies"] = true;
  if (noise.is_held == true) json["held"] = true;
  if (noise.modulus > 0) json["modulus"] = noise.modulus;
  if (noise.has_outages == true) json["outages"] = true;
  return json;
}

saltus::NoiseModel noise_from_json(const Json& json) {
  saltus::NoiseModel noise;
  if (const std::string name = text_at(json, "name", ""); !name.empty()) set_noise_law(noise, name);
  if (!saltus::detail::are_continuous(noise))
    set_kind(noise.kind, text_at(json, "beneath", "gaussian"), "noise law");
  read_fields(json, noise, noise);
  if (json.contains("grid")) noise.converter.grid = number_at(json, "grid");
  if (json.contains("lower")) noise.converter.lower = number_at(json, "lower");
  if (json.contains("upper")) noise.converter.upper = number_at(json, "upper");
  if (json.contains("variation"))
    set_kind(noise.variation.emplace(), text_at(json, "variation", ""), "variation");
  for (const Json& mode : list_at(json, "modes"))
    noise.modes.push_back(
        {number_or(mode, "share", 0), number_or(mode, "shift", 0), number_or(mode, "scale", 1)});
  if (!noise.modes.empty() && !saltus::detail::has_modes(noise))
    io::refuse("only the noise law 'modes' has modes");
  noise.multiplies = switch_at(json, "multiplies"), noise.is_held = switch_at(json, "held");
  noise.modulus = number_or(json, "modulus", 0);
  noise.has_outages = switch_at(json, "outages");
  return noise;
}

}  // namespace

Json to_json(const Model& model) {
  Json json{{"format", format_of(model)}, {"law", {{"name", saltus::name_of(model.law.kind)}}}};
  if (saltus::detail::descriptor_of(model.law).has_jump_law)
    json["law"]["jumps"] = saltus::name_of(model.law.jumps);
  if (model.law.kind != saltus::LawKind::automatic) write_fields(model.law, json["law"]);
  json["noise"] = noise_to_json(model.noise);
  json["poles"] = pole_names(model.poles);
  json["start"] = saltus::name_of(model.start);
  json["level"] = model.level.value_or(0);
  if (!model.time_unit.empty()) json["time_unit"] = model.time_unit;
  if (has_parts(model)) json["parts"] = Json::array();
  for (const saltus::PartModel& part : model.parts) json["parts"].push_back(part_to_json(part));
  return json;
}

Json to_json(const saltus::ModelFit& fitted, bool is_scored) {
  Json json = to_json(fitted.model);
  if (is_scored) json["log_likelihood"] = fitted.log_likelihood, json["bic"] = fitted.bic;
  json["fitted"] = fitted.fitted;
  json["converged"] = fitted.converged;
  json["at_boundary"] = fitted.at_boundary;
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
  model.law = law_from_json(object_at(json, "law"));
  const Json noise = object_at(json, "noise");
  file.noise_is_factor = noise.contains("is_factor") && noise.at("is_factor") == true;
  file.names_noise = !text_at(noise, "name", "").empty();
  model.noise = noise_from_json(noise);
  if (json.contains("poles")) model.poles = poles_in(json.at("poles"));
  set_kind(model.start, text_at(json, "start", "auto"), "start");
  if (json.contains("level")) model.level = number_at(json, "level");
  model.time_unit = text_at(json, "time_unit", "");
  if (!model.time_unit.empty() && model.time_unit != "days" && model.time_unit != "seconds" &&
      model.time_unit != "months") {
    io::refuse("there is no time unit ", io::in_quotes(model.time_unit));
  }
  for (const Json& part : json.at("format") != 1 ? list_at(json, "parts") : Json::array())
    model.parts.push_back(part_from_json(part));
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
