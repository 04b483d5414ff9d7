#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/detail/sum/samples.hpp>
#include <saltus/estimators/posterior.hpp>

namespace saltus::detail {

/// Zero counts bound a log rate from above only, and the Gaussian that stands for such a posterior
/// spills over that bound. So a rate is held below what the zeros allow: one that lasted from a
/// sample to the nearer end of its run of them, over an exposure E, has the likelihood e^(−rate·E).
///
/// `samples` hold counts as they are, with their exposures as their levels.
inline void bound_rates_among_zeros(const Samples& samples, double overdispersion,
                                    Posterior<>& posterior) {
  constexpr double most_expected = 5;  // counts, of which none show once in 150 times
  // Over the estimate. It leaves alone a rate that the rest of the trace has settled.
  constexpr double least_ratio = 2;
  // The mean rate over one that is two sds of the overdispersion below the median.
  const double leeway = std::exp(overdispersion * (2 + overdispersion / 2));
  const auto extended = [&](double exposure, Index i) {
    if (!samples[i].observed()) return exposure;
    return samples[i].value == 0 ? exposure + samples[i].level : 0.0;
  };
  std::vector<double> behind(samples.size());
  for (Index i = 0; i < samples.size(); ++i) behind[i] = extended(i > 0 ? behind[i - 1] : 0, i);
  double ahead = 0;
  for (Index i = samples.size() - 1; i >= 0; --i) {
    const double exposure = std::min(behind[i], ahead = extended(ahead, i));
    const Index row = samples.row(i);
    if (row < 0 || exposure == 0) continue;
    const double most =
        std::max(leeway * most_expected / exposure, least_ratio * posterior.mean[row]);
    posterior.quantiles.row(row) = posterior.quantiles.row(row).cwiseMin(most);
    posterior.sd[row] = std::min(posterior.sd[row], most / 2);
  }
}

}  // namespace saltus::detail
