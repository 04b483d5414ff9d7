#include "gallery/picture.hpp"

// Each step is one jump, seen through a response that overshoots and settles.
void gallery::gradual() {
  const saltus::Poles valve{std::complex{-0.12, 0.25}, std::complex{-0.12, -0.25}};
  const saltus::Signal signal =
      saltus::Process{saltus::CompoundPoisson{0.012, saltus::GaussianJumps{10}}} +
      saltus::response(valve);
  const saltus::GaussianNoise noise{1};
  const saltus::Simulation path = saltus::simulate(signal, saltus::even_times(400), noise, 3);
  picture("gradual", "Steps that take time", path,
          saltus::mmse(signal, path.value, noise, with_band));
}
