#pragma once

#include <nlohmann/json.hpp>
#include <string>

#include "app/model.hpp"

namespace app {

using Json = nlohmann::ordered_json;

Json to_json(const FittedModel& fitted);

/// Reads what `to_json` wrote. Parameters may be left out, to be fitted.
Model model_from_json(const Json& json);

Json parse_json(const std::string& text);

inline Model parse_model_file(const std::string& text) { return model_from_json(parse_json(text)); }

/// Indented, with bytes that are not UTF-8 replaced.
std::string json_text(const Json& json);

}  // namespace app
