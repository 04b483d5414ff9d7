#include <cmath>

#include "gallery/picture.hpp"

namespace gallery {

// A motor that takes steps of about ±4: the exponent is all that a law needs.
struct Stepper {
  static double exponent(double omega) {
    return 0.025 * (std::cos(4 * omega) * std::exp(-0.045 * omega * omega) - 1);
  }
};

void own_law() {
  const saltus::Process process{Stepper{}};
  const saltus::GaussianNoise noise{2};
  const saltus::Simulation path = saltus::simulate(process, saltus::even_times(400), noise, 2);
  picture("own_law", "A user's own law: steps of about 4", path,
          saltus::mmse(process, path.value, noise, with_band));
}

}  // namespace gallery
