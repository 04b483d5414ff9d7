// Shows that the headers link from two translation units, and that the FFT does.
#include <saltus/saltus.hpp>

double density_from_exponent(double x) {
  struct Own {
    static double exponent(double omega) { return -std::log1p(omega * omega); }
  };
  return saltus::Increment(Own{}, 1).density(x);
}
