// Each takes a model's members, the times or None, the values, its options and a listener.
#include <cstdint>
#include <tuple>

#include <saltus/automatic/denoise.hpp>
#include <saltus/detail/trace/alignment.hpp>

#include "app/analysis.hpp"
#include "binding/module.hpp"
#include "binding/monitor.hpp"
#include "binding/results.hpp"

namespace binding {
namespace {

/// tolerance, at, quantiles, jumps, derivatives, parts and threads.
using Wanted = std::tuple<double, OptionalArray, std::vector<double>, bool, bool, bool, int>;

saltus::MmseOptions options_of(const Wanted& wanted, Monitor& monitor) {
  const auto& [tolerance, at, quantiles, jumps, derivatives, parts, threads] = wanted;
  return {.tolerance = tolerance,
          .at = column_of(at),
          .quantiles = quantiles,
          .jumps = jumps,
          .derivatives = derivatives,
          .progress = monitor.estimating(),
          .threads = threads,
          .parts = parts};
}

/// The members of `EventOptions`.
using Listed = std::tuple<double, std::optional<double>, double, std::optional<int>, bool,
                          std::optional<double>, int>;

saltus::EventOptions options_of(const Listed& listed) {
  const auto& [probability, size, prominence, most, merge, percent, direction] = listed;
  return {probability, size, prominence, most, merge, percent, saltus::Direction(direction)};
}

/// The library would leave the rest out.
void require_one_process(const saltus::Model& model, std::string_view estimator) {
  if (!model.parts.empty())
    io::refuse(estimator, " takes one process, but the model has ", saltus::describe_parts(model));
}

nb::dict denoise(const nb::dict& members, const OptionalArray& times, const Array& values,
                 const Wanted& wanted, const Listed& listed, bool check, bool thorough,
                 std::string_view changes, bool one_model, nb::handle listener) {
  Monitor monitor(listener);
  const saltus::Observations<> data = observations_of(times, values);
  saltus::DenoiseOptions options{model_from(members),        options_of(wanted, monitor),
                                 options_of(listed),         check,
                                 monitor.stages(),           thorough,
                                 app::changes_named(changes)};
  options.one_model = one_model;
  options.segments =
      options.model.levels.has_value();  // any others are found when they are asked for
  return result_of(without_gil([&] { return saltus::denoise(data, options); }));
}

/// One model for all the traces.
nb::dict fit(const nb::dict& members, const std::vector<std::tuple<OptionalArray, Array>>& traces,
             bool exact_samples, int threads, bool thorough, std::string_view changes,
             nb::handle listener) {
  Monitor monitor(listener);
  saltus::Model model = model_from(members);
  if (exact_samples) model.noise = saltus::detail::gaussian_noise(), model.choose_parts = false;
  std::vector<saltus::Observations<>> data;
  data.reserve(traces.size());
  for (const auto& [times, values] : traces) data.push_back(observations_of(times, values));
  const saltus::ChoiceOptions options{.exact_samples = exact_samples,
                                      .threads = threads,
                                      .progress = monitor.stages(),
                                      .thorough = thorough,
                                      .changes = app::changes_named(changes)};
  return result_of(without_gil([&] { return saltus::fit(model, data, options); }));
}

nb::dict mmse(const nb::dict& members, const OptionalArray& times, const Array& values,
              const Wanted& wanted, nb::handle listener) {
  Monitor monitor(listener);
  const saltus::Model model = model_from(members);
  const saltus::Observations<> data = observations_of(times, values);
  const saltus::MmseOptions options = options_of(wanted, monitor);
  return result_of(without_gil([&] { return saltus::mmse(model, data, options); }));
}

nb::list find_events(const nb::dict& members, const OptionalArray& times, const Array& values,
                     const Listed& listed) {
  const saltus::Model model = model_from(members);
  const saltus::Observations<> data = observations_of(times, values);
  const saltus::EventOptions options = options_of(listed);
  return list_of(without_gil([&] { return saltus::find_events(model, data, options); }));
}

nb::list segments(const nb::dict& members, const OptionalArray& times, const Array& values,
                  const OptionalArray& estimate, const std::vector<double>& cuts) {
  const saltus::Model model = model_from(members);
  const saltus::Observations<> data = observations_of(times, values);
  const saltus::Column known = column_of(estimate);
  return list_of(without_gil(
      [&] { return saltus::detail::Runtime<saltus::Model>::segments(model, data, known, cuts); }));
}

nb::dict forecast(const nb::dict& members, const OptionalArray& times, const Array& values,
                  Eigen::Index count, const std::vector<std::tuple<nb::dict, double>>& averaged) {
  saltus::Denoised result;
  result.model = model_from(members);
  for (const auto& [one, weight] : averaged)
    result.averaged.push_back({model_from(one), weight}),
        result.averaged.back().model.clock = result.model.clock;
  const saltus::Observations<> data = observations_of(times, values);
  return result_of(without_gil([&] { return saltus::forecast(result, data, count); }));
}

Remarks check_model(const nb::dict& members, const OptionalArray& times, const Array& values) {
  const saltus::Model model = model_from(members);
  const saltus::Observations<> data = observations_of(times, values);
  return without_gil([&] { return saltus::check_model(model, data); });
}

nb::dict interpolate(const nb::dict& members, const OptionalArray& times, const Array& values,
                     const Wanted& wanted, nb::handle listener) {
  Monitor monitor(listener);
  const saltus::Model model = model_from(members);
  require_one_process(model, "interpolate");
  const saltus::Observations<> data = observations_of(times, values);
  const saltus::MmseOptions options = options_of(wanted, monitor);
  return result_of(without_gil([&] { return saltus::interpolate(model, data, options); }));
}

nb::dict most_probable(const nb::dict& members, const OptionalArray& times, const Array& values,
                       const OptionalArray& at, nb::handle listener) {
  Monitor monitor(listener);
  const saltus::Model model = model_from(members);
  require_one_process(model, "map");
  if (saltus::detail::has_outliers(model.noise) || model.noise.has_instrument() ||
      model.noise.variation > saltus::Variation::none || model.noise.multiplies == true ||
      model.noise.has_outages == true || !model.noise.transcription().is_plain())
    io::refuse("map takes steady Gaussian noise, but the model has ",
               saltus::describe_parts(model));
  const saltus::Observations<> data = observations_of(times, values);
  const saltus::MapOptions options{column_of(at), monitor.estimating()};
  Remarks notes;
  app::remark_on_map(model, notes);
  return result_of(without_gil([&] { return saltus::map(model, data, options); }), notes);
}

nb::dict penalised(const nb::dict& members, const OptionalArray& times, const Array& values,
                   const std::tuple<std::string, double, std::optional<double>>& choice,
                   const OptionalArray& weights, const OptionalArray& at, nb::handle listener) {
  Monitor monitor(listener);
  const saltus::Model model = model_from(members);
  const saltus::Observations<> data = observations_of(times, values);
  const app::Penalty penalty{std::get<0>(choice), std::get<1>(choice), std::get<2>(choice)};
  const saltus::PenalisedOptions options{column_of(weights), column_of(at), monitor.estimating()};
  return result_of(without_gil([&] { return app::penalised(penalty, model, data, options); }));
}

nb::dict sample_paths(const nb::dict& members, const OptionalArray& times, const Array& values,
                      Eigen::Index count, std::uint64_t seed, const OptionalArray& at,
                      nb::handle listener) {
  Monitor monitor(listener);
  const saltus::Model model = model_from(members);
  const saltus::Observations<> data = observations_of(times, values);
  const saltus::PathOptions options{count, seed, column_of(at), monitor.estimating()};
  saltus::SamplePaths<> drawn =
      without_gil([&] { return saltus::sample_paths(model, data, options); });
  nb::dict result;
  hand_over(result, "paths", drawn.paths);
  result["exact"] = drawn.exact;
  add_remarks(result, drawn.exact ? Remarks{} : Remarks{std::string(app::approximate_paths)}, {});
  return result;
}

nb::dict simulate(const nb::dict& members, const Array& times, std::uint64_t seed) {
  const saltus::Model model = model_from(members);
  const saltus::Column when = column_of(times);
  return result_of(without_gil([&] { return saltus::simulate(model, when, seed); }));
}

std::vector<saltus::Column> columns_of(const std::vector<Array>& arrays) {
  std::vector<saltus::Column> columns;
  columns.reserve(arrays.size());
  for (const Array& array : arrays) columns.push_back(column_of(array));
  return columns;
}

nb::dict denoise_jointly(const nb::dict& members, const OptionalArray& times,
                         const std::vector<Array>& values, const Wanted& wanted,
                         const Listed& listed, bool check, bool thorough, std::string_view changes,
                         nb::handle listener) {
  Monitor monitor(listener);
  const app::NamedJointModel known = joint_model_from(members);
  const saltus::Column when = column_of(times);
  const std::vector<saltus::Column> columns = columns_of(values);
  const saltus::DenoiseOptions options{
      {},       options_of(wanted, monitor), options_of(listed), check, monitor.stages(),
      thorough, app::changes_named(changes)};
  return result_of(without_gil([&] {
    return saltus::detail::Jointly<saltus::Model>::denoise(when, columns, known.names, options,
                                                           known.model);
  }));
}

nb::list simulate_jointly(const nb::dict& members, const Array& times, std::uint64_t seed) {
  const saltus::JointModel model = joint_model_from(members).model;
  const saltus::Column when = column_of(times);
  nb::list paths;
  for (saltus::Simulation& path : without_gil([&] { return saltus::simulate(model, when, seed); }))
    paths.append(result_of(std::move(path)));
  return paths;
}

}  // namespace

void bind_estimators(nb::module_& module) {
  const auto given = nb::arg();
  const auto or_none = nb::arg().none();
  module.def("denoise", denoise, given, or_none, given, given, given, given, given, given, given,
             or_none);
  module.def("fit", fit, given, given, given, given, given, given, or_none);
  module.def("mmse", mmse, given, or_none, given, given, or_none);
  module.def("find_events", find_events, given, or_none, given, given);
  module.def("segments", segments, given, or_none, given, or_none, given);
  module.def("forecast", forecast, given, or_none, given, given, given);
  module.def("check_model", check_model, given, or_none, given);
  module.def("interpolate", interpolate, given, or_none, given, given, or_none);
  module.def("map", most_probable, given, or_none, given, or_none, or_none);
  module.def("penalised", penalised, given, or_none, given, given, or_none, or_none, or_none);
  module.def("sample_paths", sample_paths, given, or_none, given, given, given, or_none, or_none);
  module.def("simulate", simulate);
  module.def("denoise_jointly", denoise_jointly, given, or_none, given, given, given, given, given,
             given, or_none);
  module.def("simulate_jointly", simulate_jointly);
  module.def("line_up", [](const std::vector<Array>& jumps) {
    return saltus::detail::line_up(columns_of(jumps));
  });
}

}  // namespace binding
