#pragma once

#include <saltus/automatic/model.hpp>

#include "binding/arrays.hpp"

/// Python holds a model as nested dictionaries with the members of saltus::Model, and kinds by
/// name.
namespace binding {

/// Absent keys and None keep their defaults. Arrays are viewed, so the dictionary must outlive it.
saltus::Model model_from(const nb::dict& members);

/// Without the arrays of errors, exposures and regressors.
nb::dict members_of(saltus::Model model);

}  // namespace binding
