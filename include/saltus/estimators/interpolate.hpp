#pragma once

#include <saltus/detail/levy_bridge.hpp>
#include <saltus/estimators/mmse.hpp>

namespace saltus {

/// The posterior of the signal given exact samples, at `options.at` or at the missing values.
/// For L = D its mean is the linear interpolant under every law.
template <Law L, Operator O, Data D>
Posterior<detail::ScalarOf<D>> interpolate(const Process<L, O>& process, const D& data, const MmseOptions& options = {}) {
  const auto observations = detail::observations_of(data);
  const detail::Timeline line(observations.times(), observations.values(), {}, options.at);
  if (line.scatter() > 0) detail::refuse("exact samples cannot differ at one time, but some repeated times have different values");
  const detail::LevyModel model(process.law());
  const detail::Request request = detail::request_for(options, line, model.has_atom());
  return detail::posterior_from<detail::ScalarOf<D>>(
      detail::LevyBridge(line, model, detail::origin_of(process, line), request).run(), line, options);
}

}  // namespace saltus
