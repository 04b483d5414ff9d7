#include <Eigen/Dense>

#include <saltus/automatic/search/model_fitter.hpp>
#include <saltus/automatic/search/reporting.hpp>
#include <saltus/detail/kalman/given_jumps.hpp>

#include "support/automatic.hpp"

TEST_CASE("One backward pass gives the effect of any jump or outlier, as dense algebra does",
          "[automatic]") {
  const Index count = 40;
  const double noise = 0.7;
  const double wander = 0.11;
  const double memory = 9;
  const double red = 1.3;
  const VectorXd times = uneven_times(count, 2.5);
  const auto signal = Process{CompoundPoisson{0.03, GaussianJumps{4}}} + Process{Gaussian{wander}};
  const CorrelatedNoise errors{Poles{-1 / memory}, red, GaussianNoise{noise}};
  const VectorXd values = simulate(signal, times, errors, 61).value.array() + 20;
  const detail::SumModel model = detail::sum_model(signal, errors);
  const detail::Samples samples = detail::samples_for(model, times, values);
  detail::Indicators given{{{{{12}, {27}}, 16}}, std::vector<double>(count, 1)};
  given.inflations[20] = 30;
  const detail::Interventions seen = detail::GivenJumps(samples, false).interventions(model, given);

  const auto step_into = [&](Index row) {
    return VectorXd(VectorXd::NullaryExpr(count, [&](Index i) { return double(i >= row); }));
  };
  const detail::Layout layout(model, detail::Frame(samples));
  const double start = detail::comparable_prior(layout).sds.at(0) * layout.unit();
  const VectorXd centred = values.array() - layout.baseline(model, detail::Layout::signal);
  const auto precision_with = [&](const std::vector<Index>& rows) {
    MatrixXd covariance = MatrixXd::NullaryExpr(count, count, [&](Index i, Index j) {
      return start * start + wander * wander * (times[std::min(i, j)] - times[0]) +
             red * red * std::exp(-std::abs(times[i] - times[j]) / memory) +
             (i == j ? noise * noise * given.inflations[i] : 0);
    });
    for (const Index row : rows) covariance += 16 * step_into(row) * step_into(row).transpose();
    return MatrixXd(covariance.inverse());
  };

  const MatrixXd precision = precision_with({12, 27});
  const VectorXd pulls = precision * centred;
  CHECK_THAT(seen.log_likelihood,
             WithinAbs(0.5 * (std::log(precision.determinant()) - centred.dot(pulls) -
                              double(count) * std::log(2 * std::numbers::pi)),
                       1e-8));
  const MatrixXd without_first = precision_with({27});
  const auto& without = seen.left_out.at(0);
  for (Index i = 1; i < count; ++i) {
    const VectorXd step = step_into(i);
    CHECK_THAT(seen.score[i], WithinAbs(step.dot(pulls), 1e-8));
    CHECK_THAT(seen.information[i], WithinAbs(step.dot(precision * step), 1e-8));
    CHECK_THAT(seen.error[i], WithinAbs(pulls[i] / precision(i, i), 1e-8));
    if (i >= 27) continue;
    CHECK_THAT(without.score.at(i - 1), WithinAbs(step.dot(without_first * centred), 1e-8));
    CHECK_THAT(without.information.at(i - 1), WithinAbs(step.dot(without_first * step), 1e-8));
  }
}

TEST_CASE("Any part can jump, as dense algebra has it", "[automatic]") {
  const Index count = 36;
  const double noise = 0.4;
  const double memory = 7;
  const VectorXd times = uneven_times(count, 1.7);
  const auto signal =
      Process{CompoundPoisson{0.03, GaussianJumps{4}}} +
      Process{CompoundPoisson{0.02, GaussianJumps{0.5}}, Derivative<2>{}} +
      Process{CompoundPoisson{0.04, GaussianJumps{3}}, Poles{-1 / memory}, Start::zero};
  const VectorXd values = simulate(signal, times, GaussianNoise{noise}, 62).value.array() - 9;
  const detail::SumModel model = detail::sum_model(signal, GaussianNoise{noise});
  const detail::Samples samples = detail::samples_for(model, times, values);
  // A step and a kink share a row.
  const detail::Indicators given{{{{{8}, {20}}, 16}, {{{20}, {29}}, 0.25}, {{{14}}, 9}}};

  const auto effect = [&](std::size_t direction, Index row) {
    return tabulated(count, [&](Index i) {
      const double since = times[i] - times[row - 1];
      return i < row ? 0 : std::array{1.0, since, std::exp(-since / memory)}.at(direction);
    });
  };
  const detail::Layout layout(model, detail::Frame(samples));
  const std::vector<double> sds = detail::comparable_prior(layout).sds;
  const VectorXd slope = sds.at(1) * (times.array() - times[0]) / layout.frame().step;
  MatrixXd covariance = (slope * slope.transpose()).array() + sds[0] * sds[0];
  covariance =
      covariance * std::pow(layout.unit(), 2) + noise * noise * MatrixXd::Identity(count, count);
  const auto share_of = [&](std::size_t direction, const detail::Jump& jump) {
    const VectorXd own = effect(direction, jump.row);
    return MatrixXd(given.directions[direction].variance * own * own.transpose());
  };
  for (std::size_t direction = 0; direction < 3; ++direction) {
    for (const detail::Jump& jump : given.directions[direction].jumps)
      covariance += share_of(direction, jump);
  }
  const VectorXd centred = values.array() - layout.baseline(model, detail::Layout::signal);
  const MatrixXd precision = covariance.inverse();
  const double log_likelihood =
      0.5 * (std::log(precision.determinant()) - centred.dot(precision * centred) -
             double(count) * std::log(2 * std::numbers::pi));
  const detail::GivenJumps kalman(samples, false);
  CHECK_THAT(kalman.log_likelihoods({model}, given)[0], WithinAbs(log_likelihood, 1e-7));
  for (std::size_t direction = 0; direction < 3; ++direction) {
    INFO("direction " << direction);
    const detail::Interventions seen = kalman.interventions(model, given, direction);
    const MatrixXd without_last =
        (covariance - share_of(direction, given.directions[direction].jumps.back())).inverse();
    const auto& without = seen.left_out.back();
    for (Index i = 1; i < count; ++i) {
      const VectorXd own = effect(direction, i);
      CHECK_THAT(seen.score[i], WithinAbs(own.dot(precision * centred), 1e-6));
      CHECK_THAT(seen.information[i], WithinAbs(own.dot(precision * own), 1e-6));
      if (i < without.first) continue;
      CHECK_THAT(without.score.at(i - without.first),
                 WithinAbs(own.dot(without_last * centred), 1e-5));
      CHECK_THAT(without.information.at(i - without.first),
                 WithinAbs(own.dot(without_last * own), 1e-5));
    }
  }
}

TEST_CASE("Steps, and the kinks of another part, are found together", "[automatic][search]") {
  VectorXd values = white_noise(400, 0.5, 20);
  values.tail(300).array() += 4;
  values.tail(150) -= even_times(150, 0.1);
  const std::vector<Event> events =
      denoise(values, {.model = {.parts = {{PartKind::kinks}}}}).events;
  REQUIRE(events.size() == 2);
  CHECK((events[0].kind == EventKind::step && events[0].part == 0 && events[0].time == 100));
  CHECK((events[1].kind == EventKind::kink && events[1].part == 1));
  CHECK_THAT(events[1].time, WithinAbs(250, 4));
  CHECK_THAT(events[1].size, WithinAbs(-0.1, 2 * events[1].size_sd));
  CHECK(events[1].size_sd < 0.03);
}

TEST_CASE("Regular steps stay steps, and are no cycle or drift", "[automatic]") {
  const VectorXd noise = simulate(drift(), even_times(150), GaussianNoise{0.3}, 62).value;
  for (const Index levels : {2, 15}) {
    const VectorXd values =
        37 * (noise + VectorXd::NullaryExpr(150, [&](Index i) { return double(i / 10 % levels); }));
    const Denoised result = denoise(values);
    CHECK(result.model.parts.empty());
    REQUIRE(result.events.size() == 14);
    for (double row = 0; const Event& event : result.events)
      CHECK_THAT(event.time, WithinAbs(row += 10, 2));
  }
}

TEST_CASE("Modes are found beside a regressor", "[automatic][search]") {
  const VectorXd input = white_noise(500, 2, 15);
  Random random(16);
  VectorXd values = 3 * input + white_noise(500, 0.4, 17);
  for (double& value : values) value += std::bernoulli_distribution(0.3)(random) ? 7 : 0;
  values.tail(220).array() += 4;
  const Denoised result =
      denoise(values, {.model = {.parts = {{.kind = PartKind::regressor, .values = input}}}});
  CHECK(result.model.noise.kind == NoiseKind::modes);
  CHECK_THAT(result.mean[10] - 3 * input[10], WithinAbs(0, 0.15));
  CHECK(times_of(result.events) == std::vector{280.0});
}

TEST_CASE("Steps through a given filter need no drift", "[automatic][search]") {
  const Model truth{
      .law = {.kind = LawKind::poisson, .sigma = 5, .rate = 0.012},
      .noise = {.kind = NoiseKind::gaussian, .sd = 0.02},
      .parts = {{.kind = PartKind::filter, .sigma = 0.6, .poles = bessel(4, 0.06).poles()}},
      .choose_parts = false};
  for (const std::uint64_t seed : {1, 2, 3}) {
    const Denoised result = denoise(
        simulate(truth, even_times(500), seed).value,
        {.model = {.parts = {{.kind = PartKind::filter, .poles = bessel(4, 0.06).poles()}}}});
    CHECK(result.model.parts.size() == 1);
  }
}

TEST_CASE("A candidate that fails is dropped, and named without its inner cause",
          "[automatic][search]") {
  const detail::Samples samples({}, white_noise(30, 2, 19), {});
  const ChoiceOptions options;
  const detail::ChoiceContext context({}, samples, options);
  const detail::FittedCandidate failed =
      detail::attempt(context, {}, []() -> detail::FittedCandidate {
        detail::refuse("outlier_rate must lie in [0, 1], but is ", missing);
      });
  CHECK(failed.evidence == -inf);
  ModelFit fit{{.converged = true}};
  fit.candidates = {{"steps", 10, true}, {"steps + red", inf, false, failed.failure}};
  detail::add_warnings(fit);
  CHECK(any_holds(fit.warnings, "steps + red"));
  CHECK_FALSE((any_holds(fit.warnings, "outlier_rate") || any_holds(fit.warnings, "nan")));
}

TEST_CASE("A pulse ends with the jump that best undoes it", "[automatic]") {
  detail::Indicators given;
  given.main_part().jumps = {{3, -4, 1}, {7, 88, 1}, {8, -84, 1}, {30, 5, 1}};
  given.inflations.assign(40, 1);
  CHECK(given.take_pulses_for_outliers(10));
  REQUIRE(given.main_part().jumps.size() == 1);
  CHECK(given.main_part().jumps[0].row == 30);
  CHECK(given.inflations[6] == 1 + 4 * 4);
  CHECK(given.inflations[7] == 1 + 84 * 84);
  CHECK(given.inflations[8] == 1);
}
