#pragma once

#include <nlohmann/json.hpp>
#include <string>

#include <saltus/automatic/results.hpp>

#include "app/model.hpp"

namespace app {

using Json = nlohmann::ordered_json;

/// In the first format that can hold the model.
Json to_json(const Model& model);

/// The same, with how the fit went. A model that was not fitted has no likelihood.
Json to_json(const saltus::ModelFit& fitted, bool is_scored = true);

/// What a file holds. Parameters may be left out, to be fitted.
struct ModelFile {
  Model model{.choose_parts = false};
  bool names_noise = false;
  bool noise_is_factor = false;  ///< On a column of errors.

  /// Unless it is named, the noise is Gaussian if the law is named, and otherwise chosen like it.
  [[nodiscard]] Model settled() const {
    Model result = model;
    if (!names_noise && model.law.kind != saltus::LawKind::automatic)
      result.noise.kind = saltus::detail::settled_kind(model.noise);
    require_own_parameters(result);
    return result;
  }
};

ModelFile model_from_json(const Json& json);

Json parse_json(const std::string& text);

/// Indented, with bytes that are not UTF-8 replaced.
std::string json_text(const Json& json);

}  // namespace app
