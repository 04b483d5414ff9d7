#include "support/common.hpp"

namespace {

/// White noise, in units of its own for each channel.
Eigen::MatrixXd noisy_channels(const Eigen::MatrixXd& signal, std::uint64_t seed) {
  Eigen::MatrixXd values = signal;
  for (Index k = 0; k < values.cols(); ++k) {
    values.col(k) += simulate(drift(), even_times(values.rows()), GaussianNoise{}, seed + k).value;
    values.col(k) *= std::pow(10, k % 5 - 2);
  }
  return values;
}

}  // namespace

TEST_CASE("A step that is faint in each channel is plain in all", "[automatic][channels]") {
  Eigen::MatrixXd signal = Eigen::MatrixXd::Zero(400, 16);
  for (Index k = 0; k < 16; ++k)
    signal.col(k).segment(150, 80).setConstant(k % 2 == 0 ? 0.6 : -0.6);
  const Eigen::MatrixXd values = noisy_channels(signal, 100);
  const VectorXd times = even_times(400, 0.25);
  const JointDenoised joint = denoise(times, values);
  REQUIRE(joint.events.size() == 2);
  CHECK_THAT(joint.events[0].time, WithinAbs(times[150], 1));
  CHECK_THAT(joint.events[1].time, WithinAbs(times[230], 1));
  double together = 0;
  double alone = 0;
  for (Index k = 0; k < 16; ++k) {
    const double unit = std::pow(10, k % 5 - 2);
    together += (joint.channels[k].mean / unit - signal.col(k)).squaredNorm();
    alone += (denoise(VectorXd(values.col(k))).mean / unit - signal.col(k)).squaredNorm();
  }
  CHECK(together < 0.5 * alone);
  const JointDenoised threaded = denoise(times, values, {.posterior = {.threads = 2}});
  CHECK(threaded.channels[3].mean == joint.channels[3].mean);
}

TEST_CASE("Common noise is taken out, and the movers are named", "[automatic][channels]") {
  Eigen::MatrixXd signal = Eigen::MatrixXd::Zero(600, 8);
  signal.col(1).tail(350).setConstant(2), signal.col(6).tail(350).setConstant(-2);
  signal.colwise() += simulate(drift(), even_times(600), GaussianNoise{3}, 7).value;
  const JointDenoised joint = denoise(noisy_channels(signal, 200));
  REQUIRE(joint.events.size() == 1);
  const std::vector<ChannelMove>& moves = joint.events[0].moves;
  REQUIRE(moves.size() == 2);
  CHECK((moves[0].channel == 1 && moves[1].channel == 6));
  CHECK_THAT(moves[0].size, WithinRel(0.2, 0.2));
  CHECK_THAT(moves[1].size, WithinRel(-0.2, 0.2));
  REQUIRE(joint.model.loadings.cols() == 1);
  CHECK_THAT(joint.model.loadings(2, 0), WithinRel(3.0, 0.15));
}

TEST_CASE("Empty, constant and copied channels tell nothing", "[automatic][channels]") {
  Eigen::MatrixXd signal = Eigen::MatrixXd::Zero(300, 2);
  signal.bottomRows(120).setConstant(1);
  const Eigen::MatrixXd two = noisy_channels(signal, 300);
  Eigen::MatrixXd five(300, 5);
  five << two, VectorXd::Constant(300, missing), VectorXd::Constant(300, 7),
      32 - 1.8 * two.col(0).array();
  const JointDenoised joint = denoise(five);
  const JointDenoised plain = denoise(two);
  CHECK(joint.notes.size() == 3);
  CHECK(largest_gap(joint.channels[0].mean, plain.channels[0].mean) < 1e-12);
  CHECK(joint.channels[2].mean.array().isNaN().all());
  CHECK_THAT(joint.channels[3].mean[9], WithinAbs(7, 1e-6));
  // By chance this noise has a dip of 4.2 sds in rows 9 to 23. Enumeration under the true model
  // gives a shared event there a probability of over 0.8.
  REQUIRE(std::ranges::count_if(joint.events, [](const Event& one) { return one.time > 30; }) == 1);
  REQUIRE((!plain.events.empty() && joint.events.size() == plain.events.size()));
  CHECK(joint.events.back().time == 180);
  for (std::size_t e = 0; e < plain.events.size(); ++e) {
    CHECK(joint.events[e].time == plain.events[e].time);
    CHECK_THAT(joint.events[e].probability, WithinAbs(plain.events[e].probability, 1e-9));
  }
  CHECK_THROWS_WITH(denoise(even_times(10), two), mentions("10"));
}

TEST_CASE("Channels with one shared step seldom list another", "[automatic][channels]") {
  Eigen::MatrixXd signal = Eigen::MatrixXd::Zero(300, 2);
  signal.bottomRows(120).setConstant(1);
  std::size_t others = 0;
  for (std::uint64_t seed = 300; seed < 340; seed += 2) {
    const std::vector<JointEvent> events = denoise(noisy_channels(signal, seed)).events;
    REQUIRE(std::ranges::count_if(
                events, [](const Event& one) { return std::abs(one.time - 180) <= 15; }) == 1);
    others += events.size() - 1;
  }
  CHECK(others <= 2);
}
