#pragma once

#include <Eigen/Core>

#include <saltus/detail/sum/noise_profile.hpp>
#include <saltus/model/observations.hpp>

namespace saltus {

/// How the noise level changes, smoothly or in steps: a factor for each sample, to give to a noise
/// policy. It is read off the differences, so it needs no model, and jumps do not move it. Their
/// geometric mean is about 1, and with fewer than 50 values each is 1.
template <Data D>
Eigen::VectorXd noise_profile(const D& data) {
  const auto given = detail::observations_of(data);
  const detail::Samples samples(given.times(), given.values(), {});
  const std::vector<double> profile = detail::NoiseProfile(samples).estimate().profile;
  Eigen::VectorXd factors(samples.rows());
  for (detail::Index i = 0; i < samples.size(); ++i) factors[samples.row(i)] = profile[i];
  return factors;
}

}  // namespace saltus
