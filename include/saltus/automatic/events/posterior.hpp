#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <saltus/automatic/detail/policies.hpp>
#include <saltus/automatic/search/coordinate_ascent.hpp>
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

/// A kink or a new coefficient shows only over many samples, by when the mixture engine has merged
/// its hypotheses, and blurred whether there was one. So such a term's jumps are placed, as in a
/// search.
inline bool is_placed(const Model& model, const Term& term) {
  return term.rests() && (term.poles == PoleList(2, 0.0) || term.is_constant()) &&
         term.diffusion == 0 && CoordinateAscent::suits(model) &&
         (term.part > 0 || model.law.jumps == JumpKind::gaussian);
}

/// Of a term that `is_placed`.
template <Deferred = void>
JumpMoments placed_posterior(const Model& model, int term, const Samples& samples) {
  const std::vector<Term> terms = sum_model(model, false).terms;
  const Index direction =
      std::count_if(terms.begin() + 1, terms.begin() + term + 1, std::mem_fn(&Term::jumps));
  return with_ascent(model, samples, [&](const CoordinateAscent& ascent) {
    return ascent.posterior_of(direction);
  });
}

template <Deferred = void>
Yardstick yardstick_for(const Model& model, const Samples& samples) {
  return yardstick_of(samples, sum_model(model, false), recurring_in(bare(model), samples));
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
