#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include <saltus/automatic/estimate/outage_estimates.hpp>
#include <saltus/automatic/events/shocks.hpp>
#include <saltus/estimators/events.hpp>

/// The steps into outages and out of them.
namespace saltus::detail {

/// The step between an outage and a level that is known to `sd`, from the time `earliest` to
/// `time`. An instrument may stick at any reading, noise and all, and one time in ten at another
/// value. Only 0 is always a level of its own.
inline Event outage_edge(const Outage& outage, double earliest, double time, double size,
                         double sd) {
  const double prior_odds = outage.value == 0 ? 1 : 0.1;
  constexpr double least_width = 3;  // of a step's size beforehand, in sds of no step
  const double variance = square(sd) + (outage.value == 0 ? 0 : square(outage.noise)) +
                          std::numeric_limits<double>::min();
  const double log_odds =
      std::log(prior_odds) +
      log_normal_density(size, std::max(square(size), square(least_width) * variance)) -
      log_normal_density(size, variance);
  return {time, earliest, time, size, 1 / (1 + std::exp(-log_odds)), earliest, time, {}, sd};
}

/// Those that are probable, of the outages that do not recur.
template <Deferred = void>
std::vector<Event> outage_edges(const Trace& trace, const Model& model, double least_probability) {
  std::vector<Outage> outages = trace.outages.all;
  std::erase_if(outages, std::mem_fn(&Outage::recurs));
  if (outages.empty()) return {};
  std::vector<double> at;
  for (const Outage& outage : outages) {
    at.push_back(std::isinf(outage.before) ? outage.first : outage.before);
    at.push_back(std::isinf(outage.after) ? outage.last : outage.after);
  }
  const MmseOptions options{.tolerance = coarse_tolerance, .at = at, .parts = false};
  Posterior<> beside = sum_posterior(sum_model(model), trace.data, options);
  fill_outages(trace, model, options, beside);
  std::vector<Event> edges;
  const auto add = [&](const Outage& outage, Index row, double earliest, double time) {
    const double level = level_in(outage);
    const double from = row % 2 == 0 ? beside.mean[row] : level;
    const double to = row % 2 == 0 ? level : beside.mean[row];
    if (std::isinf(time - earliest) || (!edges.empty() && edges.back().time == time)) return;
    Event edge = outage_edge(outage, earliest, time, to - from, beside.sd[row]);
    if (from != 0 && from * to >= 0) edge.percent = 100 * edge.size / std::abs(from);
    if (edge.probability >= least_probability) edges.push_back(edge);
  };
  for (Index row = 0; const Outage& outage : outages) {
    add(outage, row++, outage.before, outage.first);
    add(outage, row++, outage.last, outage.after);
  }
  return edges;
}

/// Whether the model's event lies across an outage whose `edges` already tell how the level
/// changed.
inline bool is_told_by_edges(const Event& event, const Trace& trace,
                             const std::vector<Event>& edges) {
  const std::vector<Outage>& all = trace.outages.all;
  const auto outage = std::ranges::lower_bound(all, event.time, {}, &Outage::after);
  return outage != all.end() && outage->before < event.time && is_step(event) &&
         (std::ranges::binary_search(edges, outage->first, {}, &Event::time) ||
          std::ranges::binary_search(edges, outage->after, {}, &Event::time));
}

/// Adds the edges to the events of the signal behind the outages. A brief outage is a shock, and a
/// step that touches an edge and goes its way is the rest of that move.
inline void add_edges(const Trace& trace, const std::vector<Event>& edges,
                      const EventOptions& options, std::vector<Event>& events) {
  if (edges.empty()) return;
  const double step = Timeline(trace.data.times(), trace.data.values(), {}).typical_step();
  std::erase_if(events, [&](const Event& event) { return is_told_by_edges(event, trace, edges); });
  const auto sd_between = [&](double before, double after) {
    return std::hypot(std::ranges::upper_bound(edges, before, {}, &Event::time)->size_sd,
                      std::ranges::lower_bound(edges, after, {}, &Event::time)->size_sd);
  };
  for (Event edge :
       with_shocks(edges, step, options, sd_between, [](double, double) { return 0.0; })) {
    const double reach = (transition_gap + 0.5) * step;
    std::erase_if(events, [&](const Event& event) {
      if (!options.merge || !is_step(event) || !is_step(edge) || event.size * edge.size <= 0 ||
          event.time > edge.end + reach || edge.time > event.end + reach ||
          (event.time < edge.time - reach && event.end > edge.end + reach))
        return false;
      edge.size += event.size, edge.size_sd = std::max(edge.size_sd, event.size_sd);
      edge.time = std::min(edge.time, event.time), edge.end = std::max(edge.end, event.end);
      edge.earliest = edge.window_begin = std::min(edge.earliest, event.earliest);
      edge.latest = edge.window_end = std::max(edge.latest, event.latest);
      edge.percent += event.percent * (1 + edge.percent / 100);
      return true;
    });
    events.push_back(edge);
  }
  sort_stably(events, [](const Event& event) { return event.time; });
}

}  // namespace saltus::detail
