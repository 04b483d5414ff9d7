#include "gallery/picture.hpp"

// Two poles at 0: the slope jumps.
void gallery::kinks() {
  const saltus::Process process{saltus::CompoundPoisson{0.015, saltus::GaussianJumps{0.3}},
                                saltus::Derivative<2>{}};
  const saltus::GaussianNoise noise{2};
  const saltus::Simulation path = saltus::simulate(process, saltus::even_times(400), noise, 5);
  picture("kinks", "A trend with kinks", path, saltus::mmse(process, path.value, noise, with_band));
}
