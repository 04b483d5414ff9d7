#include <complex>

#include "gallery/picture.hpp"

// A conjugate pair of poles: each strike sets it ringing.
void gallery::oscillator() {
  const std::complex pole{-0.02, 0.3};
  const saltus::Process process{saltus::CompoundPoisson{0.008, saltus::GaussianJumps{2}},
                                saltus::Poles{pole, std::conj(pole)}};
  const saltus::GaussianNoise noise{1};
  const saltus::Simulation path = saltus::simulate(process, saltus::even_times(500), noise, 4);
  picture("oscillator", "A struck oscillator", path,
          saltus::mmse(process, path.value, noise, with_band));
}
