#include "gallery/picture.hpp"

// Photon counts: the signal is the logarithm of their rate, and the estimate is the rate.
void gallery::counting() {
  const saltus::Process log_rate{saltus::CompoundPoisson{0.012, saltus::GaussianJumps{1.2}}};
  const saltus::Simulation path =
      saltus::simulate(log_rate, saltus::even_times(400), saltus::Counts{}, 1);
  picture("counting", "The rate of Poisson counts", path,
          saltus::mmse(log_rate, path.value, saltus::Counts{}, with_band));
}
