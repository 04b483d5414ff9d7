#pragma once

#include <concepts>
#include <cstdint>
#include <string>
#include <type_traits>
#include <vector>

#include <saltus/automatic/describe.hpp>
#include <saltus/automatic/detail/interface.hpp>

#ifndef SALTUS_COMPILED
#include <saltus/automatic/detail/fitting.hpp>
#include <saltus/automatic/detail/jointly.hpp>
#include <saltus/automatic/detail/runtime.hpp>
#endif

/// The call that chooses everything, and the estimators of the model that it returns. Their results
/// are double, whatever the data.
namespace saltus {
namespace detail {

template <Data D>
std::vector<Observations<>> each_as_doubles(const std::vector<D>& traces) {
  std::vector<Observations<>> all;
  all.reserve(traces.size());
  for (const D& trace : traces) all.push_back(as_doubles(trace));
  return all;
}

}  // namespace detail

/// Chooses the parts, their laws and the noise, fits them, and gives the posterior and the events.
template <Data D, std::same_as<Model> M = Model>
  requires(!ChannelMatrix<D>)
Denoised denoise(const D& data, const DenoiseOptions& options = {}) {
  return detail::Fitting<M>::denoise(options.model, detail::as_doubles(data), options);
}

/// The same for each of many traces, which may differ in length and times; see `one_model`. One
/// that is refused has only its `failure`. The model's errors, exposures and regressors hold the
/// rows of all the traces in turn.
template <Data D, std::same_as<Model> M = Model>
std::vector<Denoised> denoise(const std::vector<D>& traces, const DenoiseOptions& options = {}) {
  return detail::Fitting<M>::denoise(detail::each_as_doubles(traces), options);
}

/// The same for channels that share their jumps, each in a column. `known` holds whatever is given
/// of each channel; without that, `options.model` holds for all.
template <ChannelMatrix C, std::same_as<Model> M = Model>
JointDenoised denoise(const Column& times, const C& channels, const DenoiseOptions& options = {},
                      const JointModel& known = {}) {
  const Eigen::Ref<const Eigen::MatrixXd> values =
      channels.derived().template cast<double>().matrix();
  std::vector<Column> columns;
  columns.reserve(values.cols());
  for (Eigen::Index k = 0; k < values.cols(); ++k)
    columns.emplace_back(std::span(values.col(k).data(), std::size_t(values.rows())));
  return detail::Jointly<M>::denoise(times, columns, {}, options, known);
}

/// At unit steps.
template <ChannelMatrix C>
JointDenoised denoise(const C& channels, const DenoiseOptions& options = {},
                      const JointModel& known = {}) {
  return denoise(Column(), channels, options, known);
}

/// Chooses and fits whatever the model leaves open. A complete model is only scored.
template <std::same_as<Model> M, Data D>
ModelFit fit(const M& model, const D& data, const ChoiceOptions& options = {}) {
  return detail::Fitting<M>::fit(model, detail::as_doubles(data), options);
}

/// One model for many traces, which share its parameters and not their jumps or their starts.
template <std::same_as<Model> M, Data D>
ModelFit fit(const M& model, const std::vector<D>& traces, const ChoiceOptions& options = {}) {
  return detail::Fitting<M>::fit(model, detail::each_as_doubles(traces), options);
}

template <std::same_as<Model> M, Data D>
Posterior<> mmse(const M& model, const D& data, const MmseOptions& options = {}) {
  return detail::Runtime<M>::mmse(model, detail::as_doubles(data), options);
}

template <std::same_as<Model> M, Data D>
std::vector<Event> find_events(const M& model, const D& data, const EventOptions& options = {}) {
  return detail::Runtime<M>::find_events(model, detail::as_doubles(data), options);
}

template <std::same_as<Model> M, Data D>
SamplePaths<> sample_paths(const M& model, const D& data, const PathOptions& options = {}) {
  return detail::Runtime<M>::sample_paths(model, detail::as_doubles(data), options);
}

/// The next `count` observations. Rows after the last value come first, with their regressors,
/// errors or exposures; then the times go on, by the calendar if the model has a `time_unit`.
template <std::same_as<Model> M, Data D>
Forecast forecast(const M& model, const D& data, Eigen::Index count) {
  return detail::Runtime<M>::forecast(model, detail::as_doubles(data), count, {});
}

/// The same for the data that a result is of, with any doubt of its model.
template <Data D, std::same_as<Model> M = Model>
Forecast forecast(const Denoised& result, const D& data, Eigen::Index count) {
  return detail::Runtime<M>::forecast(result.model, detail::as_doubles(data), count,
                                      result.averaged);
}

template <std::same_as<Model> M, Data D>
std::vector<std::string> check_model(const M& model, const D& data) {
  return detail::Runtime<M>::check_model(model, detail::as_doubles(data));
}

template <std::same_as<Model> M>
Simulation simulate(const M& model, const Column& times, std::uint64_t seed) {
  return detail::Runtime<M>::simulate(model, times, seed);
}

/// A draw of each channel. One that was left out of the fit is NaN.
template <std::same_as<JointModel> J, std::same_as<Model> M = Model>
std::vector<Simulation> simulate(const J& model, const Column& times, std::uint64_t seed) {
  return detail::Jointly<M>::simulate(model, times, seed);
}

/// The model must have no `errors`: a filter takes each sample's in `push`. It needs
/// <saltus/estimators/filter.hpp>.
template <std::same_as<Model> M>
auto filter_for(const M& model, const FilterOptions& options = {}) {
  return detail::Runtime<M>::filter(model, options);
}

/// Of the main part alone.
template <std::same_as<Model> M, Data D>
Posterior<> interpolate(const M& model, const D& data, const MmseOptions& options = {}) {
  return detail::Runtime<M>::interpolate(model, detail::as_doubles(data), options);
}

/// Of the main part alone, in Gaussian noise.
template <std::same_as<Model> M, Data D>
PointEstimate<> map(const M& model, const D& data, const MapOptions& options = {}) {
  return detail::Runtime<M>::map(model, detail::as_doubles(data), options);
}

}  // namespace saltus
