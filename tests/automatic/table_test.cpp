#include <saltus/automatic/detail/main_part.hpp>

#include "support/common.hpp"

namespace {

Model with_wander(std::vector<PartModel> parts = {}) {
  return {.law = {.kind = LawKind::gaussian, .sigma = 0.4},
          .noise = {NoiseKind::gaussian, 1.7},
          .parts = std::move(parts),
          .choose_parts = false};
}

}  // namespace

TEST_CASE("Each part of the table is its typed policy", "[automatic][table]") {
  const VectorXd times = uneven_times(60, 0.3);
  const Process wander{Gaussian{0.4}};
  const GaussianNoise noise{1.7};
  const Observations data{times, simulate(wander + drift(2), times, noise, 61).value};
  std::vector<PartKind> seen;
  const auto check = [&](const PartModel& part, const std::string& name, const auto& signal,
                         const auto& errors) {
    CAPTURE(name);
    CHECK(name_of(part.kind) == name);
    CHECK_THAT(mmse(with_wander({part}), data).log_likelihood,
               WithinAbs(mmse(signal, data, errors).log_likelihood, 1e-8));
    seen.push_back(part.kind);
  };
  const auto process = [&](const auto& law, const Poles<>& poles) {
    return wander + Process{law, poles};
  };
  const CompoundPoisson jumps{0.2, GaussianJumps{5}};
  check({PartKind::steps, 0.2, 5}, "steps", process(jumps, Poles<>{0.0}), noise);
  check({PartKind::kinks, 0.2, 5}, "kinks", process(jumps, Poles<>{0, 0}), noise);
  check({.kind = PartKind::decay, .rate = 0.2, .sigma = 5, .poles = {-0.5}}, "decay",
        process(jumps, Poles<>{-0.5}), noise);
  check({PartKind::drift}, "drift", wander + drift(), noise);
  check({.kind = PartKind::wander, .sigma = 3}, "wander", process(Gaussian{3}, Poles<>{0.0}),
        noise);
  check({.kind = PartKind::curve, .sigma = 3}, "curve", process(Gaussian{3}, Poles<>{0, 0}), noise);
  check({.kind = PartKind::cycle, .sigma = 0.1, .period = 4, .harmonics = {{1}, {2}}}, "cycle",
        wander + cycle(4, 2, 0.1), noise);
  // With one pole at −r, the sd is sigma / √(2r).
  check({.kind = PartKind::fluctuation, .sigma = 3, .poles = {-2.0}}, "fluctuation",
        process(Gaussian{6}, Poles<>{-2.0}), noise);
  check({.kind = PartKind::red, .sigma = 3, .poles = {-2.0}}, "red", wander,
        CorrelatedNoise{Poles{-2.0}, 3, noise});
  const VectorXd load = times.array().sin();
  check({.kind = PartKind::regressor, .values = load}, "regressor", wander + regressor(load),
        noise);
  check({.kind = PartKind::season, .period = 2, .pattern = {1, -3, 2}}, "season",
        wander + Season{2, {1, -3, 2}}, noise);
  check({.kind = PartKind::response, .poles = {-2.0}}, "response", wander + response(Poles{-2.0}),
        noise);
  check({.kind = PartKind::filter, .sigma = 3, .poles = {-2.0}}, "filter",
        wander + response(Poles{-2.0}), CorrelatedNoise{Poles{-2.0}, 3, noise});
  const VectorXd decay = (-0.4 * (times.array() - times[0])).exp();
  check({.kind = PartKind::transient, .poles = {-0.4}}, "transient", wander + regressor(decay),
        noise);
  check({.kind = PartKind::coefficient, .rate = 0.2, .sigma = 5, .values = load}, "coefficient",
        wander + Regressor{load, 0, 0.2, 5}, noise);
  const VectorXd on = (times.array() >= 9).cast<double>();
  const VectorXd since = (times.array() - 9).max(0);
  check({.kind = PartKind::intervention, .since = 9}, "intervention",
        wander + regressor(on) + regressor(since), noise);
  CHECK(seen == detail::PartTable::kinds());
}

TEST_CASE("Each law of the table is its typed policy", "[automatic][table]") {
  const auto check = [](LawKind kind, JumpKind jumps, const auto& typed) {
    const LawModel law{kind, jumps, 1.5, 0.3, 1.2, 2.5, 0.7};
    const auto exponent = [](const auto& policy) {
      return std::complex<double>(policy.exponent(0.9));
    };
    CHECK(detail::visit_policy(law, exponent) == exponent(typed));
  };
  check(LawKind::gaussian, {}, Gaussian{1.5});
  check(LawKind::stable, {}, Stable{1.2, 2.5});
  check(LawKind::cauchy, {}, Cauchy{2.5});
  check(LawKind::variance_gamma, {}, VarianceGamma{0.7, 2.5});
  check(LawKind::laplace, {}, VarianceGamma{0.7, 2.5});
  check(LawKind::poisson, JumpKind::gaussian, CompoundPoisson{0.3, GaussianJumps{1.5}});
  check(LawKind::poisson, JumpKind::laplace, CompoundPoisson{0.3, LaplaceJumps{2.5}});
  check(LawKind::poisson, JumpKind::up, CompoundPoisson{0.3, ExponentialJumps{2.5}});
  check(LawKind::poisson, JumpKind::down, Mirrored{CompoundPoisson{0.3, ExponentialJumps{2.5}}});
  check(LawKind::poisson, JumpKind::sized, CompoundPoisson{0.3, SizedJumps{2.5, 1.5}});
}

TEST_CASE("A kind that is not in the table is refused", "[automatic][table]") {
  Model model = with_wander();
  model.law.kind = LawKind(77);
  CHECK_THROWS_WITH(mmse(model, std::vector{1.0, 2.0}), mentions("kind 77"));
  CHECK_THROWS_WITH(mmse(with_wander({{PartKind(78)}}), std::vector{1.0, 2.0}),
                    mentions("kind 78"));
}

TEST_CASE("The best linear model has the law's variance", "[automatic][table]") {
  Model model = with_wander();
  model.law = {
      .kind = LawKind::poisson, .jumps = JumpKind::sized, .sigma = 3, .rate = 0.25, .scale = 4};
  CHECK_THAT(detail::linear_equivalent(model).value().law.sigma.value(), WithinRel(2.5, 1e-12));
  model.law = {.kind = LawKind::cauchy, .scale = 4};
  CHECK_FALSE(detail::linear_equivalent(model));
}
