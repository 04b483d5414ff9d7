#include <saltus/automatic/denoise.hpp>

#include "app/analysis.hpp"
#include "io/numbers.hpp"

namespace app {
namespace {

/// Parameters that were not given take the table's fallbacks.
void fill_defaults(Model& model, double step) {
  const auto fill = [](auto& owner, const std::string& before, const std::string& after) {
    for (const auto& one : saltus::detail::quantities_of(owner)) {
      owner.*one.value = (owner.*one.value).value_or(one.fallback);
      if (std::isnan(*(owner.*one.value))) io::refuse("simulate needs ", before, one.name, after);
    }
  };
  saltus::NoiseModel& noise = model.noise;
  saltus::detail::follow_step(model.law, step);
  noise.kind = saltus::detail::settled_kind(noise);
  if (saltus::detail::are_counts(noise)) noise.sd = noise.sd.value_or(0);
  if (saltus::detail::are_rounded(noise) && noise.converter.grid == 0) noise.converter.grid = 1;
  model.level = model.level.value_or(0);
  fill(model.law, "--", io::concatenate(" for the ", saltus::name_of(model.law.kind), " law"));
  fill(noise, "--", "");
  if (saltus::detail::has_modes(noise) && noise.modes.empty())
    noise.modes = {saltus::detail::example_mode};
  for (saltus::PartModel& part : model.parts) {
    const auto& descriptor = saltus::detail::descriptor_of(part);
    if (descriptor.has_harmonics && part.harmonics.empty()) part.harmonics = {{1, 0, 1}};
    if (descriptor.has_pattern && part.pattern.empty())
      io::refuse("simulate needs a season's pattern; give a --model that has one");
    if (descriptor.settles && part.poles.empty()) part.poles = {-1.0};
    fill(part, io::concatenate("the ", descriptor.name, "'s "),
         io::concatenate(", as in --with ", descriptor.name, "=12"));
  }
}

}  // namespace

void leave_out_data(Model& model, std::vector<std::string>& notes) {
  model.noise.errors = {};
  if (std::erase_if(model.parts, saltus::detail::reads_column) > 0)
    notes.emplace_back("the regressors are left out, since there are no values of them");
  if (model.noise.variation > saltus::Variation::none)
    notes.emplace_back(
        "the noise level is steady, since there are no data to take its profile from");
}

Drawing simulate(Model model, io::Index samples, double step, std::uint64_t seed) {
  if (model.levels && model.levels->values.empty())
    io::refuse("simulate needs the levels' values and rates; give a --model that has them");
  if (model.levels) model.law = {.kind = saltus::LawKind::gaussian, .sigma = 0};
  model.law.kind = only_law(model.law);
  if (model.law.kind == saltus::LawKind::automatic)
    io::refuse("simulate needs a --law, since there are no data to choose one from");
  if (model.fit_poles)
    io::refuse("simulate needs the poles' values, since there are no data to fit them to");
  const Eigen::VectorXd times = saltus::even_times(samples, step);
  Drawing drawing;
  leave_out_data(model, drawing.notes);
  const bool noiseless = model.noise.sd == 0.0 && !model.noise.has_instrument();
  if (noiseless) model.noise.sd.reset();
  fill_defaults(model, step);
  const saltus::Simulation path = saltus::simulate(model, times, seed);
  drawing = {plain(path.time),
             plain(noiseless ? path.truth : path.value),
             plain(path.truth),
             drawing.notes,
             {path.state.begin(), path.state.end()}};
  if (path.time_resolution > 0) {
    drawing.notes.push_back("the draw is approximate: jumps closer than " +
                            io::rounded(path.time_resolution, 2) + " of a step strike together");
  }
  return drawing;
}

}  // namespace app
