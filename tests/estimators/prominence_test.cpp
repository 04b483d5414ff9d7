#include <saltus/detail/events/lumps.hpp>

#include "support/automatic.hpp"

TEST_CASE("The usual moves of white noise and of a walk have their closed forms", "[events]") {
  const VectorXd noise = white_noise(200000, 0.03, 11);
  VectorXd walk = noise;
  std::partial_sum(walk.begin(), walk.end(), walk.begin());
  const auto typical = [](const VectorXd& values, int scale) {
    const detail::UsualMoves usual({values.data(), std::size_t(values.size())}, 0);
    std::vector<double> sds;
    for (Index row = 0; row < values.size(); row += 500) sds.push_back(usual.at(scale, row));
    return detail::median(sds);
  };
  CHECK_THAT(typical(noise, 0), WithinRel(0.03 * std::sqrt(2), 0.04));
  CHECK_THAT(typical(noise, 1), WithinRel(0.03, 0.04));
  // The variance of a median is π/2 times that of a mean.
  CHECK_THAT(typical(noise, 6), WithinRel(0.03 * std::sqrt(std::numbers::pi / 64), 0.06));
  CHECK_THAT(typical(walk, 0), WithinRel(0.03, 0.04));
  CHECK_THAT(typical(walk, 1), WithinRel(0.03 * std::sqrt(1.5), 0.04));
}

TEST_CASE("An event rules the stretch up to its more salient neighbours", "[events]") {
  const VectorXd times = 0.25 * even_times(1000);
  std::vector<Event> events{
      {25, 0, 0, 1, 1}, {100, 0, 0, 1, 1}, {150, 0, 0, 1, 1}, {200, 0, 0, 1, 1}};
  events[3].kind = EventKind::shock, events[3].end = 201;
  detail::set_prominences(events, {{3}, {10}, {5}, {4}}, times);
  const auto rule = [](double left, double right) {
    return std::sqrt(left * right / (left + right));
  };
  CHECK_THAT(events[0].prominence, WithinRel(3 * rule(100, 300), 1e-12));
  CHECK_THAT(events[1].prominence, WithinRel(10 * rule(400, 600), 1e-12));
  CHECK_THAT(events[2].prominence, WithinRel(5 * rule(200, 400), 1e-12));
  CHECK_THAT(events[3].prominence, WithinRel(4 * 2.0, 1e-12));
}

TEST_CASE("Prominence has no units, and cuts a list", "[events]") {
  VectorXd values = white_noise(900, 1, 12);
  values.tail(700).array() += 4, values.tail(450).array() -= 20, values.tail(200).array() += 9;
  const auto listed = [&](double unit, double step, const EventOptions& options) {
    const VectorXd times = step * even_times(900);
    const VectorXd scaled = unit * (values.array() + 50);
    return find_events(Process{CompoundPoisson{0.003 / step, GaussianJumps{12 * unit}}},
                       Observations{times, scaled}, GaussianNoise{unit}, options);
  };
  const std::vector<Event> all = listed(1, 1, {});
  const std::vector<Event> scaled = listed(3e-4, 60, {});
  REQUIRE(times_of(all) == std::vector{200.0, 450.0, 700.0});
  REQUIRE(scaled.size() == 3);
  for (const int k : {0, 1, 2})
    CHECK_THAT(scaled[k].prominence, WithinRel(all[k].prominence, 1e-3));
  CHECK(times_of(listed(1, 1, {.most = 2})) == std::vector{450.0, 700.0});
  CHECK(times_of(listed(1, 1, {.least_prominence = 1.01 * all[2].prominence})) ==
        std::vector{450.0});
  CHECK(listed(1, 1, {.most = 0}).empty());
  CHECK_THROWS_WITH(listed(1, 1, {.most = -1}), mentions("most"));
  CHECK_THROWS_WITH(listed(1, 1, {.least_prominence = missing}), mentions("least_prominence"));
}

TEST_CASE("Jumps are lumps only where they pile up at the limit", "[events]") {
  std::vector<double> scores{9, 12, 15, 22, 40};
  CHECK(detail::PileOfLumps(scores, 2000).probability_of_lump(9) < 0.01);
  // The quantiles of a power law.
  for (int k = 1; k <= 30; ++k) scores.push_back(3 * std::pow(31.0 / k, 0.2));
  const detail::PileOfLumps pile(scores, 2000);
  CHECK(pile.probability_of_lump(3.5) > 0.9);
  CHECK(pile.probability_of_lump(22) < 0.01);
}
