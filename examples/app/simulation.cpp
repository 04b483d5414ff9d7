#include "app/analysis.hpp"
#include "app/dispatch.hpp"
#include "io/numbers.hpp"

namespace app {

Drawing simulate(Model model, io::Index samples, double step, std::uint64_t seed) {
  const std::vector<Model> candidates = candidates_of(model);
  if (candidates.size() > 1)
    io::refuse("simulate needs a --law, since there are no data to choose one from");
  model = candidates[0];
  if (model.fit_poles)
    io::refuse("simulate needs the poles' values, since there are no data to fit them to");
  if (model.law == "stable" && !model.values.contains("alpha"))
    io::refuse("simulate needs --alpha for the stable law");
  const Eigen::VectorXd times = saltus::even_times(samples, step);
  if (model.law == "laplace") model.values.try_emplace("shape", 1 / step);
  const bool noiseless = model.value_or("noise", 1) == 0;
  if (noiseless) model.values.erase("noise");
  const saltus::Simulation path =
      with_model(model, {}, [&](const auto& process, const auto& noise) {
        return saltus::simulate(process, times, noise, seed);
      });
  Drawing drawing{
      plain(path.time), plain(noiseless ? path.truth : path.value), plain(path.truth), {}};
  if (path.time_resolution > 0) {
    drawing.notes.push_back("the draw is approximate: jumps closer than " +
                            io::rounded(path.time_resolution, 2) + " of a step strike together");
  }
  return drawing;
}

}  // namespace app
