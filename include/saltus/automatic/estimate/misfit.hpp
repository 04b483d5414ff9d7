#pragma once

#include <algorithm>
#include <concepts>
#include <string>
#include <vector>

#include <saltus/automatic/detail/interface.hpp>
#include <saltus/automatic/detail/policies.hpp>
#include <saltus/detail/events/lumps.hpp>
#include <saltus/estimators/check.hpp>

/// What `denoise` makes of the model's check.
namespace saltus::detail {

template <std::same_as<Model> M>
Findings findings_for(const M& model, const Observations<>& data) {
  return is_sum(model) ? check_sum(sum_model(model), samples_for(model, data))
                       : SingleProcess<M>::check_model(model, data);
}

/// From 0 for a model that passes to 1 for one that fails. It rises over the error of a severity,
/// so that no sample makes a list leap.
inline double misfit_of(const Findings& findings) {
  constexpr double error = 0.3;  // about twice that of an sd from the replicas
  double worst = 0;
  for (const Finding& one : findings) worst = std::max(worst, one.severity);
  return ramp(worst, 1 - error, 1 + error);
}

/// A user who gave the model is told all that is wrong with it. A chosen model is seldom quite true
/// of real data, so only its worst fault is told, and as a warning only if the data far exceed it.
inline void tell_findings(const Findings& findings, bool was_chosen, Denoised& result) {
  constexpr double grave = 4;  // least effects: half as much noise again, or a correlation of 0.2
  const std::vector<std::string> words = words_of(findings);
  if (words.empty()) return;
  if (!was_chosen) {
    for (const std::string& finding : words) result.warnings.push_back("model check: " + finding);
    return;
  }
  const auto is_grave = [](const Finding& one) {
    return one.severity >= 1 && one.is_excess && one.effect >= grave;
  };
  const Finding worst = std::ranges::max(
      findings, {}, [&](const Finding& one) { return std::pair{is_grave(one), one.severity}; });
  if (is_grave(worst)) {
    result.warnings.push_back(
        concatenate("model check: ", worst.words,
                    ". Doubt the band, and trust the events by their prominence; try a thorough "
                    "search, or a shorter stretch that is alike throughout"));
  } else {
    result.notes.push_back(concatenate("the model is only roughly right: ", worst.words));
  }
}

}  // namespace saltus::detail
