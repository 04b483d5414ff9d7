#pragma once

#include <nanobind/nanobind.h>

/// The extension module, whose functions python/saltus/_core.pyi lists.
namespace binding {

void bind_models(nanobind::module_& module);
void bind_estimators(nanobind::module_& module);
void bind_filter(nanobind::module_& module);
void bind_watcher(nanobind::module_& module);
void bind_splines(nanobind::module_& module);
void bind_reader(nanobind::module_& module);
void bind_command(nanobind::module_& module);

}  // namespace binding
