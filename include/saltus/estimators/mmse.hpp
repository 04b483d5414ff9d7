#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include <saltus/detail/engine/engines.hpp>
#include <saltus/detail/engine/rows.hpp>
#include <saltus/detail/sum/samples_for.hpp>
#include <saltus/detail/sum/solver.hpp>
#include <saltus/estimators/options.hpp>
#include <saltus/estimators/posterior.hpp>
#include <saltus/model/observations.hpp>
#include <saltus/model/process.hpp>

namespace saltus {
namespace detail {

/// The options, checked; densities are asked of rows.
inline Request request_for(const MmseOptions& options, Index rows, bool can_rest, int order) {
  Request request{require_within("tolerance", options.tolerance, 1e-8, 0.1),
                  options.quantiles,
                  options.jumps && can_rest,
                  options.densities,
                  options.progress,
                  thread_count(options.threads),
                  options.derivatives ? order - 1 : 0,
                  false,
                  require_within("work_limit", options.work_limit, 0, infinity)};
  for (Index q = 0; const double probability : options.quantiles) {
    require_within(concatenate("quantiles[", q++, "]"), probability, 1e-6, 1 - 1e-6);
  }
  for (const Index row : options.densities) {
    if (row < 0 || row >= rows) {
      refuse("a density is asked of row ", row, ", but there are ", rows, " rows");
    }
  }
  return request;
}

inline Request request_for(const MmseOptions& options, const Timeline& line,
                           const ProcessModel& model) {
  Request request = request_for(options, line.rows(), std::isfinite(model.law.jump_rate),
                                model.dynamics.system.order());
  for (Index& point : request.density_points) point = line.point_of_row(point);
  return request;
}

inline MarginalDensity density_from(const DensityTable& table) {
  MarginalDensity density{Eigen::VectorXd(table.curve.size()), Eigen::VectorXd(table.curve.size()),
                          table.atom};
  for (Index k = 0; const auto& [value, height] : table.curve) {
    density.value[k] = value;
    density.density[k++] = height;
  }
  return density;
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
  for (const Index row : options.densities)
    posterior.densities.push_back(density_from(marginals.densities.at(line.point_of_row(row))));
  posterior.log_likelihood = marginals.log_likelihood;
  posterior.accuracy = {marginals.exact, marginals.error <= options.tolerance, marginals.error};
  if (!marginals.exact && posterior.accuracy.reached) posterior.accuracy.error = not_a_number;
  return posterior;
}

template <std::floating_point Scalar>
Posterior<Scalar> posterior_from(SumMarginals marginals, const MmseOptions& options) {
  const auto narrowed = []<class M>(M& values) {
    if constexpr (std::same_as<Scalar, double>) {
      return std::move(values);
    } else {
      return values.template cast<Scalar>().eval();
    }
  };
  Marginals& signal = marginals.signal;
  Posterior<Scalar> posterior{narrowed(signal.mean),
                              narrowed(signal.sd),
                              narrowed(signal.quantiles),
                              narrowed(signal.jump),
                              narrowed(signal.derivatives),
                              narrowed(signal.derivative_sds),
                              {},
                              signal.log_likelihood,
                              {signal.exact, true, signal.exact ? 0 : not_a_number},
                              narrowed(marginals.parts),
                              narrowed(marginals.part_sds)};
  for (const Index row : options.densities)
    posterior.densities.push_back(density_from(signal.densities.at(row)));
  for (const auto& [part, mean, sd] : marginals.coefficients)
    posterior.coefficients.push_back({part, mean, sd});
  posterior.has_medians = marginals.has_medians;
  return posterior;
}

/// If only one term jumps, `mean_jumps` gets the mean of its jumps into each row.
template <std::floating_point Scalar>
Posterior<Scalar> sum_posterior(const SumModel& model, const Samples& samples,
                                const MmseOptions& options, Eigen::VectorXd* mean_jumps = nullptr) {
  const Request request =
      request_for(options, samples.rows(), model.can_rest(), model.terms[0].own_order());
  const bool watches = mean_jumps != nullptr && model.terms[0].jumps() &&
                       std::ranges::count_if(model.terms, &Term::jumps) == 1;
  SumMarginals marginals = solve_sum(model, samples, request, options.parts, {watches ? 0 : -1});
  if (watches) *mean_jumps = std::move(marginals.total);
  return posterior_from<Scalar>(std::move(marginals), options);
}

template <std::floating_point Scalar>
Posterior<Scalar> sum_posterior(const SumModel& model, const Observations<Scalar>& data,
                                const MmseOptions& options) {
  return sum_posterior<Scalar>(model, samples_for(model, data.times(), data.values(), options.at),
                               options);
}

template <EngineSet E, std::floating_point Scalar>
Posterior<Scalar> process_posterior(const ProcessModel& model, const Observations<Scalar>& data,
                                    const MmseOptions& options) {
  const Timeline line(data.times(), data.values(), model.noise.level.per_sample(), options.at);
  return posterior_from<Scalar>(smooth<E>(model, line, request_for(options, line, model)), line,
                                options);
}

#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE Posterior<> sum_posterior(const SumModel&, const Observations<>&,
                                          const MmseOptions&);
SALTUS_INSTANCE Posterior<> sum_posterior<double>(const SumModel&, const Samples&,
                                                  const MmseOptions&, Eigen::VectorXd*);
SALTUS_INSTANCE Posterior<> process_posterior<all_engines>(const ProcessModel&,
                                                           const Observations<>&,
                                                           const MmseOptions&);
#endif

}  // namespace detail

/// The posterior of the signal given its noisy samples. Its mean is the estimate with the least
/// mean squared error. Throws std::invalid_argument, naming the cause, on bad input.
template <Law L, Operator O, Data D, Noise N>
Posterior<detail::ScalarOf<D>> mmse(const Process<L, O>& process, const D& data, const N& noise,
                                    const MmseOptions& options = {}) {
  const auto observations = detail::observations_of(data);
  if constexpr (detail::UsesSums<L, O>) {
    return detail::sum_posterior(detail::sum_model(process, noise), observations, options);
  } else {
    constexpr detail::EngineSet engine = detail::engine_for<L, O, N>;
    return detail::process_posterior<detail::serving(engine)>(
        detail::process_model<engine>(process, noise), observations, options);
  }
}

/// The same for a sum of parts, correlated noise or an observation policy; exact if everything is
/// Gaussian. Derivatives are those of the first part.
template <class S, Data D, class N>
  requires detail::Composite<S, N>
Posterior<detail::ScalarOf<D>> mmse(const S& signal, const D& data, const N& noise,
                                    const MmseOptions& options = {}) {
  return detail::sum_posterior(detail::sum_model(signal, noise), detail::observations_of(data),
                               options);
}

}  // namespace saltus
