#include <nanobind/stl/unique_ptr.h>

#include <memory>

#include <saltus/automatic/watcher.hpp>

#include "app/watch_state.hpp"
#include "binding/model.hpp"
#include "binding/module.hpp"

namespace binding {
namespace {

nb::object tuple_of(const std::optional<saltus::Alert>& alert) {
  if (!alert) return nb::none();
  return nb::make_tuple(alert->time, std::string(saltus::name_of(alert->kind)), alert->size,
                        alert->size_sd, alert->probability, alert->percent);
}

}  // namespace

// A watcher keeps the GIL, as a filter does.
void bind_watcher(nb::module_& module) {
  using saltus::Watcher;
  nb::class_<Watcher>(module, "Watcher")
      .def("push", [](Watcher& watcher, double time,
                      double value) { return tuple_of(watcher.push(time, value)); })
      .def("learn",
           [](Watcher& watcher, const std::vector<double>& times,
              const std::vector<double>& values) {
             watcher.learn(saltus::Observations(times, values));
           })
      .def("is_ready", &Watcher::is_ready)
      .def("warnings", &Watcher::warnings)
      .def("model",
           [](const Watcher& watcher) -> nb::object {
             return watcher.model() ? nb::object(members_of(*watcher.model())) : nb::none();
           })
      .def("state",
           [](const Watcher& watcher) { return app::sealed(app::to_json(watcher.state())); });
  module.def("watcher", [](const nb::dict& members, double false_alerts, double least_size,
                           double least_percent, int direction, const std::string& state) {
    const saltus::WatchOptions options{model_from(members), false_alerts, least_size, least_percent,
                                       saltus::Direction(direction)};
    if (state.empty()) return std::make_unique<Watcher>(options);
    return std::make_unique<Watcher>(options, app::watch_state_from(app::unsealed(state)));
  });
}

}  // namespace binding
