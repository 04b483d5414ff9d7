#include "support/automatic.hpp"

namespace {

/// A working day, hour by hour.
double load_at(Index hour) {
  constexpr std::array<double, 24> load{1, 1, 1, 1, 1, 2, 4, 9, 8, 6, 6, 7,
                                        4, 7, 7, 6, 8, 9, 5, 3, 3, 2, 2, 1};
  return load[hour % 24];
}

}  // namespace

TEST_CASE("Hours that are never seen keep their day, and get a wide band", "[automatic][gaps]") {
  VectorXd values = tabulated(720, load_at) + white_noise(720, 0.4, 11);
  for (Index hour = 0; hour < 720; ++hour) {
    if (hour % 24 < 7 || hour % 24 > 18) values[hour] = missing;
  }
  const Denoised result = denoise(values);
  CHECK_THAT(period_of(result.model), WithinRel(24, 1e-3));
  CHECK(result.sd[24 * 15 + 12] < 0.2);
  CHECK(result.sd[24 * 15 + 1] > 1);
}

TEST_CASE("Two campaigns a year apart share a daily pattern", "[automatic][gaps]") {
  const auto hour = [](Index row) { return row < 288 ? row : row + 24 * 350; };
  const VectorXd truth = tabulated(576, [&](Index row) { return load_at(hour(row)); });
  const Denoised result = denoise(Observations{VectorXd(3600 * tabulated(576, hour)),
                                               VectorXd(truth + white_noise(576, 0.8, 12))},
                                  {.model = {.time_unit = "seconds"}});
  REQUIRE(part_of(result.model, PartKind::season));
  CHECK(period_of(result.model) == 86400);
  CHECK(share_in_band(result, truth) > 0.85);
}

TEST_CASE("A steady rotation goes on across a gap", "[automatic][gaps]") {
  const VectorXd angle = even_times(500, 7) + white_noise(500, 1.5, 13);
  VectorXd values = tabulated(500, [&](Index i) { return std::fmod(angle[i] + 720, 360); });
  values.segment(220, 45).setConstant(missing);
  const Denoised result = denoise(values, {.model = {.noise = {.modulus = 360}}});
  CHECK(result.events.empty());
  CHECK_THAT(result.mean[499] - result.mean[0], WithinAbs(7 * 499, 1));
}

TEST_CASE("A regressor is not frozen beyond the data", "[automatic][gaps]") {
  VectorXd dose = tabulated(30, [](Index i) { return std::max<Index>(i - 12, 0); });
  VectorXd values = 1.5 * dose + white_noise(30, 0.1, 14);
  const PartModel known{
      .kind = PartKind::regressor, .values = VectorXd(dose.head(24)), .name = "dose"};
  CHECK_THROWS_WITH(denoise(VectorXd(values.head(24)),
                            {.model = {.parts = {known}}, .posterior = {.at = std::vector{29.0}}}),
                    mentions("'dose'") && mentions("give its values"));
  values.tail(6).setConstant(missing);
  const Denoised result =
      denoise(values, {.model = {.parts = {{.kind = PartKind::regressor, .values = dose}}}});
  CHECK_THAT(result.mean[29], WithinAbs(1.5 * 17, 0.3));
}

TEST_CASE("A filter is carried over steps far longer than its memory", "[automatic][gaps]") {
  const auto poles = bessel(5, 0.7).poles();
  const VectorXd times = tabulated(40, [](Index i) { return std::pow(1.4, double(i)); });
  const VectorXd values = white_noise(40, 50, 18);
  const double sigma = 0.3;
  const Model model{.law = {.kind = LawKind::gaussian, .sigma = sigma},
                    .noise = {.kind = NoiseKind::gaussian, .sd = 2},
                    .parts = {{.kind = PartKind::response, .poles = poles}},
                    .choose_parts = false};
  // By then the filter's lag is nothing beside a step, and the signal is a plain random walk.
  const Posterior<> plain =
      mmse(Process{Gaussian{sigma}}, Observations{times, values}, GaussianNoise{2});
  const Posterior<> filtered = mmse(model, Observations{times, values});
  CHECK(largest_gap(filtered.mean.tail(12), plain.mean.tail(12)) < 1e-3);
  CHECK(largest_gap(filtered.sd.tail(12), plain.sd.tail(12)) < 1e-4);
}
