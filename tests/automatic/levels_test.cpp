#include <saltus/automatic/read/end_to_end.hpp>
#include <saltus/detail/kalman/given_jumps.hpp>
#include <saltus/estimators/levels.hpp>

#include "support/automatic.hpp"

namespace {

const Levels gate{{-30, -24}, {{0, 0.08}, {0.2, 0}}};

Model with_levels(int count = 0, bool choose_parts = true) {
  return {.choose_parts = choose_parts, .levels = Levels{.count = count}};
}

double share_right(const Denoised& result, const Simulation& drawn) {
  return (result.state.array() == drawn.state.array()).cast<double>().mean();
}

}  // namespace

TEST_CASE("The levels' sds are honest, with dwells that are cut short or missed",
          "[automatic][levels]") {
  // Each trace holds about three dwells, and one in ten is briefer than a step.
  constexpr int runs = 40;
  Eigen::ArrayXXd scores(runs, 4);
  for (int run = 0; run < runs; ++run) {
    std::vector<Observations<>> traces;
    for (int k = 0; k < 30; ++k) {
      Simulation drawn = simulate(gate, even_times(30 + k, 0.5), GaussianNoise{2.5}, 100 * run + k);
      traces.emplace_back(std::move(drawn.time), std::move(drawn.value));
    }
    const std::vector<LevelEstimate> levels = fit(with_levels(2, false), traces).levels;
    scores.row(run) << (levels[0].value + 30) / levels[0].sd, (levels[1].value + 24) / levels[1].sd,
        (levels[0].rates[1] - 0.08) / levels[0].rate_sds[1],
        (levels[1].mean_dwell - 5) / levels[1].mean_dwell_sd;
  }
  for (const auto& own : scores.colwise()) {
    CHECK_THAT(own.mean(), WithinAbs(0, 0.55));
    CHECK_THAT(std::sqrt(own.square().mean()), WithinAbs(1, 0.35));
  }
}

TEST_CASE("Levels are counted on a wander with hum", "[automatic][levels][long]") {
  const Levels levels{{0, 7, 12}, {{0, 0.03, 0.02}, {0.04, 0, 0.02}, {0.03, 0.03, 0}}};
  const Simulation drawn = simulate(levels + Process(Gaussian{0.1}) + Cycle{37, {{1, 4, 0}}},
                                    even_times(3000, 0.5), GaussianNoise{1.5}, 2);
  const Denoised result =
      denoise(Observations(drawn.time, drawn.value), {.model = with_levels(), .segments = true});
  REQUIRE(result.fit.levels.size() == 3);
  CHECK(share_right(result, drawn) > 0.98);
  CHECK_THAT(result.fit.levels[2].value - result.fit.levels[0].value, WithinAbs(12, 0.4));
  CHECK(share_in_band(result, drawn.truth) > 0.9);
  Index row = 0;
  for (const Segment& dwell : result.segments) {
    CHECK((result.state.segment(row, dwell.samples).array() == dwell.state).all());
    row += dwell.samples;
  }
  CHECK(row == 3000);
}

TEST_CASE("Levels are found through a filter that was not named", "[automatic][levels][long]") {
  const auto filter = bessel(4, 0.2);
  const Simulation drawn =
      simulate(Levels{{0, 8}, {{0, 0.03}, {0.05, 0}}} + response(filter), even_times(4000, 0.5),
               CorrelatedNoise(filter, 2, GaussianNoise{0.1}), 3);
  const Denoised result = denoise(Observations(drawn.time, drawn.value), {.model = with_levels()});
  REQUIRE(result.fit.levels.size() == 2);
  CHECK(part_of(result.model, PartKind::filter) != nullptr);
  CHECK(share_right(result, drawn) > 0.97);
}

TEST_CASE("Each level has its own noise, and a briefest dwell", "[automatic][levels]") {
  const Levels levels{{0, 3}, {{0, 0.01}, {0.02, 0}}, {1, 2}};
  const Simulation drawn = simulate(levels, even_times(4000, 0.5), GaussianNoise{1}, 4);
  const ModelFit fitted = fit(with_levels(0, false), Observations(drawn.time, drawn.value));
  REQUIRE(fitted.levels.size() == 2);
  CHECK_THAT(fitted.levels[0].noise, WithinAbs(1, 0.05));
  CHECK_THAT(fitted.levels[1].noise, WithinAbs(2, 0.15));
  // Going and coming cost about 10 nats, and a sample at the upper level gains 4.5 − log 2.
  CHECK_THAT(fitted.levels[1].briefest_dwell, WithinAbs(1.25, 0.25));
}

TEST_CASE("Levels that the data cannot hold are refused, or warned of", "[automatic][levels]") {
  const VectorXd noise = white_noise(300, 2, 5);
  CHECK_THROWS_WITH(fit(with_levels(17), noise), mentions("from 1 to 16"));
  CHECK_THROWS_WITH(fit(with_levels(3), noise.head(5).eval()), mentions("5 values"));
  CHECK(any_holds(fit(with_levels(3, false), noise).warnings, "do not show 3 distinct levels"));
  CHECK(any_holds(fit(with_levels(0, false), noise).warnings, "no second level"));
  CHECK_THROWS_WITH(sample_paths(fit(with_levels(1, false), noise).model, noise),
                    mentions("levels"));
}

TEST_CASE("Steps that recur get a note, and others do not", "[automatic][levels]") {
  const VectorXd noise = white_noise(600, 0.5, 6);
  CHECK(has_note(
      denoise((noise + tabulated(600, [](Index i) { return 4 * (i * i / 12000 % 3); })).eval()),
      "3 recurring levels"));
  CHECK_FALSE(has_note(
      denoise((noise + tabulated(600, [](Index i) { return 4 * (i * i / 12000); })).eval()),
      "recurring"));
}

TEST_CASE("Traces laid end to end have the sum of their likelihoods", "[automatic][one model]") {
  // Under a stationary start no prior depends on the data's scale.
  const Process process(Gaussian{3}, Poles{-0.4});
  const auto model = detail::sum_model(process, GaussianNoise{0.7});
  std::vector<Observations<>> traces;
  double sum = 0;
  for (const int count : {7, 1, 20}) {
    const Simulation drawn = simulate(process, even_times(count, 0.5), GaussianNoise{0.7}, count);
    traces.emplace_back((drawn.time.array() + count).eval(), VectorXd(drawn.value));
    sum += mmse(process, traces.back(), GaussianNoise{0.7}).log_likelihood;
  }
  const detail::EndToEnd all({}, traces);
  detail::Samples samples(all.times, all.values, {});
  samples.set_begins(all.begins);
  CHECK_THAT(detail::flat_log_likelihood(model, samples), WithinAbs(sum, 1e-8));
  CHECK_THAT(detail::SumLikelihood(samples, detail::Effort::for_search()).value(model),
             WithinAbs(sum, 1e-8));
  CHECK_THAT(detail::GivenJumps(samples, false).log_likelihoods({model}, {})[0],
             WithinAbs(sum, 1e-8));
}

TEST_CASE("One model serves short traces with baselines of their own", "[automatic][one model]") {
  std::vector<VectorXd> traces;
  traces.reserve(30);
  for (int k = 0; k < 30; ++k)
    traces.emplace_back(white_noise(60 + k, 0.5, k) + tabulated(60 + k, [&](Index i) {
                          return 40 * (k % 7) - 2 * int(i >= 15 + k);
                        }));
  traces[4].setConstant(std::nan(""));
  const std::vector<Denoised> results = denoise(traces, {.one_model = true});
  CHECK_FALSE(results[4].failure.empty());
  const Model& model = results[0].model;
  CHECK_THAT(model.law.scale.value(), WithinAbs(2, 0.15));
  CHECK_THAT(model.law.rate.value(), WithinAbs(1.0 / 74, 0.002));
  CHECK(model.law.upward < 0.1);
  CHECK_THAT(model.noise.sd.value(), WithinAbs(0.5, 0.03));
  for (int k = 0; k < 30; ++k) {
    if (k == 4) continue;
    REQUIRE(results[k].events.size() == 1);
    CHECK_THAT(results[k].events[0].time, WithinAbs(15 + k, 2));
    CHECK_THAT(results[k].mean[0], WithinAbs(40 * (k % 7), 0.4));
  }
}
