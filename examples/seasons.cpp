#include "gallery/picture.hpp"

// Five weeks of opening hours, with two steps. The pattern is fitted from its period alone.
void gallery::seasons() {
  saltus::Season week = saltus::season(168);
  for (int hour = 0; hour < 168; ++hour)
    week.pattern.push_back(hour / 24 < 5 && hour % 24 >= 8 && hour % 24 < 18 ? 12 : 0);
  const saltus::Process steps{saltus::CompoundPoisson{0.002, saltus::SizedJumps{6, 1}}};
  const saltus::Simulation path =
      saltus::simulate(steps + week, saltus::even_times(840), saltus::GaussianNoise{1.5}, 1);
  const auto fitted =
      saltus::fit(saltus::Process{saltus::CompoundPoisson{}} + saltus::season(168), path.value);
  picture("seasons", "Steps beneath a weekly pattern", path,
          saltus::mmse(fitted.signal, path.value, fitted.noise, with_band));
}
