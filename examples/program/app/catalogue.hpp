#pragma once

#include "app/model_file.hpp"

namespace app {

/// The library's table, for the explorer's script and for Python: `laws`, `noises` and `parts`,
/// each with an `example` as a model file would hold it, and the `ranges` of the pure numbers.
Json catalogue();

}  // namespace app
