#include <saltus/automatic/watcher.hpp>

#include <numeric>

#include "support/automatic.hpp"

namespace {

/// At times of 50 + 0.5 i.
std::vector<Alert> alerts_of(Watcher& watcher, const VectorXd& values, Index first = 0) {
  std::vector<Alert> alerts;
  for (Index i = first; i < values.size(); ++i) {
    if (const auto alert = watcher.push(50 + 0.5 * double(i), values[i])) alerts.push_back(*alert);
  }
  return alerts;
}

std::vector<Alert> alerts_of(const VectorXd& values, const WatchOptions& options = {}) {
  Watcher watcher(options);
  return alerts_of(watcher, values);
}

/// From 200 by +12 at row 700, by −3 at 850 and by −12 at 1000, in noise of 0.5.
VectorXd three_steps() {
  return white_noise(1100, 0.5, 21) + tabulated(1100, [](Index i) {
           return 200 + 12 * int(i >= 700) - 3 * int(i >= 850) - 12 * int(i >= 1000);
         });
}

}  // namespace

TEST_CASE("A watcher alerts once for each step on a drift and a cycle",
          "[automatic][watcher][long]") {
  const VectorXd values = three_steps() + tabulated(1100, [](Index i) {
                            return 0.02 * double(i) + 3 * std::sin(double(i) / 2.7);
                          });
  const std::vector<Alert> alerts = alerts_of(values);
  REQUIRE(alerts.size() == 3);
  for (std::size_t k = 0; const double size : {12, -3, -12}) {
    const Alert& alert = alerts[k];
    CHECK(alert.time == 400 + 75.0 * double(k++));
    CHECK((alert.raised > alert.time && alert.raised <= alert.time + 1.5));
    CHECK(alert.kind == EventKind::step);
    CHECK_THAT(alert.size, WithinAbs(size, 3 * alert.size_sd));
    CHECK(alert.size_sd < 0.6);
  }
}

TEST_CASE("A watcher keeps to the sizes and the direction asked for", "[automatic][watcher]") {
  const VectorXd values = three_steps();
  const auto times = [&](const WatchOptions& options) {
    std::vector<double> found;
    for (const Alert& alert : alerts_of(values, options)) found.push_back(alert.time);
    return found;
  };
  CHECK(times({.least_size = 4}) == std::vector{400.0, 550.0});
  CHECK(times({.least_percent = 3}) == std::vector{400.0, 550.0});
  CHECK(times({.direction = Direction::down}) == std::vector{475.0, 550.0});
  CHECK_THAT(alerts_of(values).at(0).percent, WithinAbs(6, 0.6));
  CHECK_THROWS_WITH(Watcher({.false_alerts = 2}), mentions("false_alerts"));
}

TEST_CASE("False alerts are no more frequent than was asked", "[automatic][watcher][long]") {
  const VectorXd values = white_noise(30000, 3, 22);
  const std::size_t many = alerts_of(values, {.false_alerts = 300}).size();
  CHECK((many > 5 && many <= 100));
  CHECK(alerts_of(values).size() <= 3);
}

TEST_CASE("A running total's turn is found in a few samples", "[automatic][watcher]") {
  VectorXd total =
      white_noise(900, 0.2, 31) + tabulated(900, [](Index i) { return i < 800 ? 1 : 1.7; });
  std::partial_sum(total.begin(), total.end(), total.begin());
  const Alert last = alerts_of(total).back();
  CHECK(last.kind == EventKind::kink);
  CHECK((last.raised > 450 && last.raised <= 455));
  CHECK_THAT(last.size, WithinAbs(0.7 / 0.5, 3 * last.size_sd));
}

TEST_CASE("A change too small for an alert does not make a lone value one",
          "[automatic][watcher]") {
  for (const Index spike : {720, 740, 760}) {
    VectorXd values =
        white_noise(800, 0.5, 32) + tabulated(800, [](Index i) { return i < 680 ? 0 : 0.6; });
    values[spike] = 40;
    CHECK(alerts_of(values, {.least_size = 5}).empty());
  }
}

TEST_CASE("A history is learnt whole", "[automatic][watcher][long]") {
  // The latest 1,500 hours hold under nine weeks, whose weekend is faint.
  const Index count = 24 * 7 * 40;
  const VectorXd values = white_noise(count, 1, 33) + tabulated(count, [](Index i) {
                            return 0.15 * std::sin(2 * std::numbers::pi * double(i) / 168) +
                                   3 * std::sin(2 * std::numbers::pi * double(i) / 24);
                          });
  Watcher watcher;
  watcher.learn(values);
  CHECK(std::ranges::any_of(watcher.model()->parts, [](const PartModel& part) {
    return std::abs(part.period.value_or(0) - 168) < 2;
  }));
}

TEST_CASE("A ramp that starts is one kink, and a step that takes time is one step",
          "[automatic][watcher]") {
  const VectorXd noise = white_noise(1000, 0.5, 23);
  const std::vector<Alert> turned = alerts_of(
      noise + tabulated(1000, [](Index i) { return 0.05 * double(std::max<Index>(i - 700, 0)); }));
  REQUIRE(turned.size() == 1);
  CHECK_THAT(turned[0].time, WithinAbs(400, 10));
  CHECK(turned[0].size > 0);
  CHECK(alerts_of(noise +
                  tabulated(1000, [](Index i) { return 3 * std::clamp<Index>(i - 700, 0, 8); }))
            .size() == 1);
}

TEST_CASE("A watcher that is made from a state goes on alike", "[automatic][watcher][long]") {
  const VectorXd values =
      white_noise(14000, 2, 24) + tabulated(14000, [](Index i) { return 5 * (i / 333 % 3); });
  const std::vector<Alert> whole = alerts_of(values);
  CHECK(whole.size() >= 41);
  std::vector<Alert> pieced;
  Watcher watcher;
  for (const Index end : {10, 667, 668, 5001, 13000, 14000}) {
    watcher = Watcher({}, watcher.state());
    std::ranges::copy(alerts_of(watcher, values.head(end), watcher.state().seen),
                      std::back_inserter(pieced));
    CHECK(watcher.state().values.size() <= 3 * 4096UL);
  }
  CHECK(std::ranges::equal(whole, pieced, [](const Alert& one, const Alert& other) {
    return one.raised == other.raised && one.time == other.time && one.size == other.size;
  }));
}

TEST_CASE("A watcher starts from a model or from a history", "[automatic][watcher]") {
  const VectorXd values = three_steps();
  const VectorXd times = even_times(690, 0.5).array() + 50;
  const Observations past{times, values.head(690)};
  Watcher learnt;
  learnt.learn(past);
  CHECK(learnt.is_ready());
  CHECK(alerts_of(learnt, values, 690).size() == 3);
  // This model has never seen a step.
  Watcher given({.model = fit(Model{}, past).model});
  CHECK(alerts_of(given, values, 690).size() == 3);
}

TEST_CASE("No sample stops a watcher, and a lone wild one raises no alert",
          "[automatic][watcher]") {
  VectorXd values = three_steps();
  values[3] = values[640] = 1e30, values[400] = -9999, values[500] = INFINITY,
  values[600] = missing;
  values.segment(900, 40).setZero();
  Watcher watcher;
  std::vector<std::string> warnings;
  std::vector<double> rows;
  for (Index i = 0; i < values.size(); ++i) {
    const double time =
        i == 620 ? missing : double(i - 400 * Index(i == 660) + 500 * Index(i > 780));
    if (watcher.push(time, values[i])) rows.push_back(double(i));
    std::ranges::copy(watcher.warnings(), std::back_inserter(warnings));
  }
  REQUIRE(rows.size() == 5);
  for (std::size_t k = 0; const double row : {700, 850, 900, 940, 1000})
    CHECK_THAT(rows[k++], WithinAbs(row + 3.5, 3.5));  // a return may need only its first sample
  for (const char* words :
       {"lies far", "too large", "no finite time", "goes back", "a gap", "repeats"})
    CHECK(any_holds(warnings, words));
}

TEST_CASE("A watcher follows a stream with no noise, and counts", "[automatic][watcher]") {
  const std::vector<Alert> exact =
      alerts_of(tabulated(300, [](Index i) { return 7 + 2 * (i / 100); }));
  REQUIRE(exact.size() == 2);
  CHECK(exact[1].time == 150);
  CHECK_THAT(exact[1].size, WithinAbs(2, 1e-3));
  const std::vector<Alert> counted =
      alerts_of(poisson_counts(tabulated(900, [](Index i) { return i < 700 ? 2 : 9; }), 25));
  REQUIRE(counted.size() == 1);
  CHECK_THAT(counted[0].time, WithinAbs(400, 1));
  CHECK_THAT(counted[0].size, WithinAbs(7, 3 * counted[0].size_sd));
}

TEST_CASE("A step of a hundred million noise sds has its alert", "[automatic][watcher]") {
  const std::vector<Alert> alerts = alerts_of(
      white_noise(120, 0.01, 26) + tabulated(120, [](Index i) { return 1e6 * double(i >= 100); }));
  REQUIRE(alerts.size() == 1);
  CHECK(alerts[0].time == 100);
  CHECK_THAT(alerts[0].size, WithinAbs(1e6, 0.05));
}
