#pragma once

#include <concepts>

#include <saltus/automatic/detail/pipeline.hpp>
#include <saltus/automatic/search/choice.hpp>

namespace saltus::SALTUS_ENTRY {

template <std::same_as<Model> M>
ModelFit Fitting<M>::fit(const M& model, const Observations<>& data, const ChoiceOptions& options) {
  const M given = detail::with_transcription(model, data);
  return detail::Choice<M>::choose(given, readings(data, given.noise.transcription()), options).fit;
}

template <std::same_as<Model> M>
Denoised Fitting<M>::denoise(const M& model, const Observations<>& data,
                             const DenoiseOptions& options) {
  const M given = detail::with_transcription(model, data);
  return detail::Pipeline<M>(given, readings(data, given.noise.transcription()), options).run();
}

}  // namespace saltus::SALTUS_ENTRY
