#include "support/automatic.hpp"

TEST_CASE("The search gives one answer on any number of threads", "[automatic][threads]") {
  VectorXd values = white_noise(60, 0.3, 21) + even_times(60, 0.05);
  values.tail(25).array() += 2;
  const Denoised alone = denoise(values, {.posterior = {.threads = 1}});
  int reports = 0;
  const Denoised together = denoise(
      values,
      {.posterior = {.threads = 3}, .progress = [&](const std::string&, double) { ++reports; }});
  CHECK((together.mean == alone.mean && together.sd == alone.sd));
  CHECK(times_of(together.events) == std::vector{35.0});
  CHECK(reports > 0);
}

TEST_CASE("Channels give one answer on any number of threads", "[automatic][channels][threads]") {
  MatrixXd values(110, 4);
  for (Index k = 0; k < 4; ++k) values.col(k) = white_noise(110, 0.3, 22 + k);
  values.colwise() += white_noise(110, 0.5, 26);
  values.bottomLeftCorner(40, 2).array() += 2;
  const JointDenoised alone = denoise(values, {.posterior = {.threads = 1}});
  const JointDenoised together = denoise(values, {.posterior = {.threads = 3}});
  CHECK(together.model.loadings.cols() == 1);
  for (Index k = 0; k < 4; ++k) CHECK(together.channels[k].mean == alone.channels[k].mean);
  CHECK(times_of(together.channels[0].events) == std::vector{70.0});
}
