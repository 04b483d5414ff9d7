#include "gallery/picture.hpp"

// Jumps that only go up: each spike's fluorescence rises in 50 ms and decays in 0.7 s, on a
// baseline that wanders.
void gallery::calcium() {
  const saltus::Process spikes{saltus::CompoundPoisson{0.4, saltus::GammaJumps{5, 4}},
                               saltus::Poles{-20.0, -1.4}};
  const auto signal = spikes + saltus::Process{saltus::Gaussian{0.04}};
  const saltus::GaussianNoise noise{0.2};
  const saltus::Simulation path =
      saltus::simulate(signal, saltus::even_times(600, 1.0 / 30), noise, 4);
  picture("calcium", "Calcium transients", path,
          saltus::mmse(signal, saltus::Observations{path.time, path.value}, noise, with_band));
}
