// The least program that needs the headers, Eigen and an FFT: Laplace's density from its exponent.
#include <cmath>
#include <iostream>

#include <saltus/laws/increment.hpp>

int main() try {
  struct Own {
    static double exponent(double omega) { return -std::log1p(omega * omega); }
  };
  return std::abs(saltus::Increment(Own{}, 1).density(2) - std::exp(-2) / 2) < 1e-10 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
