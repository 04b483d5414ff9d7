#include <saltus/detail/trace/lines.hpp>

#include "support/automatic.hpp"

namespace {

/// A line that turns by so much a sample, just after the sample before `row`.
double hinge(Index i, Index row, double turn) {
  return turn * double(std::max<Index>(i - row + 1, 0));
}

std::vector<Event> of_kind(std::vector<Event> events, EventKind kind) {
  std::erase_if(events, [&](const Event& event) { return event.kind != kind; });
  return events;
}

}  // namespace

TEST_CASE("The partition into lines is the best of all", "[automatic][turns]") {
  const VectorXd times = uneven_times(11, 0.7);
  const VectorXd values = white_noise(11, 3, 2) + 4 * (times.array() - 3).abs().matrix();
  constexpr double penalty = 9;
  const auto misfit = [&](Index first, Index end) {
    MatrixXd basis = MatrixXd::Ones(end - first, 2);
    basis.col(1) = times.segment(first, end - first);
    const VectorXd own = values.segment(first, end - first);
    return (own - basis * (basis.transpose() * basis).ldlt().solve(basis.transpose() * own))
        .squaredNorm();
  };
  double least = inf;
  for (unsigned cuts = 1U << 10U; cuts < 1U << 11U; ++cuts) {
    double cost = 0;
    for (Index first = 0, end = 1; end <= 11; ++end) {
      if ((cuts >> unsigned(end - 1) & 1U) != 0)
        cost += penalty + misfit(std::exchange(first, end), end);
    }
    least = std::min(least, cost);
  }
  std::vector<detail::Line> blocks;
  blocks.reserve(11);
  for (Index i = 0; i < 11; ++i) blocks.push_back({1, times[i], values[i]});
  double found = 0;
  for (const detail::StraightPiece& piece : detail::straight_pieces(blocks, penalty))
    found += penalty + piece.line.misfit();
  CHECK_THAT(found, WithinRel(least, 1e-9));
}

TEST_CASE("A turn is found in fifteen samples", "[automatic][turns]") {
  const VectorXd values = white_noise(15, 0.02, 3) + tabulated(15, [](Index i) {
                            return 40 + 0.1 * double(i) + hinge(i, 8, -0.4);
                          });
  const Denoised result = denoise(Observations{even_times(15, 0.5), values});
  REQUIRE(result.events.size() == 1);
  const Event& kink = result.events[0];
  CHECK(kink.kind == EventKind::kink);
  CHECK(kink.time == 4);
  CHECK_THAT(kink.size, WithinAbs(-0.8, 3 * kink.size_sd));
  CHECK(kink.size_sd < 0.05);
}

TEST_CASE("Steps and kinks are found in one trace, and at one time", "[automatic][turns]") {
  const VectorXd values = white_noise(300, 2, 4) + tabulated(300, [](Index i) {
                            return hinge(i, 80, 0.5) + 15 * double(i >= 150) -
                                   20 * double(i >= 220) + hinge(i, 220, -0.7);
                          });
  const Denoised result = denoise(values);
  CHECK(times_of(of_kind(result.events, EventKind::step)) == std::vector<double>{150, 220});
  const std::vector<Event> kinks = of_kind(result.events, EventKind::kink);
  REQUIRE(kinks.size() == 2);
  CHECK_THAT(kinks[0].time, WithinAbs(80, 5));
  CHECK(kinks[1].time == 220);
  CHECK_THAT(kinks[1].size, WithinAbs(-0.7, 3 * kinks[1].size_sd));
  CHECK(kinks[1].prominence > 20);
}

TEST_CASE("Smooth curves list nothing, and a short ramp is one step", "[automatic][turns][long]") {
  for (std::uint64_t seed = 1; seed <= 4; ++seed) {
    CAPTURE(seed);
    const VectorXd noise = white_noise(500, 0.3, seed);
    CHECK(denoise(VectorXd(noise +
                           tabulated(500, [](Index i) { return 5 * std::sin(double(i) / 70); })))
              .events.empty());
    CHECK(
        denoise(VectorXd(noise + tabulated(500, [](Index i) { return std::exp(double(i) / 150); })))
            .events.empty());
    const Denoised ramp =
        denoise(VectorXd(noise + tabulated(500, [](Index i) {
                           return 0.01 * double(i) + hinge(i, 200, 0.3) - hinge(i, 230, 0.3);
                         })));
    REQUIRE(ramp.events.size() == 1);
    CHECK(ramp.events[0].kind == EventKind::step);
    CHECK_THAT(ramp.events[0].size, WithinAbs(9, 0.4));
    CHECK_THAT(ramp.events[0].end - ramp.events[0].time, WithinAbs(29, 4));
  }
}

TEST_CASE("A running total restarts, and changes its rate", "[automatic][turns][long]") {
  const VectorXd amounts =
      poisson_counts(tabulated(600, [](Index i) { return i < 350 ? 40 : 60; }), 5);
  VectorXd total = amounts;
  for (Index i = 1; i < 600; ++i) total[i] += i == 200 || i == 480 ? 0 : total[i - 1];
  const Denoised result = denoise(total);
  CHECK(times_of(of_kind(result.events, EventKind::step)) == std::vector<double>{200, 480});
  const std::vector<Event> kinks = of_kind(result.events, EventKind::kink);
  REQUIRE(kinks.size() == 1);
  CHECK_THAT(kinks[0].time, WithinAbs(350, 3));
}
