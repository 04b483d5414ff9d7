#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "cli/arguments.hpp"
#include "cli/flags.hpp"

namespace cli {

/// The model's flags, kept apart until the model file has been read.
struct ModelFlags {
  std::map<std::string, std::string> names;
  std::map<std::string, double> values;
  bool fit_diffusion = false, fit_poles = false;
  int order = 0;
  std::string poles, clip, filter, bessel;
  std::optional<double> grid, modulus;
  std::vector<std::string> exposures;
  bool are_trials = false;  ///< Whether those are.
  std::optional<std::string> parts;
  std::optional<int> levels;  ///< 0 for their number to be chosen.
};

void add_model(Command& command, Arguments& arguments, ModelFlags& flags);

/// The model file, if any, overridden by the flags. It adds the columns that the model needs to the
/// selection.
app::Model model_of(Arguments& arguments, const ModelFlags& flags);

}  // namespace cli
