#pragma once

#include <utility>
#include <vector>

#include <saltus/automatic/detail/interface.hpp>
#include <saltus/automatic/detail/policies.hpp>
#include <saltus/automatic/events/posterior.hpp>
#include <saltus/estimators/mmse.hpp>

namespace saltus::detail {

/// The posterior of the signal under a mixture of models. The parts and the derivatives are the
/// first model's, whose main part takes up the difference.
class AveragedPosterior {
 public:
  /// `samples` are those of any of the models, with the noise's profile if one has that.
  AveragedPosterior(const std::vector<WeightedModel>& models, const Samples& samples,
                    const MmseOptions& options)
      : first_(sum_model(models.at(0).model, false)), marginals_(samples.rows()) {
    const Index count = std::ssize(models);
    std::vector<std::vector<std::pair<Index, MixtureMarginal::Part>>> parts(count);
    std::vector<std::optional<SumMarginals>> solved(count);
    parallel_for(count, thread_count(options.threads), [&](Index k, int worker) {
      const auto keep = [&](Index row, const MixtureMarginal& marginal, double unit,
                            double origin) {
        constexpr double least_weight = 1e-6;     // a choice: far below the tail of a usual band
        constexpr double least_variance = 1e-12;  // in the engine's units; keeps each sd above 0
        for (const auto& [weight, mean, variance] : marginal.parts()) {
          if (weight > least_weight)
            parts[k].push_back({row,
                                {weight * models[k].weight, origin + unit * mean,
                                 square(unit) * (variance + least_variance)}});
        }
      };
      const SumModel sum = sum_model(models[k].model, false);
      Request request = request_for(options, samples.rows(), sum.can_rest(),
                                    k == 0 ? sum.terms[0].own_order() : 1);
      request.probabilities.clear();
      if (worker > 0) request.progress = {};
      solved[k] = solve_sum(sum, samples, request, k == 0 && options.parts,
                            {only_main_jumps(models[k].model) ? 0 : -1}, keep);
    });
    for (const auto& own : parts) {
      for (const auto& [row, part] : own)
        marginals_[row].add(part.weight, part.mean, part.variance);
    }
    Eigen::VectorXd jump = Eigen::VectorXd::Zero(samples.rows());
    for (Index k = 0; k < count; ++k) {
      const Marginals& signal = solved[k]->signal;
      if (signal.jump.size() > 0) jump += models[k].weight * signal.jump;
      jumps.push_back({{signal.jump, solved[k]->total, {}},
                       Column(signal.mean).owned(),
                       Column(signal.sd).owned()});
    }
    posterior = posterior_from<double>(std::move(*solved[0]), options);
    if (posterior.jump.size() > 0) posterior.jump = jump;
    posterior.accuracy = {false, true, not_a_number}, posterior.has_medians = false;
    describe_signal(options);
  }

  Posterior<> posterior;
  std::vector<JumpPosterior> jumps;  ///< Of each model, by row.

 private:
  void describe_signal(const MmseOptions& options) {
    const bool responds = first_.has_response();
    posterior.quantiles.resize(std::ssize(marginals_), std::ssize(options.quantiles));
    std::vector<QuantileSearch> searches(options.quantiles.begin(), options.quantiles.end());
    for (Index row = 0; MixtureMarginal & signal : marginals_) {
      signal.sum_up();
      if (posterior.parts.cols() > 0)
        posterior.parts(row, 0) += signal.mean() - posterior.parts.row(row).sum();
      const ResponseEstimate estimate = responds ? estimate_response(first_, signal, 1, 0)
                                                 : ResponseEstimate{signal.mean(), signal.sd()};
      posterior.mean[row] = estimate.value, posterior.sd[row] = estimate.sd;
      posterior.has_medians = posterior.has_medians || estimate.is_median;
      for (Index q = 0; q < posterior.quantiles.cols(); ++q) {
        const double quantile = searches[q](signal);
        posterior.quantiles(row, q) = responds ? first_.response(quantile) : quantile;
      }
      ++row;
    }
    for (std::size_t k = 0; k < options.densities.size() && !responds; ++k)
      posterior.densities[k] = density_from(marginals_[options.densities[k]].tabulate(0));
  }

  SumModel first_;
  std::vector<MixtureMarginal> marginals_;
};

}  // namespace saltus::detail
