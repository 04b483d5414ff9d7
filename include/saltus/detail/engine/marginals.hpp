#pragma once

#include <Eigen/Core>
#include <functional>
#include <map>
#include <unsupported/Eigen/SpecialFunctions>
#include <vector>

#include <saltus/detail/numerics/huge_pages.hpp>
#include <saltus/detail/numerics/special.hpp>

/// What every MMSE engine is asked, and what it answers, for the points of a Timeline.
namespace saltus::detail {

struct Request {
  double tolerance = 1e-4;
  std::vector<double> probabilities{};
  bool jumps = false;
  std::vector<Index> density_points{};
  std::function<void(double)> progress{};
  int threads = 1;
  int derivatives = 0;  ///< How many are wanted.
  bool likelihood_only = false;
  double work_limit = infinity;  ///< See MmseOptions.
};

struct DensityTable {
  std::vector<std::pair<double, double>> curve;  ///< (value, density)
  double atom = 0;                               ///< At the value of a zero start.
};

struct Marginals {
  Marginals(Index points, const Request& request)
      : mean(long_array<Eigen::VectorXd>(points)),
        sd(long_array<Eigen::VectorXd>(points)),
        jump(long_array<Eigen::VectorXd>(request.jumps ? points : 0)),
        quantiles(long_array<Eigen::MatrixXd>(points, std::ssize(request.probabilities))),
        derivatives(long_array<Eigen::MatrixXd>(points, request.derivatives)),
        derivative_sds(long_array<Eigen::MatrixXd>(points, request.derivatives)) {
    for (const Index point : request.density_points) densities[point] = {};
  }

  Eigen::VectorXd mean, sd, jump;
  Eigen::MatrixXd quantiles, derivatives, derivative_sds;
  std::map<Index, DensityTable> densities;
  double log_likelihood = 0;
  bool exact = true;
  double error = 0;  ///< Estimated, in the units of the tolerance.
};

inline double normal_quantile(double probability) { return Eigen::numext::ndtri(probability); }

/// Completes marginals that are Gaussian, from their means and sds.
inline void complete_gaussian(Marginals& marginals, const Request& request) {
  for (Index q = 0; const double probability : request.probabilities) {
    const double z = normal_quantile(probability);
    for (Index i = 0; i < marginals.mean.size(); ++i) {
      marginals.quantiles(i, q) = marginals.mean[i] + z * marginals.sd[i];
    }
    ++q;
  }
  // Out to 6 sds, with chords that are within 3e-4 of the peak's height.
  constexpr int points_a_side = 120;
  constexpr double spacing = 0.05;
  for (const Index point : request.density_points) {
    DensityTable& table = marginals.densities[point] = {};
    const double sd = marginals.sd[point];
    if (sd == 0) table.atom = 1;
    for (int k = -points_a_side; k <= points_a_side && sd > 0; ++k) {
      const double offset = spacing * k * sd;
      table.curve.emplace_back(marginals.mean[point] + offset,
                               std::exp(log_normal_density(offset, sd * sd)));
    }
  }
}

}  // namespace saltus::detail
