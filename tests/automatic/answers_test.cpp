#include <saltus/detail/trace/future_times.hpp>

#include "support/automatic.hpp"

namespace {

Model steady_in(NoiseModel noise, std::vector<PartModel> parts = {}) {
  return {.law = {.kind = LawKind::gaussian, .sigma = 0},
          .level = 0,
          .noise = std::move(noise),
          .parts = std::move(parts),
          .choose_parts = false};
}

constexpr double band_sds = 1.959964;

}  // namespace

TEST_CASE("A forecast of a wander is the Kalman filter's", "[automatic][forecast]") {
  const Model model{.law = {.kind = LawKind::gaussian, .sigma = 0.6},
                    .level = 0,
                    .noise = {NoiseKind::gaussian, 1.5},
                    .choose_parts = false};
  const VectorXd values = 20 + white_noise(40, 2, 12).array();
  double mean = values[0];
  double variance = 2.25;
  for (Index i = 1; i < 40; ++i) {
    variance += 0.36 * 0.1;
    const double gain = variance / (variance + 2.25);
    mean += gain * (values[i] - mean), variance *= 1 - gain;
  }
  const Forecast next = forecast(model, Observations{even_times(40, 0.1), values}, 5);
  for (Index k = 0; k < 5; ++k) {
    CHECK(next.time[k] == double(40 + k) / 10);
    CHECK_THAT(next.value[k], WithinAbs(mean, 1e-4));
    CHECK_THAT(next.upper[k] - mean,
               WithinRel(band_sds * std::sqrt(variance + 0.036 * double(k + 1) + 2.25), 1e-4));
  }
  CHECK_THROWS_WITH(forecast(model, values, 0), mentions("length of a forecast"));
}

TEST_CASE("A forecast's band holds correlated noise and future jumps", "[automatic][forecast]") {
  const VectorXd values = white_noise(2000, 1, 13);
  const Forecast red = forecast(steady_in({NoiseKind::gaussian, 0.6},
                                          {{.kind = PartKind::red, .sigma = 0.8, .poles = {-2.0}}}),
                                values, 10);
  CHECK_THAT(red.upper[9] - red.lower[9], WithinRel(2 * band_sds, 0.002));

  Model model = steady_in({NoiseKind::gaussian, 0.01});
  model.law = {.kind = LawKind::poisson, .sigma = 3, .rate = 0.01};
  const Forecast next = forecast(model, VectorXd(0.01 * values), 100);
  double beyond = 0;
  for (int jumps = 1; jumps < 12; ++jumps)
    beyond += std::exp(-1) / std::tgamma(jumps + 1) *
              normal_cdf(-next.upper[99] / (3 * std::sqrt(jumps)));
  CHECK_THAT(beyond, WithinAbs(0.025, 0.002));
}

TEST_CASE("A forecast takes regressors and exposures from rows without values",
          "[automatic][forecast]") {
  const VectorXd load = tabulated(33, [](Index i) { return std::sin(double(i)); });
  VectorXd values = 4 + 3 * load.array();
  values.tail(3).setConstant(missing);
  const Model model = steady_in({NoiseKind::gaussian, 0.1},
                                {{.kind = PartKind::regressor, .values = load, .name = "load"}});
  CHECK(largest_gap(forecast(model, values, 3).value, 4 + 3 * load.tail(3).array()) < 1e-6);
  CHECK_THROWS_WITH(forecast(model, values, 4), mentions("'load'"));

  VectorXd counts = VectorXd::Constant(401, 50);
  VectorXd exposure = VectorXd::Constant(401, 10);
  counts[400] = missing, exposure[400] = 2;
  const Forecast next = forecast(steady_in({.kind = NoiseKind::gaussian,
                                            .sd = 0,
                                            .values = ValueKind::counts,
                                            .exposure = exposure}),
                                 counts, 2);
  CHECK(largest_gap(next.value, Eigen::Vector2d(10, 50)) < 0.05);
  // Poisson's quantiles at a mean of 10.
  CHECK((next.lower[0] == 4 && next.upper[0] == 17));
  CHECK(any_holds(next.notes, "median exposure"));
}

TEST_CASE("Times go on by the calendar", "[automatic][forecast]") {
  using namespace std::chrono;  // NOLINT(*-using-namespace): for the calendar's operators
  const auto day = [](year_month_day date) {
    return double(sys_days(date).time_since_epoch().count());
  };
  const auto after = [](const std::vector<double>& times, const Calendar& calendar = {1}) {
    return detail::future_times(times, 2, calendar);
  };
  CHECK(after({day(2023y / 11 / 30), day(2023y / 12 / 31), day(2024y / 1 / 31)}) ==
        std::vector{day(2024y / 2 / 29), day(2024y / 3 / 31)});
  CHECK(after({day(2021y / 7 / 1), day(2022y / 7 / 1), day(2023y / 7 / 1)}) ==
        std::vector{day(2024y / 7 / 1), day(2025y / 7 / 1)});
  CHECK(after({0, 28, 56}) == std::vector<double>{84, 112});
  std::vector<double> weekdays;
  for (int k = 0; k < 26; ++k) {
    if (k % 7 < 5) weekdays.push_back(day(2024y / 1 / 1) + k);
  }
  CHECK(after(weekdays) == std::vector{day(2024y / 1 / 29), day(2024y / 1 / 30)});
  // In hours: midnight stays midnight when the clock goes forward.
  CHECK(after({0, 24, 48}, {24, {{0, 0}, {80, 1}}}) == std::vector<double>{72, 95});
}

TEST_CASE("A segment's level and slope are those of least squares", "[automatic][segments]") {
  const VectorXd times = uneven_times(80, 0.4);
  const VectorXd load = 3 + white_noise(80, 1, 14).array();
  const VectorXd values =
      50 + 0.7 * times.array() + 2 * load.array() + white_noise(80, 1.3, 15).array();
  MatrixXd basis(80, 3);
  basis << VectorXd::Ones(80), times, load;
  const MatrixXd covariance = (basis.transpose() * basis).ldlt().solve(MatrixXd::Identity(3, 3));
  const Model model = steady_in({NoiseKind::gaussian, 1.3},
                                {{PartKind::drift}, {.kind = PartKind::regressor, .values = load}});
  const Denoised result = denoise(Observations{times, values}, {.model = model, .segments = true});
  REQUIRE(result.segments.size() == 1);
  const Segment& whole = result.segments[0];
  CHECK((whole.start == times.minCoeff() && whole.end == times.maxCoeff() && whole.samples == 80));
  CHECK_THAT(whole.level, WithinRel(values.mean(), 1e-9));
  CHECK_THAT(whole.slope, WithinRel((covariance * basis.transpose() * values)(1), 1e-9));
  CHECK_THAT(whole.noise, WithinRel(1.3, 1e-9));
  // Three standard errors of 400 draws.
  CHECK_THAT(whole.level_sd, WithinRel(1.3 / std::sqrt(80), 0.11));
  CHECK_THAT(whole.slope_sd, WithinRel(1.3 * std::sqrt(covariance(1, 1)), 0.11));
  const Eigen::ArrayXd centred = times.array() - times.mean();
  const double growth =
      (centred * (whole.level + whole.slope * centred).log()).sum() / centred.square().sum();
  CHECK_THAT(whole.slope_percent, WithinRel(100 * std::expm1(growth), 1e-6));
}

TEST_CASE("Under a logarithm a segment grows in per cent, per unit of the calendar",
          "[automatic][segments]") {
  const VectorXd months = even_times(120, 1);
  const VectorXd values =
      (6 + months.array() * std::log(0.9) / 12 + white_noise(120, 0.01, 16).array()).exp();
  Model model =
      steady_in({.kind = NoiseKind::gaussian, .sd = 0.01, .multiplies = true}, {{PartKind::drift}});
  model.time_unit = "months";
  const Segment whole =
      denoise(Observations{months, values}, {.model = model, .segments = true}).segments.at(0);
  CHECK(whole.per == "year");
  CHECK_THAT(whole.slope_percent, WithinAbs(-10, 3 * whole.slope_percent_sd));
  CHECK_THAT(whole.slope_percent_sd,
             WithinRel(90 * 0.01 * 12 * std::sqrt(12 / std::pow(120, 3)), 0.11));
  CHECK_THAT(whole.slope, WithinRel((values[119] - values[0]) / 119 * 12, 0.05));
}

TEST_CASE("An intervention is a segmented regression", "[automatic][intervention]") {
  const VectorXd times = even_times(60, 0.5);
  MatrixXd basis(60, 4);
  basis << VectorXd::Ones(60), times, (times.array() >= 18).cast<double>(),
      (times.array() - 18).max(0);
  const VectorXd values = basis * Eigen::Vector4d(30, 0.4, -5, 0.8) + white_noise(60, 0.9, 17);
  const MatrixXd covariance = (basis.transpose() * basis).ldlt().solve(MatrixXd::Identity(4, 4));
  const VectorXd fitted = covariance * basis.transpose() * values;
  const PartModel law{.kind = PartKind::intervention, .since = 18};
  const Denoised result = denoise(
      Observations{times, values},
      {.model = steady_in({NoiseKind::gaussian, 0.9}, {{PartKind::drift}, law}), .segments = true});
  const Effect effect = result.effects.at(0);
  CHECK_THAT(effect.level, WithinRel(fitted[2], 1e-8));
  CHECK_THAT(effect.slope, WithinRel(fitted[3], 1e-8));
  CHECK_THAT(effect.level_sd, WithinRel(0.9 * std::sqrt(covariance(2, 2)), 1e-8));
  CHECK_THAT(effect.slope_sd, WithinRel(0.9 * std::sqrt(covariance(3, 3)), 1e-8));
  CHECK_THAT(effect.level_percent, WithinRel(100 * fitted[2] / (fitted[0] + 18 * fitted[1]), 1e-8));
  CHECK(largest_gap(result.counterfactual.mean, basis.leftCols(2) * fitted.head(2)) < 1e-8);
  const Eigen::Vector2d last(1, times[59]);
  CHECK_THAT(result.counterfactual.sd[59],
             WithinRel(0.9 * std::sqrt(last.dot(covariance.topLeftCorner(2, 2) * last)), 1e-8));
  CHECK(result.segments.at(1).start == 18);

  const Denoised chosen = denoise(Observations{times, values}, {.model = {.parts = {law}}});
  CHECK(chosen.events.empty());
  CHECK_THAT(chosen.effects.at(0).level, WithinAbs(fitted[2], effect.level_sd));
  CHECK_THROWS_WITH(denoise(VectorXd(values.head(15)), {.model = {.parts = {law}}}),
                    mentions("outside the data"));
}
