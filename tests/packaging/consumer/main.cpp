// A program outside the checkout: denoises the Nile series, which arrives on standard input.
#include <cmath>
#include <iostream>
#include <string>
#include <vector>

#include <saltus/saltus.hpp>

double density_from_exponent(double x);

int main() try {
  std::vector<double> flow;
  std::string line;
  for (std::getline(std::cin, line); std::getline(std::cin, line);)
    flow.push_back(std::stod(line.substr(5)));
  const saltus::Process steps{saltus::CompoundPoisson{0.01645, saltus::GaussianJumps{202.8}}};
  const auto posterior = saltus::mmse(steps, flow, saltus::GaussianNoise{128.3}, {.jumps = true});
  std::cout << "jump into 1899: " << posterior.jump[28] << '\n';
  const bool right = std::abs(posterior.jump[28] - 0.766) < 1e-3 &&
                     std::abs(density_from_exponent(2) - std::exp(-2) / 2) < 1e-10;
  return right ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
