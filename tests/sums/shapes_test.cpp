#include "support/dense_sum.hpp"

TEST_CASE("Bessel's filter passes half the power at its cutoff, with a flat delay",
          "[sums][shapes]") {
  // θ₂ = s² + 3s + 3, whose half-power frequency is √(3(√5 − 1)/2).
  const double scale = 2 * std::numbers::pi * 40 / std::sqrt(1.5 * (std::sqrt(5) - 1));
  CHECK(std::abs(bessel(2, 40).poles()[0] - scale * std::complex(-1.5, std::sqrt(0.75))) < 1e-9);
  for (int order = 1; order <= 7; ++order) {
    double power = 1;
    const Poles<> filter = bessel(order, 40);
    for (const auto pole : filter.poles())
      power *= std::norm(pole) / std::norm(pole - std::complex(0.0, 80 * std::numbers::pi));
    CHECK_THAT(power, WithinAbs(0.5, 1e-9));
  }
}

TEST_CASE("Correlated noise has the sd that it is given, at any order", "[sums][shapes]") {
  for (int order = 1; order <= 7; ++order) {
    const detail::StateSpace system(bessel(order, 0.37));
    CHECK_THAT(detail::stationary_gain(system.poles()),
               WithinRel(std::sqrt(system.covariance(system.settling_time()).diagonal[0]), 1e-8));
  }
}

TEST_CASE("A wander through a response is dense algebra's", "[sums][shapes]") {
  // With one pole at −r, a unit step's response is 1 − e^{−rt}.
  const double rate = 1.7;
  const VectorXd times = uneven_times(25, 0.3);
  const Signal signal = Process{Gaussian{2.5}} + response(Poles{-rate});
  const VectorXd values = simulate(signal, times, GaussianNoise{0.4}, 3).value;
  const MatrixXd covariance = MatrixXd::NullaryExpr(25, 25, [&](Index i, Index j) {
    const double a = std::min(times[i], times[j]) - times[0];
    const double b = std::max(times[i], times[j]) - times[0];
    const auto decay = [rate](double t) { return std::exp(-rate * t); };
    return 6.25 * (a - (1 - decay(a)) / rate - (decay(b - a) - decay(b)) / rate +
                   (decay(b - a) - decay(a + b)) / (2 * rate));
  });
  const DenseSum dense({{covariance, MatrixXd::Ones(25, 1)}}, 0.16 * MatrixXd::Identity(25, 25),
                       values);
  const auto posterior = mmse(signal, Observations{times, values}, GaussianNoise{0.4});
  CHECK(largest_gap(posterior.mean, dense.of(-1).mean) < 1e-8);
  CHECK(largest_gap(posterior.sd, dense.of(-1).variance.cwiseSqrt()) < 1e-8);
  CHECK_THAT(posterior.log_likelihood, WithinAbs(dense.log_likelihood, 1e-8));
}

TEST_CASE("Noise with modes is the sum over every assignment", "[sums][shapes]") {
  const VectorXd times = 0.4 * even_times(8);
  const VectorXd values = (VectorXd(8) << 1.2, 4.1, 0.7, 1.9, 5.5, 4.4, 1.1, 2.9).finished();
  const MatrixXd covariance =
      MatrixXd::NullaryExpr(8, 8, [&](Index i, Index j) { return 0.09 * times[std::min(i, j)]; });
  double total = 0;
  VectorXd mean = VectorXd::Zero(8);
  for (unsigned modes = 0; modes < 256; ++modes) {
    const VectorXd is_slow =
        VectorXd::NullaryExpr(8, [&](Index i) { return double(modes >> unsigned(i) & 1U); });
    const DenseSum dense({{covariance, MatrixXd::Ones(8, 1)}},
                         (0.25 * (1 + 1.25 * is_slow.array())).matrix().asDiagonal(),
                         values - 3 * is_slow);
    const double weight = std::exp(dense.log_likelihood) * std::pow(0.3, is_slow.sum()) *
                          std::pow(0.7, 8 - is_slow.sum());
    total += weight, mean += weight * dense.of(-1).mean;
  }
  const auto posterior =
      mmse(Process{Gaussian{0.3}}, Observations{times, values}, ModalNoise{0.5, {{0.3, 6, 1.5}}});
  CHECK(largest_gap(posterior.mean, mean / total) < 0.01);
  CHECK_THAT(posterior.log_likelihood, WithinAbs(std::log(total), 0.01));
}

TEST_CASE("A model that multiplies is that of the logarithm, less its season", "[sums][shapes]") {
  const VectorXd times = 0.5 * even_times(40);
  const Season pattern{
      .period = 2, .pattern = {0.3, -0.1, 0, -0.2}, .sds = {0.01, 0.02, 0.03, 0.04}, .origin = 0.5};
  const Process wander{Gaussian{0.1}};
  const Multiplying noise{GaussianNoise{0.05}};
  const VectorXd values = 70 * simulate(wander + pattern, times, noise, 2).value;
  const VectorXd known =
      VectorXd::NullaryExpr(40, [&](Index i) { return pattern.pattern[(i + 3) % 4]; });
  const auto inner = mmse(
      wander, Observations{times, (values.array().log().matrix() - known).eval()}, noise.noise);
  const auto posterior =
      mmse(wander + pattern, Observations{times, values}, noise, {.quantiles = {0.5}});
  for (Index i = 0; i < 40; ++i) {
    const double variance = std::pow(inner.sd[i], 2) + std::pow(pattern.sds[(i + 3) % 4], 2);
    CHECK_THAT(posterior.mean[i],
               WithinRel(std::exp(inner.mean[i] + known[i] + variance / 2), 1e-6));
    CHECK_THAT(posterior.quantiles(i, 0), WithinRel(std::exp(inner.mean[i] + known[i]), 1e-6));
  }
  CHECK(largest_gap(posterior.parts.col(1), known) < 1e-12);
  CHECK_THAT(posterior.log_likelihood,
             WithinAbs(inner.log_likelihood - values.array().log().sum(), 1e-8));
  Filter live(wander + pattern, noise, {.lag = 40});
  for (Index i = 0; i < 40; ++i) live.push(times[i], values[i]);
  CHECK_THAT(live.flush()[7].mean, WithinRel(posterior.mean[7], 1e-6));
  CHECK_THROWS_WITH(mmse(wander, std::vector{1.0, -2.0}, noise), mentions("above 0"));
  CHECK_THROWS_WITH(mmse(wander + season(2), values, noise), mentions("fit it first"));
}

TEST_CASE("A strong pattern is fitted as least squares would", "[sums][shapes]") {
  const Season truth{.period = 2.1, .pattern = {30, -12, 7, 0, -25, 19, -19}};
  const VectorXd times = 0.3 * even_times(280);
  const Process wander{Gaussian{0.2}};
  const VectorXd values = simulate(wander + truth, times, GaussianNoise{0.8}, 5).value;
  const auto fitted = fit(wander + season(2.1), Observations{times, values}, GaussianNoise{0.8},
                          {.fixed = {"sigma", "noise"}});
  const MatrixXd covariance = MatrixXd::NullaryExpr(
      280, 280, [&](Index i, Index j) { return 0.04 * times[std::min(i, j)]; });
  const MatrixXd phases =
      MatrixXd::NullaryExpr(280, 7, [](Index i, Index j) { return double(i % 7 == j); });
  const DenseSum dense({{covariance, phases}}, 0.64 * MatrixXd::Identity(280, 280), values);
  const Season& found = std::get<1>(fitted.signal.parts);
  for (Index j = 0; j < 7; ++j) {
    CHECK_THAT(found.pattern[j],
               WithinAbs(dense.coefficients[j] - dense.coefficients.mean(), 0.01));
    CHECK_THAT(found.sds[j], WithinRel(0.8 * std::sqrt(6.0 / 280), 0.05));
  }
}

TEST_CASE("A season follows the local clock and the months", "[sums][shapes]") {
  Season month = season(30.436875, {.day = 1});
  for (int day = 1; day <= 31; ++day) month.pattern.push_back(day);
  const auto at = [](const Season& one, double time) {
    return detail::Phase(one, time).of(one.pattern);
  };
  CHECK(at(month, 19754) == 1);  // 2024-02-01
  CHECK(at(month, 19768) == 15);
  CHECK(at(month, 19782) == 31);  // the last of that February
  const Season day{.period = 24, .pattern = {0, 1, 2, 3}, .calendar = {24, {{0, 0}, {100, 6}}}};
  CHECK(at(day, 78) == 1);
  CHECK(at(day, 102) == 2);
}

TEST_CASE("Modes and a response are fitted from a guess", "[sums][shapes]") {
  const Process wander{Gaussian{0.5}};
  const VectorXd times = 0.2 * even_times(600);
  const VectorXd values = simulate(wander, times, ModalNoise{2, {{0.3, 7}}}, 8).value;
  const ModalNoise noise =
      fit(wander, Observations{times, values}, ModalNoise{3, {{0.2, 4}}}).noise;
  CHECK_THAT(noise.sd(), WithinRel(2.0, 0.1));
  CHECK_THAT(noise.modes()[0].share, WithinAbs(0.3, 0.05));
  CHECK_THAT(noise.modes()[0].shift * noise.sd(), WithinAbs(14, 0.5));
  const VectorXd longer = 0.2 * even_times(4000);
  const VectorXd slow =
      simulate(wander + response(Poles{-2.0}), longer, GaussianNoise{0.01}, 8).value;
  const auto fitted = fit(wander + response(Poles{-0.7}), Observations{longer, slow},
                          GaussianNoise{}, {.poles = true});
  CHECK_THAT(std::get<1>(fitted.signal.parts).poles[0].real(), WithinRel(-2.0, 0.2));
}

TEST_CASE("Held and wrapped values are read back", "[sums][shapes]") {
  const Observations written{std::vector{3.0, 1.0, 2.0, 4.0, 5.0},
                             std::vector{4.0, 358.0, 358.0, 181.0, 359.0}};
  const Observations read = readings(written, {.is_held = true, .modulus = 360});
  CHECK(read.values()[0] == 364);
  CHECK(std::isnan(read.values()[2]));
  CHECK(read.values()[4] == 359);  // the outlier before it did not take it round
}

TEST_CASE("A pattern's estimate settles beside any background", "[sums][shapes]") {
  const auto largest_miss = [](const auto& background, double period) {
    const auto wave = [&](double time) {
      return 3 * std::sin(2 * std::numbers::pi * time / period);
    };
    const VectorXd times = even_times(400);
    const VectorXd values =
        simulate(background, times, GaussianNoise{0.5}, 64).value + times.unaryExpr(wave);
    detail::SumModel model = detail::sum_model(background + drift(), GaussianNoise{0.5});
    const detail::Samples samples = detail::samples_for(model, times, values);
    model.seasons.push_back({model.parts++, detail::with_first_pattern(season(period), samples)});
    const Season learnt = detail::learn_seasons(model, samples)[0].season;
    const VectorXd misses = times.unaryExpr(
        [&](double time) { return detail::Phase(learnt, time).of(learnt.pattern) - wave(time); });
    return misses.cwiseAbs().maxCoeff();
  };
  // A law that never rests, but seldom moves far.
  CHECK(largest_miss(Process{VarianceGamma{0.01, 2}}, 20) < 1);
  // The seventh harmonic is all but a constant at the samples.
  CHECK(largest_miss(Process{Gaussian{1e-3}, Derivative<2>{}}, 3.50004) < 1);
}
