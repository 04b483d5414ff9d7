#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <span>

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

/// Of a steady cycle, or of a transient that began at `origin`.
inline double slope_of(const PartModel& part, double time, double origin) {
  if (part.harmonics.empty())
    return part.poles[0].real() * part.coefficient *
           std::exp(part.poles[0].real() * (time - origin));
  double slope = 0;
  for (const auto& [multiple, cosine, sine] : part.harmonics) {
    const double omega = 2 * pi * multiple / *part.period;
    slope += omega * (sine * std::cos(omega * time) - cosine * std::sin(omega * time));
  }
  return slope;
}

/// A fitted period or time constant stretches a part f in time, so it is one more regression
/// coefficient, on (t − c) f′(t). The centre c makes that orthogonal to f′, which the part's own
/// amplitudes can stand for. Its error is taken from the white noise alone; under any more, it is a
/// slight share of the band. Returns the variance that it adds at each of the `times`.
inline Eigen::ArrayXd variance_from_stretching(const PartModel& part, const Samples& samples,
                                               double noise_sd, const Column& times, Index rows) {
  const double origin = samples.origin();
  double weight = 0;
  double first = 0;  // and second: moments of the time
  double second = 0;
  for (Index i = 0; i < samples.size(); ++i) {
    const double time = samples.time(i) - origin;
    const double own =
        square(slope_of(part, samples.time(i), origin) / (noise_sd * samples[i].level));
    weight += own, first += own * time, second += own * time * time;
  }
  const double information = second - first * first / weight;
  // A phase that is lost errs by no more than the part's own swing.
  double most = square(part.coefficient);
  for (const Harmonic& one : part.harmonics) most += square(one.cosine) + square(one.sine);
  Eigen::ArrayXd variances = Eigen::ArrayXd::Zero(rows);
  for (Index row = 0; row < rows && information > 0; ++row) {
    const double time = times.empty() ? double(row) : times[row];
    variances[row] =
        std::fmin(most, square(slope_of(part, time, origin) * (time - origin - first / weight)) /
                            information);
  }
  return variances;
}

/// Widens the band by a `share` of that, for each part that the search added.
inline void allow_for_fitted_time_scales(const Trace& trace, const Column& at, double share,
                                         Denoised& result) {
  const Model& model = result.model;
  if (share == 0 || multiplies(model) || are_counts(model.noise)) return;
  for (const PartModel& part :
       std::span(model.parts).subspan(std::min(trace.model.parts.size(), model.parts.size()))) {
    if (!is_transient(descriptor_of(part)) && (part.harmonics.empty() || part.sigma > 0.0))
      continue;
    const Samples samples =
        Samples(trace.data.times(), trace.data.values(), model.noise.errors).observed_only();
    widen(result, share * variance_from_stretching(part, samples, *model.noise.sd,
                                                   at.empty() ? trace.data.times() : at,
                                                   result.mean.size()));
  }
}

}  // namespace saltus::detail
