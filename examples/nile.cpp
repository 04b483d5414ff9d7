// Fits rare steps to the numbers on standard input, and reports the likeliest jump.
#include <cstdio>
#include <iostream>
#include <iterator>
#include <vector>

#include <saltus/saltus.hpp>

int main() {
  const std::vector<double> flow(std::istream_iterator<double>(std::cin), {});
  const auto model = saltus::fit(saltus::Process{saltus::CompoundPoisson{}}, flow);
  const auto posterior = saltus::mmse(model.process, flow, model.noise, {.jumps = true});
  Eigen::Index i = 0;
  const double probability = posterior.jump.maxCoeff(&i);
  std::printf("jump into %td with probability %.2f: from %.0f ± %.0f to %.0f ± %.0f\n", 1871 + i,
              probability, posterior.mean[i - 5], posterior.sd[i - 5], posterior.mean[i + 5],
              posterior.sd[i + 5]);
}
