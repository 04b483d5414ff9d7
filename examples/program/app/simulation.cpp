#include <saltus/automatic/denoise.hpp>
#include <saltus/model/outliers.hpp>

#include "app/analysis.hpp"
#include "io/numbers.hpp"

namespace app {
namespace {

/// Parameters that were not given are 1, or the library's own defaults for outliers.
void fill_defaults(Model& model, double step) {
  const auto fill = [](auto& owner) {
    for (const auto& field : saltus::fields_of(owner))
      owner.*field.value = (owner.*field.value).value_or(1);
  };
  saltus::NoiseModel& noise = model.noise;
  if (model.law.kind == saltus::LawKind::laplace)
    model.law.shape = model.law.shape.value_or(1 / step);
  if (noise.kind == saltus::NoiseKind::automatic) noise.kind = saltus::NoiseKind::gaussian;
  if (noise.kind == saltus::NoiseKind::student)
    noise.dof = noise.dof.value_or(saltus::StudentNoise{}.dof());
  if (noise.kind == saltus::NoiseKind::contaminated) {
    noise.outlier_rate = noise.outlier_rate.value_or(saltus::ContaminatedNoise{}.outlier_rate());
    noise.outlier_scale = noise.outlier_scale.value_or(saltus::ContaminatedNoise{}.outlier_scale());
  }
  if (noise.values == saltus::ValueKind::counts) noise.sd = noise.sd.value_or(0);
  if (noise.values == saltus::ValueKind::rounded && noise.converter.grid == 0)
    noise.converter.grid = 1;
  model.level = model.level.value_or(0);
  fill(model.law), fill(noise);
  for (saltus::PartModel& part : model.parts) {
    if (part.kind == saltus::PartKind::cycle) {
      if (!part.period) io::refuse("simulate needs the cycle's period, as in --with cycle=12");
      part.sigma = part.sigma.value_or(0);
      if (part.harmonics.empty()) part.harmonics = {{1, 0, 1}};
    }
    if (part.poles.empty()) part.poles = {-1.0};
    fill(part);
  }
}

}  // namespace

Drawing simulate(Model model, io::Index samples, double step, std::uint64_t seed) {
  model.law.kind = only_law(model.law);
  if (model.law.kind == saltus::LawKind::automatic)
    io::refuse("simulate needs a --law, since there are no data to choose one from");
  if (model.fit_poles)
    io::refuse("simulate needs the poles' values, since there are no data to fit them to");
  if (model.law.kind == saltus::LawKind::stable && !model.law.alpha)
    io::refuse("simulate needs --alpha for the stable law");
  const Eigen::VectorXd times = saltus::even_times(samples, step);
  Drawing drawing;
  if (std::erase_if(model.parts, [](const saltus::PartModel& part) {
        return part.kind == saltus::PartKind::regressor;
      }) > 0)
    drawing.notes.emplace_back("the regressors are left out, since there are no values of them");
  if (model.noise.variation > saltus::Variation::none)
    drawing.notes.emplace_back(
        "the noise level is steady, since there are no data to take its profile from");
  const bool noiseless = model.noise.sd == 0.0 && !model.noise.has_instrument();
  if (noiseless) model.noise.sd.reset();
  fill_defaults(model, step);
  const saltus::Simulation path = saltus::simulate(model, times, seed);
  drawing = {plain(path.time), plain(noiseless ? path.truth : path.value), plain(path.truth),
             drawing.notes};
  if (path.time_resolution > 0) {
    drawing.notes.push_back("the draw is approximate: jumps closer than " +
                            io::rounded(path.time_resolution, 2) + " of a step strike together");
  }
  return drawing;
}

}  // namespace app
