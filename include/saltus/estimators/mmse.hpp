#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include <saltus/detail/engines.hpp>
#include <saltus/detail/rows.hpp>
#include <saltus/estimators/posterior.hpp>
#include <saltus/model/observations.hpp>
#include <saltus/model/process.hpp>

namespace saltus {

struct MmseOptions {
  /// The error allowed in means, sds and quantiles, as a fraction of the noise sd; 1e-8 to 0.1.
  /// For an approximate result it sets how finely the engine works, without bounding the error.
  double tolerance = 1e-4;
  /// Times to report at, in any order, instead of the observations' own.
  Column at{};
  /// Probabilities, such as {0.025, 0.975}.
  std::vector<double> quantiles{};
  /// Whether to report jump probabilities.
  bool jumps = false;
  /// Whether to report the derivatives that are part of the state.
  bool derivatives = false;
  /// Rows whose whole marginal density is wanted.
  std::vector<Eigen::Index> densities{};
  /// Called now and then with the fraction done.
  std::function<void(double)> progress{};
  /// Threads for one long trace; 0 is one for each core. The result does not depend on it.
  int threads = 1;
};

namespace detail {

template <Law L, Operator O>
Request request_for(const MmseOptions& options, const Timeline& line,
                    const Process<L, O>& process) {
  Request request{require_within("tolerance", options.tolerance, 1e-8, 0.1),
                  options.quantiles,
                  options.jumps && std::isfinite(jump_rate_of(process.law())),
                  {},
                  options.progress,
                  thread_count(options.threads),
                  options.derivatives ? int(process.whitening().poles().size()) - 1 : 0};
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
  posterior.derivatives = by_row<Scalar>(std::move(marginals.derivatives), line);
  posterior.derivative_sds = by_row<Scalar>(std::move(marginals.derivative_sds), line);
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
  posterior.accuracy = {marginals.exact, marginals.error <= options.tolerance, marginals.error};
  if (!marginals.exact && posterior.accuracy.reached) posterior.accuracy.error = not_a_number;
  return posterior;
}

}  // namespace detail

/// The posterior of the signal given its noisy samples. Its mean is the estimate with the least
/// mean squared error. Throws std::invalid_argument, naming the cause, on bad input.
template <Law L, Operator O, Data D, Noise N>
Posterior<detail::ScalarOf<D>> mmse(const Process<L, O>& process, const D& data, const N& noise,
                                    const MmseOptions& options = {}) {
  const auto observations = detail::observations_of(data);
  const detail::Timeline line(observations.times(), observations.values(),
                              noise.level().per_sample(), options.at);
  return detail::posterior_from<detail::ScalarOf<D>>(
      detail::smooth(process, line, noise, detail::request_for(options, line, process)), line,
      options);
}

}  // namespace saltus
