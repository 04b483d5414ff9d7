#pragma once

#include <concepts>
#include <cstdint>
#include <string>
#include <vector>

#include <saltus/automatic/channels/joining.hpp>
#include <saltus/automatic/channels/simulation.hpp>

namespace saltus::entry {

template <std::same_as<Model> M>
JointDenoised Jointly<M>::denoise(const Column& times, const std::vector<Column>& columns,
                                  const std::vector<std::string>& names,
                                  const DenoiseOptions& options, const JointModel& known) {
  return detail::Joining<M>(times, columns, names, options, known).run();
}

template <std::same_as<Model> M>
std::vector<Simulation> Jointly<M>::simulate(const JointModel& model, const Column& times,
                                             std::uint64_t seed) {
  return detail::draw_channels<M>(model, times, seed);
}

}  // namespace saltus::entry
