#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include <saltus/detail/sum/scale_mixture.hpp>
#include <saltus/detail/sum/terms.hpp>

namespace saltus::detail {

/// Gaussian jumps of one term, in the user's units.
struct JumpClass {
  int term;
  double rate, mean, variance;
  /// Whether the variance rises to the square of any surprise, as under a heavy tail.
  bool is_unbounded = false;
};

/// Up to `most` classes that stand for a term's law. Those of a law that never rests are its wider
/// moves in one `step`, and the narrowest joins the term's diffusion.
inline std::vector<JumpClass> take_classes(SumModel& model, int index, double step, int most) {
  constexpr double lone_jump = 1e-4;  // the chance of one, in a time that then holds no second
  constexpr double tolerance = 1e-3;  // nats for each jump, as in a search
  constexpr double resolved = 0.03;   // of the noise's variance, as for the mixture engine
  constexpr double widest = 1e12;     // the same: a measurement then leaves four digits
  Term& term = model.terms[index];
  if (!term.jumps()) return {};
  const double duration = term.rests() ? lone_jump / term.jump_rate : step;
  const double unit = square(model.noise_level.sd() * std::pow(step, 1 - term.own_order()));
  const Coarseness coarseness{most + int(!term.rests()), tolerance,
                              resolved * (model.is_counted() ? resolved : unit),
                              widest * (model.is_counted() ? 1 : unit)};
  const std::vector<Scale<double>> scales =
      term.clock
          ? ScaleMixture<double>(std::vector(1, term.clock(duration)), coarseness).scales()
          : ScaleMixture<double>(std::vector(1, term.mixture(duration)), coarseness).scales();
  // The first is rest, or else the usual move.
  const bool has_usual = term.rests() || term.clock;
  if (has_usual) term.diffusion += scales[0].variance / duration;
  std::vector<JumpClass> classes;
  for (const Scale<double>& scale : std::span(scales).subspan(has_usual ? 1 : 0))
    classes.push_back({index, scale.probability / duration, scale.mean, scale.variance});
  return classes;
}

}  // namespace saltus::detail
