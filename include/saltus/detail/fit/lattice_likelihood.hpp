#pragma once

#include <cmath>
#include <optional>
#include <stdexcept>
#include <vector>

#include <saltus/detail/lattice/partition.hpp>

namespace saltus::detail {

/// The first-order log-likelihood, for one set of data and many models.
class LatticeLikelihood {
 public:
  /// A choice: ten times a result's default, since a search makes many passes. The likelihood that
  /// is reported is computed again at the default.
  static constexpr double tolerance = 1e-3;

  LatticeLikelihood(const Timeline& line, std::optional<double> origin, double work_limit)
      : chain_(line, 1, origin), work_limit_(work_limit) {}

  /// Chooses lattices for this model, and keeps them.
  double at(const LevyModel& model, double noise_sd, NoiseShape shape, double accuracy) {
    chain_.set_noise(noise_sd, std::move(shape));
    const Request request{
        .tolerance = accuracy, .likelihood_only = true, .work_limit = work_limit_};
    ToolBox tools;
    ChainSolution solution = ChainSolver(chain_, model, request, tools).solve(nullptr);
    plans_ = std::move(solution.plans);
    return solution.log_likelihood;
  }

  /// One pass on the lattices kept.
  double nearby(const LevyModel& model, double noise_sd, NoiseShape shape) {
    chain_.set_noise(noise_sd, std::move(shape));
    LatticeTools tools(chain_, model, tolerance);
    Sweeper solver(chain_, tools);
    double sum = chain_.log_likelihood_offset();
    for (const auto& [sign, plan] : plans_) sum += sign * solver.log_likelihood(plan);
    return sum;
  }

 private:
  Chain chain_;
  double work_limit_;
  std::vector<SignedPlan> plans_;
};

}  // namespace saltus::detail
