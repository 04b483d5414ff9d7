#include <saltus/estimators/spline.hpp>
#include <saltus/operators/poles.hpp>

#include "app/model.hpp"
#include "binding/module.hpp"
#include "binding/monitor.hpp"

namespace binding {

void bind_splines(nb::module_& module) {
  nb::class_<saltus::Spline>(module, "Spline")
      .def("at", [](const saltus::Spline& spline, const Array& times, int derivative) {
        const saltus::Column when = column_of(times);
        return without_gil([&] { return spline(when, derivative); });
      });
  module.def(
      "smoothing_spline",
      [](const app::Poles& poles, const OptionalArray& times, const Array& values, double lambda,
         const OptionalArray& weights, double level) {
        const saltus::Observations<> data = observations_of(times, values);
        const saltus::SplineOptions options{column_of(weights), level};
        return without_gil([&] {
          return saltus::smoothing_spline(saltus::Poles<>(poles), data, lambda, options);
        });
      },
      nb::arg(), nb::arg().none(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg());
}

}  // namespace binding
