// A module of its own, which any processor can run: it says which of the others this one can.
#include <nanobind/nanobind.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "cli/dispatch.hpp"

NB_MODULE(_processor, module) { module.def("supported_levels", cli::supported_levels); }
