#pragma once

#include <saltus/automatic/model.hpp>

#include "app/joint.hpp"
#include "binding/arrays.hpp"

/// Python holds a model as nested dictionaries with the members of saltus::Model, and kinds by
/// name.
namespace binding {

/// Absent keys and None keep their defaults. Arrays are viewed, so the dictionary must outlive it.
saltus::Model model_from(const nb::dict& members);

/// Without the arrays of errors, exposures and regressors.
nb::dict members_of(saltus::Model model);

/// A joint model crosses as its `channels`, `names`, `rate`, `share`, and `loadings` by channel.
app::NamedJointModel joint_model_from(const nb::dict& members);
nb::dict members_of(const app::NamedJointModel& joint);

}  // namespace binding
