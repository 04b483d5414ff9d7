#include "gallery/picture.hpp"

// One real pole: each shock decays back to the level.
void gallery::shocks() {
  const saltus::Process process{saltus::CompoundPoisson{0.02, saltus::GaussianJumps{6}},
                                saltus::Poles{-0.08}, saltus::Start::stationary, 20};
  const saltus::GaussianNoise noise{1};
  const saltus::Simulation path = saltus::simulate(process, saltus::even_times(400), noise, 3);
  picture("shocks", "Shocks that decay", path, saltus::mmse(process, path.value, noise, with_band));
}
