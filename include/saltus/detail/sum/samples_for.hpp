#pragma once

#include <saltus/detail/sum/noise_profile.hpp>
#include <saltus/detail/sum/terms.hpp>

namespace saltus::detail {

/// The data as a model reads them.
template <Deferred = void>
Samples samples_for(const SumModel& model, const Column& times, const Column& values,
                    const Column& at = {}) {
  Samples samples(times, values, model.noise_level.per_sample(), model.regressors(), at);
  if (model.instrument) samples.read_through(*model.instrument);
  if (model.variation != Variation::none) samples.set_gains(NoiseProfile(samples).estimate().gains);
  return samples;
}

#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE Samples samples_for(const SumModel&, const Column&, const Column&, const Column&);
#endif

}  // namespace saltus::detail
