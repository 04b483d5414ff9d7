#include "app/model_file.hpp"

#include "io/text.hpp"

namespace app {
namespace {

constexpr int format_version = 1;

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

}  // namespace

Json to_json(const FittedModel& fitted) {
  const Model& model = fitted.model;
  Json json{{"format", format_version}, {"law", {{"name", model.law}}}};
  const auto copy = [&](Json& object, const std::vector<std::string>& names) {
    for (const std::string& name : names) {
      if (model.values.contains(name))
        object[name == "noise" ? "sd" : name] = model.values.at(name);
    }
  };
  if (model.law == "poisson") json["law"]["jumps"] = model.jumps;
  if (model.law != "auto") copy(json["law"], law_parameters(model));
  json["noise"] = {{"name", model.noise_law.empty() ? "gaussian" : model.noise_law}};
  copy(json["noise"], noise_parameters(model));
  if (model.noise_is_factor) json["noise"]["is_factor"] = true;
  json["poles"] = pole_names(model);
  json["start"] = model.start;
  json["level"] = model.value_or("level", 0);
  if (!model.time_unit.empty()) json["time_unit"] = model.time_unit;
  if (fitted.log_likelihood) json["log_likelihood"] = *fitted.log_likelihood;
  if (fitted.bic) json["bic"] = *fitted.bic;
  json["fitted"] = fitted.fitted;
  json["converged"] = fitted.converged;
  json["at_boundary"] = fitted.at_boundary;
  for (const auto& [name, bic, converged] : fitted.candidates) {
    json["candidates"].push_back({{"name", name}, {"bic", bic}, {"converged", converged}});
  }
  return json;
}

Model model_from_json(const Json& json) {
  if (!json.is_object() || !json.contains("format"))
    io::refuse("it has no \"format\", so it is no model file");
  if (json.at("format") != format_version) {
    io::refuse("it has format ", io::in_quotes(json.at("format").dump()),
               ", but this release reads format ", format_version);
  }
  if (json.contains("columns"))
    io::refuse("it holds the models of several columns; save one of them on its own");
  Model model;
  const Json law = object_at(json, "law");
  model.law = text_at(law, "name", model.law);
  model.jumps = text_at(law, "jumps", model.jumps);
  for (const auto& [key, value] : law.items()) {
    if (key == "name" || key == "jumps") continue;
    if (!is_law_parameter(key)) io::refuse("no law has the parameter ", io::in_quotes(key));
    model.values[key] = number_at(law, key);
  }
  model.has_diffusion = model.values.contains("diffusion");
  const Json noise = object_at(json, "noise");
  model.noise_is_factor = noise.contains("is_factor") && noise.at("is_factor") == true;
  model.noise_law = text_at(noise, "name", "");
  for (const std::string& name : noise_parameters(model)) {
    const std::string key = name == "noise" ? "sd" : name;
    if (noise.contains(key)) model.values[name] = number_at(noise, key);
  }
  if (json.contains("poles")) {
    std::vector<std::string> poles;
    for (const Json& pole : json.at("poles"))
      poles.push_back(pole.is_string() ? pole.get<std::string>() : pole.dump());
    model.poles = parse_poles(io::joined(poles));
  }
  model.start = text_at(json, "start", model.start);
  if (json.contains("level")) model.values["level"] = number_at(json, "level");
  model.time_unit = text_at(json, "time_unit", "");
  if (!model.time_unit.empty() && model.time_unit != "days" && model.time_unit != "seconds" &&
      model.time_unit != "months") {
    io::refuse("there is no time unit ", io::in_quotes(model.time_unit));
  }
  return model;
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
