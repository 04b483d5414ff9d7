#pragma once

#include <cmath>
#include <concepts>
#include <string>
#include <utility>
#include <vector>

#include <saltus/automatic/detail/event_rules.hpp>
#include <saltus/automatic/detail/interface.hpp>
#include <saltus/automatic/detail/policies.hpp>
#include <saltus/automatic/detail/trace_scales.hpp>
#include <saltus/estimators/check.hpp>
#include <saltus/estimators/events.hpp>
#include <saltus/estimators/filter.hpp>
#include <saltus/estimators/paths.hpp>

namespace saltus::detail {

template <std::same_as<Model> M>
Posterior<> Runtime<M>::mmse(const M& model, const Observations<>& data,
                             const MmseOptions& options) {
  require_complete(model);
  if (is_sum(model)) return sum_posterior(sum_model(model), data, options);
  Posterior<> posterior;
  try {
    posterior = SingleProcess<M>::mmse(model, data, options);
  } catch (const WorkLimitExceeded&) {
    return sum_posterior(sum_model(model), data, options);
  }
  if (options.parts) posterior.parts = posterior.mean, posterior.part_sds = posterior.sd;
  return posterior;
}

template <std::same_as<Model> M>
std::vector<Event> Runtime<M>::find_events(const M& model, const Observations<>& data,
                                           const EventOptions& options, double work_limit) {
  require_complete(model);
  require_valid(options);
  const SumModel sum = sum_model(model);
  const auto approximately = [&] { return sum_events(sum, samples_for(model, data), options); };
  if (is_sum(model) || model.law.has_diffusion || work_limit == 0) return approximately();
  try {
    return SingleProcess<M>::find_events(model, data, options, work_limit);
  } catch (const WorkLimitExceeded&) {
    return approximately();
  }
}

template <std::same_as<Model> M>
SamplePaths<> Runtime<M>::sample_paths(const M& model, const Observations<>& data,
                                       const PathOptions& options) {
  require_complete(model);
  return is_sum(model) ? sum_paths(sum_model(model), data, options)
                       : SingleProcess<M>::sample_paths(model, data, options);
}

template <std::same_as<Model> M>
std::vector<std::string> Runtime<M>::check_model(const M& model, const Observations<>& data) {
  require_complete(model);
  return is_sum(model) ? check_sum(sum_model(model), samples_for(model, data))
                       : SingleProcess<M>::check_model(model, data);
}

template <std::same_as<Model> M>
Simulation Runtime<M>::simulate(const M& model, const Column& times, std::uint64_t seed) {
  require_complete(model);
  return is_sum(model) ? draw_sum(sum_model(model), times, seed)
                       : SingleProcess<M>::simulate(model, times, seed);
}

template <std::same_as<Model> M>
Filter Runtime<M>::filter(const M& model, const FilterOptions& options) {
  require_complete(model);
  return is_sum(model) ? Filter(sum_model(model), options)
                       : SingleProcess<M>::filter(model, options);
}

template <std::same_as<Model> M>
void Runtime<M>::list_events(const M& given, const Observations<>& data,
                             const EventOptions& options, double work_limit, Denoised& result) {
  const M& model = result.model;
  std::vector<Event>& events = result.events = find_events(model, data, options, work_limit);
  const Samples samples = samples_for(model, data).observed_only();
  const bool is_chosen = given.choose_parts || is_sum(model);
  if (model.law.kind == LawKind::poisson && (is_chosen || !given.law.rate) &&
      is_crowded(model, events, samples)) {
    events = sum_events(sum_model(model), samples, options, true);
    result.warnings.emplace_back(
        "the fitted model cannot tell jumps from the background, so only the moves that stand out "
        "are listed");
  }
  if (model.law.kind > LawKind::poisson)
    result.notes.emplace_back(
        "this law never rests, so the events are its moves beyond both four robust sds and the "
        "98th percentile");
  if (!is_chosen) return;
  EventReview(samples, options.least_size.has_value(), result.notes).apply(events);
  if (!has_part(model, PartKind::red) || !TraceScales(samples).is_smooth()) return;
  const std::vector<double> times = samples.column(&Sample::time);
  for (Event& event : events) time_by_crossing(event, samples, times);
}

template <std::same_as<Model> M>
Denoised Runtime<M>::denoise(const M& model, const Observations<>& data,
                             const DenoiseOptions& options) {
  const auto report = [&](const char* stage, double done) {
    if (options.progress) options.progress(stage, done);
  };
  if (options.events) require_valid(*options.events);
  Denoised result;
  result.fit.converged = true;
  result.fit.model = model;
  if (!absent_parameters(model).empty())
    result.fit =
        Choice<M>::fit(model, data, {.threads = options.posterior.threads, .progress = options.progress});
  result.model = result.fit.model;
  result.warnings = result.fit.warnings;

  report("estimating", 0);
  MmseOptions wanted = options.posterior;
  wanted.progress = [&](double done) { report("estimating", done); };
  // A user who names the law, or asks for more digits, has asked for the exact engine.
  const bool insists = !model.choose_parts || wanted.tolerance < MmseOptions{}.tolerance;
  wanted.work_limit = std::min(wanted.work_limit, insists ? 50.0 : 1.0);
  static_cast<Posterior<>&>(result) = mmse(result.model, data, wanted);
  const bool gave_way =
      !result.accuracy.exact && !is_sum(result.model) && result.model.is_first_derivative();
  if (gave_way) result.notes.emplace_back(WorkLimitExceeded().what());
  remark_on(result.accuracy, result.notes, result.warnings);

  if (options.events)
    list_events(model, data, *options.events, gave_way ? 0 : wanted.work_limit, result);
  report("checking", 0);
  for (const std::string& finding :
       options.check ? check_model(result.model, data) : std::vector<std::string>())
    result.warnings.push_back("model check: " + finding);
  return result;
}

}  // namespace saltus::detail
