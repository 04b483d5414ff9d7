#include "binding/module.hpp"

// The build names the module after its instruction set; this expands that name.
#define SALTUS_DEFINE_MODULE(name, variable) NB_MODULE(name, variable)

SALTUS_DEFINE_MODULE(SALTUS_MODULE, module) {
  module.attr("version") = SALTUS_VERSION;
  binding::bind_models(module);
  binding::bind_estimators(module);
  binding::bind_filter(module);
  binding::bind_watcher(module);
  binding::bind_splines(module);
  binding::bind_reader(module);
  binding::bind_command(module);
}
