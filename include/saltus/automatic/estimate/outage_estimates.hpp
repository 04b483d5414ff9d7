#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include <saltus/automatic/detail/policies.hpp>
#include <saltus/automatic/read/trace.hpp>
#include <saltus/estimators/options.hpp>
#include <saltus/estimators/posterior.hpp>

/// What is reported within the outages that a fit has left out.
namespace saltus::detail {

/// An outage's value as an estimate: for counts, a rate.
inline double level_in(const Outage& outage) {
  return outage.value * double(outage.samples) / outage.exposure;
}

/// The outage that holds a time, if any. Beyond the data, those that recur go on doing so, and any
/// other that reaches the end lasts.
inline const Outage* outage_at(double time, const Trace& trace, std::pair<double, double> span) {
  const auto& [all, period] = trace.outages;
  const bool is_beyond = time < span.first || time > span.second;
  if (is_beyond && period > 0)
    time += period * (time < span.first ? std::ceil((span.first - time) / period)
                                        : std::floor((span.second - time) / period));
  time = std::clamp(time, span.first, span.second);
  const auto outage = std::ranges::lower_bound(all, time, {}, &Outage::last);
  return outage != all.end() && outage->first <= time ? &*outage : nullptr;
}

/// Calls visit(row, outage, whether the row lies beyond the data) for the rows within outages.
template <std::invocable<Index, const Outage&, bool> Visit>
void for_each_outage_row(const Trace& trace, const Column& at, const Visit& visit) {
  const std::vector<Outage>& all = trace.outages.all;
  if (all.empty()) return;
  const Column& times = trace.data.times();
  const Column& values = trace.data.values();
  const auto time_of = [&](Index row) { return times.empty() ? double(row) : times[row]; };
  std::pair span{all[0].first, all.back().last};
  for (Index row = 0; row < values.size(); ++row) {
    if (!std::isnan(values[row]))
      span = {std::min(span.first, time_of(row)), std::max(span.second, time_of(row))};
  }
  for (Index row = 0; row < (at.empty() ? values.size() : at.size()); ++row) {
    const double time = at.empty() ? time_of(row) : at[row];
    if (const Outage* outage = outage_at(time, trace, span))
      visit(row, *outage, time < span.first || time > span.second);
  }
}

/// The estimate there is the outage's value, with no error; but no counts in an exposure E leave
/// room for a rate of about 1/E. One that may have ended has a band that takes in the signal's.
inline void fill_outages(const Trace& trace, const Model& model, const MmseOptions& options,
                         Posterior<>& posterior) {
  Index season = 0;  // the column of the last, or else of the main part
  for (Index column = 0; const PartModel& part : model.parts) {
    if (has_column(part)) ++column, season = is_season(part) ? column : season;
  }
  for_each_outage_row(trace, options.at, [&](Index row, const Outage& outage, bool is_beyond) {
    const double level = level_in(outage);
    const double room = are_counts(model.noise) && level == 0 ? 1 / outage.exposure : 0;
    const double change = level - std::exchange(posterior.mean[row], level);
    // Parts of a logarithm cannot add up to 0, and stay those of the signal behind the outage.
    if (posterior.parts.cols() > 0 && !are_counts(model.noise) && !multiplies(model))
      posterior.parts(row, outage.recurs ? season : 0) += change;
    const bool may_have_ended = is_beyond && !outage.recurs;
    posterior.sd[row] = may_have_ended ? std::hypot(change, posterior.sd[row]) / 2 : room;
    for (Index q = 0; const double probability : options.quantiles) {
      double& quantile = posterior.quantiles(row, q++);
      if (!may_have_ended || (quantile - level) * (probability - 0.5) <= 0)
        quantile = level - room * std::log(2 * std::min(1 - probability, 0.5));
    }
    if (may_have_ended) return;
    if (posterior.jump.size() > 0) posterior.jump[row] = 0;
    if (posterior.derivatives.size() > 0) posterior.derivatives.row(row).setZero();
    for (std::size_t k = 0; k < options.densities.size(); ++k) {
      if (options.densities[k] == row) posterior.densities[k] = {{}, {}, 1};
    }
  });
}

/// Names the first few, and counts the rest.
inline void note_outages(const Trace& trace, std::vector<std::string>& notes) {
  constexpr std::size_t most_named = 3;
  std::vector<std::string> named;
  Index others = 0;
  Index recurring = 0;
  for (const Outage& outage : trace.outages.all) {
    if (outage.recurs || named.size() == most_named) {
      ++(outage.recurs ? recurring : others);
      continue;
    }
    const auto [first, last] = std::minmax(outage.first_row, outage.last_row);
    named.push_back(concatenate(first == last ? concatenate("row ", first, " holds")
                                              : concatenate("rows ", first, " to ", last, " hold"),
                                " one value (", rounded(outage.value, 7), ")"));
  }
  if (!named.empty())
    notes.push_back(concatenate(
        "counting from 0, ", joined(named),
        others > 0 ? concatenate(", and so do ", others, " more runs") : "",
        ": too long for the noise elsewhere, so taken for an outage or a stuck instrument, left "
        "out of the fit, and its own estimate"));
  if (recurring > 0)
    notes.push_back(concatenate(
        recurring, " runs of one value recur in ",
        TimeWords(trace.model.time_unit).pattern(trace.outages.period, 1),
        "; they are left out of the fit, are their own estimate, and their edges are no events"));
  if (const std::vector<double>& wild = trace.wild_values; !wild.empty())
    notes.push_back(
        concatenate("the value ", rounded(wild[0], 7),
                    wild.size() > 1 ? concatenate(" and ", wild.size() - 1, " more lie") : " lies",
                    " over a thousand times the others' range away, and so outside the fit"));
  if (trace.zeros > 0)
    notes.push_back(concatenate(trace.zeros, trace.zeros > 1 ? " zeros have" : " zero has",
                                " no logarithm, and so no say in the fit"));
}

}  // namespace saltus::detail
