#pragma once

#include <saltus/detail/sum/noise_profile.hpp>
#include <saltus/detail/sum/terms.hpp>

namespace saltus::detail {

/// The data as a model reads them, but for its seasons and the noise's profile.
inline Samples raw_samples_for(const SumModel& model, const Column& times, const Column& values,
                               const Column& at = {}) {
  Samples samples(times, values, model.noise_level.per_sample(), model.regressors(), at);
  if (model.instrument) samples.read_through(*model.instrument);
  if (model.multiplies) samples.change_each(std::mem_fn(&Sample::take_logarithm));
  return samples;
}

/// What is left of those for the state, with the noise's profile.
template <Deferred = void>
Samples less_seasons(const SumModel& model, Samples samples) {
  if (!model.seasons.empty())
    samples.take_out([&](double time) { return model.seasons_at(time).first; });
  if (model.variation != Variation::none)
    samples.set_profile(NoiseProfile(samples).estimate().profile);
  return samples;
}

/// The data as a model reads them.
template <Deferred = void>
Samples samples_for(const SumModel& model, const Column& times, const Column& values,
                    const Column& at = {}) {
  return less_seasons(model, raw_samples_for(model, times, values, at));
}

#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE Samples less_seasons(const SumModel&, Samples);
#endif

}  // namespace saltus::detail
