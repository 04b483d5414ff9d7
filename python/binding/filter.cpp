#include <nanobind/stl/unique_ptr.h>

#include <memory>

#include <saltus/automatic/denoise.hpp>
#include <saltus/estimators/filtered.hpp>

#include "binding/model.hpp"
#include "binding/module.hpp"

namespace binding {
namespace {

nb::object tuple_of(const saltus::Filtered& sample) {
  const auto [exact, reached, error] = sample.accuracy;
  return nb::make_tuple(sample.value, sample.mean, sample.sd, sample.quantiles, sample.jump,
                        nb::make_tuple(exact, reached, error));
}

}  // namespace

// A filter keeps the GIL: a step is short, and two threads must not take one at once.
void bind_filter(nb::module_& module) {
  nb::class_<saltus::Filter>(module, "Filter")
      .def("push",
           [](saltus::Filter& filter, double time, double value, double level,
              const std::vector<double>& regressors) -> nb::object {
             const std::optional<saltus::Filtered> sample =
                 filter.push(time, value, level, regressors);
             return sample ? tuple_of(*sample) : nb::none();
           })
      .def("has_left_model", &saltus::Filter::has_left_model)
      .def("reset", &saltus::Filter::reset)
      .def("copy",
           [](const saltus::Filter& filter) { return std::make_unique<saltus::Filter>(filter); })
      .def("flush", [](saltus::Filter& filter) {
        nb::list samples;
        for (const saltus::Filtered& sample : filter.flush()) samples.append(tuple_of(sample));
        return samples;
      });
  module.def("filter_for", [](const nb::dict& members, Eigen::Index lag, double tolerance,
                              const std::vector<double>& quantiles) {
    return std::make_unique<saltus::Filter>(
        saltus::filter_for(model_from(members), {lag, tolerance, quantiles}));
  });
}

}  // namespace binding
