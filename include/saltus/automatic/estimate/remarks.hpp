#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <string>
#include <vector>

#include <saltus/automatic/describe.hpp>
#include <saltus/automatic/detail/interface.hpp>
#include <saltus/automatic/detail/policies.hpp>
#include <saltus/automatic/read/trace.hpp>
#include <saltus/detail/mixture/filter.hpp>
#include <saltus/detail/sum/solver.hpp>

/// What a result says of itself.
namespace saltus::detail {

/// The chosen model comes first among the `close` ones.
inline void note_rival(const std::vector<WeightedModel>& close, std::vector<std::string>& notes) {
  constexpr double notable_odds = 1.0 / 3;
  for (const auto& [rival, weight] : std::span(close).subspan(1)) {
    if (weight < notable_odds * close[0].weight ||
        describe_parts(rival) == describe_parts(close[0].model))
      continue;
    notes.push_back(concatenate("another explanation is nearly as good, at odds of ",
                                rounded(close[0].weight / weight, 2),
                                " to 1 against: ", describe_parts(rival)));
    return;
  }
}

inline void note_no_noise(Denoised& result) {
  result.notes.push_back(concatenate("the values have next to no noise, so its sd is held at ",
                                     rounded(*result.model.noise.sd, 2),
                                     "; smaller changes are not resolved"));
}

inline void note_values(const Trace& trace, Denoised& result) {
  const NoiseModel& noise = result.model.noise;
  if (const auto note = values_of(noise).note) result.notes.push_back(note(noise));
  if (has_modes(noise))
    result.notes.emplace_back(
        "the noise has a skew or several modes: the estimate is the level of the main mode, and "
        "not the mean of the values");
  if (multiplies(result.model))
    result.notes.emplace_back(
        "the parts and the noise multiply: the parts add up to the logarithm of the estimate, "
        "and events are also told in per cent");
  if (noise.transcription().is_held)
    result.notes.push_back(
        concatenate("a value that repeats the one before is taken for a held reading, and counts "
                    "once; that leaves ",
                    trace.count(), " readings"));
  if (noise.modulus > 0)
    result.notes.push_back(
        concatenate("the values wrap at ", rounded(noise.modulus),
                    "; the estimate continues from the first, and does not wrap"));
}

/// Of a noise whose level changes.
inline void report_profile(const Samples& samples, Denoised& result) {
  const NoiseModel& noise = result.model.noise;
  result.noise.resize(samples.rows());
  for (Index i = 0; i < samples.size(); ++i) {
    if (samples.row(i) >= 0)
      result.noise[samples.row(i)] = noise_sd_at(result.model, samples[i]) *
                                     (multiplies(result.model) ? result.mean[samples.row(i)] : 1);
  }
  result.notes.push_back(
      concatenate("the noise sd is taken to change in time, between ",
                  rounded(result.noise.minCoeff(), 2), " and ", rounded(result.noise.maxCoeff(), 2),
                  noise.variation == Variation::all ? ", and the signal's moves with it" : ""));
}

/// Noise that a person would see as a curve, and not as scatter.
inline bool is_smooth_noise(const PartModel& part, double step) {
  constexpr double least_steps = 2;  // in its correlation time; neighbours then correlate by 0.6
  return is_noise(part) && !shapes_main(part) && correlation_time(part.poles) >= least_steps * step;
}

/// Whether such noise is larger than the white noise, and the estimate holds under half of the
/// variance.
inline bool is_mostly_correlated_noise(const Trace& trace, const Denoised& result) {
  const Model& model = result.model;
  if (!has_noise_part(model)) return false;
  const Samples samples = Samples(trace.data.times(), trace.data.values(), {}).observed_only();
  const auto variance = [](const Eigen::ArrayXd& x) { return (x - x.mean()).square().mean(); };
  const std::vector<double> values = samples.column(&Sample::value);
  return 2 * variance(result.mean) <
             variance(Eigen::Map<const Eigen::ArrayXd>(values.data(), samples.size())) &&
         std::ranges::any_of(
             model.parts,
             [&](const PartModel& part) {
               return is_smooth_noise(part, samples.typical_step()) && part.sigma > *model.noise.sd;
             });
}

/// It is what the estimate would gain if that noise were signal.
template <Deferred = void>
void report_correlated_noise(const Samples& samples, Denoised& result) {
  Model model = result.model;
  for (PartModel& part : model.parts) {
    if (is_smooth_noise(part, samples.typical_step())) part.kind = kind_as_signal();
  }
  result.correlated_noise =
      solve_sum(sum_model(model), samples, {.tolerance = coarse_tolerance}).signal.mean -
      result.mean;
  result.notes.push_back(
      concatenate("most of what varies was taken for correlated noise, which the estimate leaves "
                  "out and the plot draws; "
                  "if it is signal, name the part '",
                  name_of(kind_as_signal()), "'"));
}

/// Where many parts share little noise, a smoother's rounding can swamp its result.
inline void require_result_with_data(const Denoised& result, const Column& values) {
  constexpr double most_ranges = 10;  // a margin
  double low = infinity;
  double high = -infinity;
  double miss = 0;
  for (Index row = 0; const double value : values) {
    if (!std::isnan(value))
      low = std::min(low, value), high = std::max(high, value),
      miss = std::max({miss, std::abs(result.mean[row] - value), result.sd[row]});
    ++row;
  }
  constexpr double largest_step = 3;  // ranges, with the background going the other way
  const auto is_too_large = [&](const Event& event) {
    return is_step(event) && std::abs(event.size) > largest_step * (high - low);
  };
  if (high > low &&
      (miss > most_ranges * (high - low) || std::ranges::any_of(result.events, is_too_large)))
    refuse_range();
}

}  // namespace saltus::detail
