#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/automatic/detail/policies.hpp>
#include <saltus/estimators/mmse.hpp>

namespace saltus::detail {

/// The posterior of the signal under an even mixture of models.
class AveragedPosterior {
 public:
  /// `samples` are those of any of the models.
  AveragedPosterior(const std::vector<Model>& models, const Samples& samples, int threads)
      : sum_(sum_model(models.at(0), false)), marginals_(samples.rows()) {
    const Index count = std::ssize(models);
    std::vector<std::vector<std::pair<Index, MixtureMarginal::Part>>> parts(count);
    parallel_for(count, threads, [&](Index k, int /*worker*/) {
      // The average hides the errors of a coarse engine.
      // A shorter trace gets more hypotheses at one tolerance, so it can take a looser one.
      constexpr Index short_trace = 100;
      constexpr double short_tolerance = 0.1;
      constexpr double usual_tolerance = 0.01;
      const Request request{.tolerance = samples.observations() < short_trace ? short_tolerance
                                                                              : usual_tolerance};
      const auto keep = [&](Index row, const MixtureMarginal& marginal, double unit,
                            double origin) {
        constexpr double least_weight = 1e-6;     // a choice: far below the tail of a usual band
        constexpr double least_variance = 1e-12;  // in the engine's units; keeps each sd above 0
        for (const auto& [weight, mean, variance] : marginal.parts()) {
          if (weight > least_weight)
            parts[k].push_back({row,
                                {weight / double(count), origin + unit * mean,
                                 square(unit) * (variance + least_variance)}});
        }
      };
      solve_sum(sum_model(models[k], false), samples, request, false, {}, keep);
    });
    for (const auto& own : parts) {
      for (const auto& [row, part] : own)
        marginals_[row].add(part.weight, part.mean, part.variance);
    }
    for (MixtureMarginal& marginal : marginals_) marginal.sum_up();
  }

  /// Replaces the quantiles, and the sd by the root mean squared error of the mean that is there.
  void widen(Posterior<>& posterior, const std::vector<double>& probabilities) const {
    for (Index row = 0; row < std::ssize(marginals_); ++row) {
      const MixtureMarginal& signal = marginals_[row];
      const MixtureMarginal reported =
          sum_.has_response() ? responses_to(*sum_.instrument, signal, 1, 0) : signal;
      posterior.sd[row] = std::hypot(reported.sd(), reported.mean() - posterior.mean[row]);
      for (Index q = 0; const double probability : probabilities) {
        const double quantile = signal.quantile(probability, normal_quantile(probability));
        posterior.quantiles(row, q++) =
            sum_.has_response() ? sum_.instrument->response(quantile) : quantile;
      }
    }
  }

  /// Replaces the mean. The main part takes up the change.
  void recentre(Posterior<>& posterior) const {
    for (Index row = 0; row < std::ssize(marginals_) && !sum_.has_response(); ++row) {
      const double change = marginals_[row].mean() - posterior.mean[row];
      posterior.mean[row] += change;
      if (posterior.parts.cols() > 0) posterior.parts(row, 0) += change;
    }
  }

 private:
  SumModel sum_;
  std::vector<MixtureMarginal> marginals_;
};

}  // namespace saltus::detail
