#pragma once

#include <Eigen/Core>
#include <cmath>
#include <vector>

#include <saltus/automatic/read/trace.hpp>
#include <saltus/automatic/results.hpp>

/// What a posterior takes as known, and is not.
namespace saltus::detail {

/// Adds independent errors of these variances to each row's band and sd.
inline void widen(Posterior<>& result, const Eigen::ArrayXd& variances) {
  const Eigen::ArrayXd wider = (result.sd.array().square() + variances).sqrt();
  for (Index q = 0; q < result.quantiles.cols(); ++q)
    result.quantiles.col(q) =
        result.mean.array() +
        (result.quantiles.col(q) - result.mean).array() * wider / result.sd.array().max(1e-300);
  result.sd = wider;
}

/// The derivative of a cycle in the logarithm of its frequency, with its phase held at a `centre`.
inline double frequency_effect(const PartModel& cycle, double time, double centre) {
  double slope = 0;
  for (const auto& [multiple, cosine, sine] : cycle.harmonics) {
    const double omega = 2 * pi * multiple / *cycle.period;
    slope += omega * (sine * std::cos(omega * time) - cosine * std::sin(omega * time));
  }
  return slope * (time - centre);
}

/// A period that was fitted is one more regression coefficient, on that derivative. Its error is
/// taken from the white noise alone; under any more, it is a slight share of the band. It `counts`
/// for this share.
inline void allow_for_fitted_periods(const Trace& trace, const Column& at, double counts,
                                     Denoised& result) {
  const Model& model = result.model;
  if (counts == 0 || multiplies(model) || are_counts(model.noise)) return;
  for (std::size_t k = 0; k < model.parts.size(); ++k) {
    const PartModel& part = model.parts[k];
    if (part.harmonics.empty() || part.sigma > 0.0 ||
        (k < trace.model.parts.size() && trace.model.parts[k].period))
      continue;
    const Samples samples =
        Samples(trace.data.times(), trace.data.values(), model.noise.errors).observed_only();
    double centre = 0;
    for (Index i = 0; i < samples.size(); ++i) centre += samples.time(i) / double(samples.size());
    double information = 0;
    for (Index i = 0; i < samples.size(); ++i)
      information += square(frequency_effect(part, samples.time(i), centre) /
                            (*model.noise.sd * samples[i].level));
    if (!(information > 0)) continue;
    // A phase that is lost errs by no more than the cycle's own swing.
    double most = 0;
    for (const Harmonic& one : part.harmonics) most += square(one.cosine) + square(one.sine);
    const Column& times = at.empty() ? trace.data.times() : at;
    Eigen::ArrayXd variances(result.mean.size());
    for (Index row = 0; row < variances.size(); ++row)
      variances[row] =
          counts * std::min(most, square(frequency_effect(
                                      part, times.empty() ? double(row) : times[row], centre)) /
                                      information);
    widen(result, variances);
  }
}

}  // namespace saltus::detail
