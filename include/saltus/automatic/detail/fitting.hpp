#pragma once

#include <concepts>

#include <saltus/automatic/detail/pipeline.hpp>
#include <saltus/automatic/search/choice.hpp>

namespace saltus::SALTUS_ENTRY {

template <std::same_as<Model> M>
ModelFit Fitting<M>::fit(const M& model, const Observations<>& data, const ChoiceOptions& options) {
  return detail::Choice<M>::choose(model, data, options).fit;
}

template <std::same_as<Model> M>
Denoised Fitting<M>::denoise(const M& model, const Observations<>& data,
                             const DenoiseOptions& options) {
  return detail::Pipeline<M>(model, data, options).run();
}

}  // namespace saltus::SALTUS_ENTRY
