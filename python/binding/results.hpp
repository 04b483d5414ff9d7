#pragma once

#include <string>
#include <vector>

#include <saltus/automatic/describe.hpp>
#include <saltus/automatic/results.hpp>
#include <saltus/estimators/point_estimate.hpp>
#include <saltus/model/simulation.hpp>

#include "app/penalties.hpp"
#include "binding/model.hpp"

/// Results as dictionaries, which take over their arrays.
namespace binding {

using Remarks = std::vector<std::string>;

inline void add_remarks(nb::dict& result, const Remarks& notes, const Remarks& warnings) {
  result["notes"] = notes;
  result["warnings"] = warnings;
}

inline nb::dict numbers_of(saltus::Posterior<>& posterior) {
  nb::dict result;
  hand_over(result, "mean", posterior.mean);
  hand_over(result, "sd", posterior.sd);
  hand_over(result, "quantiles", posterior.quantiles);
  hand_over(result, "jump", posterior.jump);
  hand_over(result, "derivatives", posterior.derivatives);
  hand_over(result, "derivative_sds", posterior.derivative_sds);
  hand_over(result, "parts", posterior.parts);
  hand_over(result, "part_sds", posterior.part_sds);
  hand_over(result, "state", posterior.state);
  hand_over(result, "state_probabilities", posterior.state_probabilities);
  nb::list coefficients;
  for (const auto& [part, mean, sd] : posterior.coefficients)
    coefficients.append(nb::make_tuple(part, mean, sd));
  result["coefficients"] = coefficients;
  result["log_likelihood"] = posterior.log_likelihood;
  const auto [exact, reached, error] = posterior.accuracy;
  result["accuracy"] = nb::make_tuple(exact, reached, error);
  return result;
}

inline nb::dict result_of(saltus::Posterior<> posterior) {
  Remarks notes;
  Remarks warnings;
  saltus::remark_on(posterior.accuracy, notes, warnings);
  saltus::detail::note_medians(posterior, notes);
  nb::dict result = numbers_of(posterior);
  add_remarks(result, notes, warnings);
  return result;
}

inline nb::dict result_of(const saltus::ModelFit& fit) {
  nb::dict result;
  result["model"] = members_of(fit.model);
  result["log_likelihood"] = fit.log_likelihood;
  result["free_parameters"] = fit.free_parameters;
  result["bic"] = fit.bic;
  result["converged"] = fit.converged;
  result["at_boundary"] = fit.at_boundary;
  result["fitted"] = fit.fitted;
  nb::list levels;
  for (const saltus::LevelEstimate& one : fit.levels)
    levels.append(nb::make_tuple(one.value, one.sd, one.noise, one.share, one.mean_dwell,
                                 one.mean_dwell_sd, one.briefest_dwell, one.rates, one.rate_sds));
  result["levels"] = levels;
  nb::list candidates;
  for (const auto& [name, bic, converged, failure] : fit.candidates)
    candidates.append(nb::make_tuple(name, bic, converged, failure));
  result["candidates"] = candidates;
  result["warnings"] = fit.warnings;
  return result;
}

inline nb::tuple fields_of(const saltus::Event& event) {
  return nb::make_tuple(event.time, event.earliest, event.latest, event.end, event.size,
                        event.probability, saltus::name_of(event.kind), event.size_sd, event.part,
                        event.percent, event.prominence);
}

inline nb::list list_of(const std::vector<saltus::Event>& events) {
  nb::list list;
  for (const saltus::Event& event : events) list.append(fields_of(event));
  return list;
}

inline nb::list list_of(const std::vector<saltus::Segment>& segments) {
  nb::list list;
  for (const saltus::Segment& one : segments)
    list.append(nb::make_tuple(one.start, one.end, one.samples, one.level, one.level_sd, one.slope,
                               one.slope_sd, one.noise, one.slope_percent, one.slope_percent_sd,
                               one.per, one.state < 0 ? std::nullopt : std::optional(one.state)));
  return list;
}

inline nb::dict result_of(saltus::Forecast forecast) {
  nb::dict result;
  hand_over(result, "time", forecast.time);
  hand_over(result, "forecast", forecast.value);
  hand_over(result, "forecast_lower", forecast.lower);
  hand_over(result, "forecast_upper", forecast.upper);
  hand_over(result, "exposure", forecast.exposure);
  add_remarks(result, forecast.notes, {});
  return result;
}

inline nb::dict result_of(saltus::Denoised denoised) {
  nb::dict result = numbers_of(denoised);
  hand_over(result, "noise", denoised.noise);
  hand_over(result, "activity", denoised.activity);
  hand_over(result, "correlated_noise", denoised.correlated_noise);
  result["events"] = list_of(denoised.events);
  if (denoised.model.levels) result["segments"] = list_of(denoised.segments);
  result["model"] = members_of(denoised.model);
  nb::list averaged;
  for (const auto& [model, weight] : denoised.averaged)
    averaged.append(nb::make_tuple(members_of(model), weight));
  result["averaged"] = averaged;
  nb::list effects;
  for (const saltus::Effect& one : denoised.effects)
    effects.append(nb::make_tuple(one.time, one.level, one.level_sd, one.slope, one.slope_sd,
                                  one.level_percent, one.slope_percent));
  result["effects"] = effects;
  if (!denoised.effects.empty())
    result["counterfactual"] = result_of(std::move(denoised.counterfactual));
  if (!denoised.fit.fitted.empty()) result["fit"] = result_of(denoised.fit);
  add_remarks(result, denoised.notes, denoised.warnings);
  return result;
}

/// An event names the channels that move; their moves are their own events, in the same order.
inline nb::dict result_of(saltus::JointDenoised joint) {
  nb::list channels;
  for (saltus::Denoised& channel : joint.channels) channels.append(result_of(std::move(channel)));
  nb::list events;
  for (const saltus::JointEvent& event : joint.events) {
    nb::list moved;
    for (const saltus::ChannelMove& move : event.moves) moved.append(move.channel);
    events.append(nb::make_tuple(fields_of(event), moved));
  }
  nb::dict result;
  result["channels"] = channels, result["events"] = events;
  result["model"] = members_of(app::NamedJointModel{std::move(joint.model)});
  add_remarks(result, joint.notes, {});
  return result;
}

inline nb::dict result_of(saltus::Simulation path) {
  nb::dict result;
  hand_over(result, "value", path.value);
  hand_over(result, "truth", path.truth);
  hand_over(result, "derivatives", path.derivatives);
  hand_over(result, "parts", path.parts);
  hand_over(result, "state", path.state);
  result["time_resolution"] = path.time_resolution;
  add_remarks(result, {}, {});
  return result;
}

inline nb::dict result_of(saltus::PointEstimate<> point, Remarks notes = {}) {
  nb::dict result;
  hand_over(result, "estimate", point.estimate);
  result["objective"] = point.objective;
  result["lambda"] = point.lambda;
  result["status"] = std::array{"global", "local", "not_converged"}.at(std::size_t(point.status));
  result["duality_gap"] = point.duality_gap;
  Remarks warnings;
  app::remark_on(point.status, notes, warnings);
  add_remarks(result, notes, warnings);
  return result;
}

}  // namespace binding
