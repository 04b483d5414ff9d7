#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <saltus/automatic/detail/policies.hpp>
#include <saltus/estimators/events.hpp>

namespace saltus::detail {

/// What a posterior says of one term's jumps, at each observation.
struct JumpPosterior {
  WindowPosterior steps;  ///< Since the previous one.
  Column mean, sd;        ///< Of the signal; the sd, of what jumps in it.

  /// Another model's takes this share. Its sizes count only if they are of one kind.
  void mix_in(const JumpPosterior& other, double share, bool has_like_sizes) {
    steps.jump += share * (other.steps.jump - steps.jump);
    if (!has_like_sizes) return;
    steps.total += share * (other.steps.total - steps.total);
    std::vector<double> sds(sd.size());
    for (Index i = 0; i < sd.size(); ++i) sds[i] = std::lerp(sd[i], other.sd[i], share);
    sd = std::move(sds);
  }
};

/// Whether the main part rests between jumps, and nothing else jumps.
inline bool only_main_jumps(const Model& model) {
  return descriptor_of(model.law).has_jump_law && !has_jumping_part(model);
}

inline bool has_rough_stretches(const Model& model) {
  return model.noise.variation == Variation::all;
}

/// `samples` are all observed, here and below.
template <Deferred = void>
JumpPosterior jump_posterior(const Model& model, int term, const Samples& samples,
                             Request request) {
  const SumModel sum = sum_model(model, false);
  request.jumps = sum.terms[term].rests();
  SumMarginals all = solve_sum(sum, samples, request, false, {term});
  Marginals& signal = all.signal;
  return {{std::move(signal.jump), std::move(all.total), {}},
          std::move(signal.mean),
          std::move(all.input_sd.size() > 0 ? all.input_sd : signal.sd)};
}

/// Whether its swings recur, or are known beforehand.
inline bool recurs(const PartModel& part) {
  return has_column(part) && (part.period || !part.values.empty() || resonance_of(part.poles));
}

/// The sum of those among the `parts`' columns.
inline Eigen::VectorXd recurring_parts(const Model& model, const Eigen::MatrixXd& parts) {
  Eigen::VectorXd sum = Eigen::VectorXd::Zero(parts.rows());
  for (int column = 1; const PartModel& part : model.parts) {
    if (recurs(part)) sum += parts.col(column);
    column += int(has_column(part));
  }
  return sum;
}

template <Deferred = void>
Yardstick yardstick_for(const Model& model, const Samples& samples) {
  const Model rest = bare(model);
  if (std::ranges::none_of(rest.parts, recurs))
    return yardstick_of(samples, sum_model(model, false));
  return yardstick_of(
      samples, sum_model(model, false),
      recurring_parts(
          rest,
          solve_sum(sum_model(rest, false), samples, {.tolerance = coarse_tolerance}, true).parts));
}

/// The moves of the whole signal, but for those that recur.
template <Deferred = void>
JumpPosterior move_posterior(const Model& model, const Samples& samples, const Request& request) {
  SumMarginals all = solve_sum(sum_model(model, false), samples, request, true);
  Eigen::VectorXd& mean = all.signal.mean -= recurring_parts(model, all.parts);
  Eigen::VectorXd moves = Eigen::VectorXd::Zero(mean.size());
  for (Index i = 1; i < mean.size(); ++i) moves[i] = mean[i] - mean[i - 1];
  return {{{}, std::move(moves), {}}, std::move(mean), std::move(all.signal.sd)};
}

}  // namespace saltus::detail
