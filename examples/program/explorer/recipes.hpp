#pragma once

#include <string>

#include "app/model.hpp"
#include "io/traces.hpp"

/// What the page did, as text to do it again. Flags start with a blank, and are safe for a shell.
namespace explorer {

std::string model_flags(const app::Model& model);
std::string input_flags(const std::string& file, const io::Dialect& dialect,
                        const io::Selection& selection);

/// C++ for a complete model, given `times`, `values` and perhaps `errors`.
std::string library_call(const app::Model& model);

}  // namespace explorer
