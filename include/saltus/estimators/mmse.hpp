#pragma once

#include <algorithm>
#include <functional>
#include <optional>
#include <vector>

#include <saltus/detail/lattice/smoother.hpp>
#include <saltus/detail/local_level.hpp>
#include <saltus/estimators/posterior.hpp>
#include <saltus/detail/rows.hpp>
#include <saltus/model/observations.hpp>
#include <saltus/model/process.hpp>

namespace saltus {

struct MmseOptions {
  /// The error allowed in means, sds and quantiles, as a fraction of the noise sd; 1e-8 to 0.1.
  double tolerance = 1e-4;
  /// Times to report at, in any order, instead of the observations' own.
  Column at{};
  /// Probabilities, such as {0.025, 0.975}.
  std::vector<double> quantiles{};
  /// Whether to report jump probabilities.
  bool jumps = false;
  /// Rows whose whole marginal density is wanted.
  std::vector<Eigen::Index> densities{};
  /// Called now and then with the fraction done.
  std::function<void(double)> progress{};
  /// Threads for one long trace; 0 is one for each core. The result does not depend on it.
  int threads = 1;
};

namespace detail {

inline Request request_for(const MmseOptions& options, const Timeline& line, bool can_rest) {
  Request request{require_within("tolerance", options.tolerance, 1e-8, 0.1),
                  options.quantiles,
                  options.jumps && can_rest,
                  {},
                  options.progress,
                  thread_count(options.threads)};
  for (Index q = 0; const double probability : options.quantiles) {
    require_within(concatenate("quantiles[", q++, "]"), probability, 1e-6, 1 - 1e-6);
  }
  for (const Index row : options.densities) {
    if (row < 0 || row >= line.rows()) {
      refuse("a density is asked of row ", row, ", but there are ", line.rows(), " rows");
    }
    request.density_points.push_back(line.point_of_row(row));
  }
  return request;
}

template <std::floating_point Scalar>
Posterior<Scalar> posterior_from(Marginals marginals, const Timeline& line,
                                 const MmseOptions& options) {
  Posterior<Scalar> posterior;
  for (Index point = 0; point < marginals.jump.size(); ++point) {
    marginals.jump[point] = 0;
    if (line.wanted(point)) break;
  }
  posterior.mean = by_row<Scalar>(std::move(marginals.mean), line);
  posterior.sd = by_row<Scalar>(std::move(marginals.sd), line);
  posterior.quantiles = by_row<Scalar>(std::move(marginals.quantiles), line);
  posterior.jump = by_row<Scalar>(std::move(marginals.jump), line);
  for (const Index row : options.densities) {
    const auto& [curve, atom] = marginals.densities.at(line.point_of_row(row));
    MarginalDensity& density = posterior.densities.emplace_back(
        MarginalDensity{Eigen::VectorXd(curve.size()), Eigen::VectorXd(curve.size()), atom});
    for (Index k = 0; const auto& [value, height] : curve) {
      density.value[k] = value;
      density.density[k++] = height;
    }
  }
  posterior.log_likelihood = marginals.log_likelihood;
  posterior.accuracy = {true, marginals.error <= options.tolerance, marginals.error};
  return posterior;
}

template <Law L, Operator O>
std::optional<double> origin_of(const Process<L, O>& process, const Timeline& line) {
  if (process.start() != Start::zero) return std::nullopt;
  line.require_nothing_before_origin();
  return process.level();
}

}  // namespace detail

/// The posterior of the signal given its noisy samples. Its mean is the estimate with the least
/// mean squared error. Throws std::invalid_argument, naming the cause, on bad input.
template <Law L, Operator O, Data D, Noise N>
Posterior<detail::ScalarOf<D>> mmse(const Process<L, O>& process, const D& data, const N& noise,
                                    const MmseOptions& options = {}) {
  static_assert(O::order == 1, "mmse supports L = D");
  using Scalar = detail::ScalarOf<D>;
  const auto observations = detail::observations_of(data);
  const detail::Timeline line(observations.times(), observations.values(),
                              noise.level().per_sample(), options.at);
  const std::optional<double> origin = detail::origin_of(process, line);
  if constexpr (detail::GaussianLaw<L>) {
    const detail::LocalLevel kalman(line, process.law().variance(), noise.level().sd(), origin);
    return detail::posterior_from<Scalar>(kalman.smooth(detail::request_for(options, line, false)),
                                          line, options);
  } else {
    const detail::LevyModel model(process.law());
    const detail::Chain chain(line, noise.level().sd(), origin);
    const detail::Request request = detail::request_for(options, line, model.has_atom());
    return detail::posterior_from<Scalar>(detail::smooth_on_lattice(chain, model, request), line,
                                          options);
  }
}

}  // namespace saltus
