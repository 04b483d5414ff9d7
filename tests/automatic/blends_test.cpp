// What must hold of `denoise` on any input. tests/fuzz/blends.sh runs many more seeds.
#include <cstdlib>
#include <ranges>

#include "support/blend.hpp"

namespace {

/// From SALTUS_FIRST_BLEND, as many as SALTUS_BLENDS; a channel counts as one.
auto blend_seeds(int channels) {
  const auto setting = [](const char* name, int usual) {
    const char* const given = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): none is set
    return given == nullptr ? usual : std::stoi(given);
  };
  const int first = setting("SALTUS_FIRST_BLEND", 0);
  return std::views::iota(first, first + setting("SALTUS_BLENDS", 36) / channels);
}

/// How far the estimate goes between the values about an event's window, and how far its slope on
/// either side would take it there, since a step is told from the background.
double room_for(const Event& event, const VectorXd& times, const VectorXd& values,
                const VectorXd& estimate) {
  const auto row = [&](double time) {
    return std::ranges::lower_bound(times, time) - times.begin();
  };
  const auto slope_into = [&](Index i) {
    return i > 0 && i < times.size()
               ? std::abs(estimate[i] - estimate[i - 1]) / (times[i] - times[i - 1])
               : 0;
  };
  Index first = row(std::min(event.window_begin, event.earliest));
  Index last = row(std::max(event.window_end, event.end));
  while (first > 0 && std::isnan(values[first])) --first;
  while (last + 1 < times.size() && std::isnan(values[last])) ++last;
  const auto within = estimate.segment(first, last - first + 1);
  return within.maxCoeff() - within.minCoeff() +
         std::max(slope_into(first), slope_into(last + 1)) * (times[last] - times[first]);
}

void require_sane(const Denoised& result, const VectorXd& times, const VectorXd& values) {
  REQUIRE((result.mean.allFinite() && result.sd.allFinite() && result.quantiles.allFinite()));
  const auto seen = values.array().isFinite();
  const double low = seen.select(values, inf).minCoeff();
  const double high = seen.select(values, -inf).maxCoeff();
  // Whole numbers may be counted or rounded, which leaves room about even a constant.
  const bool are_whole = (!seen || values.array() == values.array().round()).all();
  const double range = std::max({high - low, 1e-6 * std::abs(high), double(are_whole)});
  const Eigen::ArrayXd mean = result.mean;
  CHECK((!seen || (low - range / 2 <= mean && mean <= high + range / 2)).all());
  // A slight chance of a jump takes a mean out of a narrow band, but by less than its sd.
  const Eigen::ArrayXd outside =
      (result.quantiles.col(0).array() - mean).max(mean - result.quantiles.col(1).array());
  CHECK((outside <= 0.2 * result.sd.array() + 1e-6 * range).all());
  for (const Event& event : result.events) {
    INFO(name_of(event.kind) << " of " << event.size << " at " << event.time);
    CHECK((std::isfinite(event.size + event.size_sd) && event.earliest <= event.latest));
    CHECK((0 < event.probability && event.probability <= 1));
    if (event.kind != EventKind::step || period_of(result.model) > 0) continue;
    CHECK(event.probability * std::abs(event.size) <=
          1.5 * room_for(event, times, values, result.mean) + 3 * event.size_sd);
  }
  for (const auto* lines : {&result.warnings, &result.notes})
    CHECK_FALSE((any_holds(*lines, " nan") || any_holds(*lines, "-nan")));
}

}  // namespace

TEST_CASE("Any blend gets a sane answer", "[automatic][blends]") {
  for (const int seed : blend_seeds(1)) {
    const Blend blend(seed, 1);
    INFO("seed " << seed << ":" << blend.words);
    const VectorXd values = blend.values.col(0);
    CHECK_NOTHROW(require_sane(denoise(Observations{blend.times, values}), blend.times, values));
  }
}

TEST_CASE("Any blend of channels gets a sane answer", "[automatic][blends][channels]") {
  constexpr int channels = 3;
  for (const int seed : blend_seeds(channels)) {
    const Blend blend(seed, channels);
    INFO("seed " << seed << ":" << blend.words);
    JointDenoised joint;
    CHECK_NOTHROW(joint = denoise(blend.times, blend.values));
    for (Index k = 0; k < std::ssize(joint.channels); ++k) {
      INFO("channel " << k);
      require_sane(joint.channels[k], blend.times, blend.values.col(k));
    }
  }
}
