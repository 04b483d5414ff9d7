#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <functional>
#include <vector>

#include <saltus/automatic/detail/policies.hpp>
#include <saltus/automatic/search/model_parameters.hpp>
#include <saltus/automatic/search/selection.hpp>
#include <saltus/detail/numerics/lanes.hpp>
#include <saltus/detail/trace/scales.hpp>

namespace saltus::detail {

/// Up to eight models of one structure, with different values.
using Guesses = std::vector<Model>;

inline constexpr int last_rung = Lanes::size - 1;  ///< A pass takes a guess in each lane.

/// guess(x) for eight x that fall by `ratio` from 1.
inline Guesses geometric_grid(double ratio, const std::function<Model(double)>& guess) {
  Guesses guesses;
  for (const int rung : {3, 0, 1, 2, 4, 5, 6, 7})
    guesses.push_back(guess(std::pow(ratio, -rung)));  // the first leads the merging
  return guesses;
}

inline PoleList butterworth_poles(int order, double cutoff) {
  PoleList poles(order % 2, -cutoff);
  for (int k = 0; k < order / 2; ++k) {
    poles.push_back(std::polar(cutoff, pi * (0.5 + (k + 0.5) / order)));
    poles.push_back(std::conj(poles.back()));
  }
  return poles;
}

inline bool is_straight(const PartDescriptor& part) {
  return part.holds_slope && part.drive == Drive::none;
}
inline bool has_slope(const Model& model) {
  return is_kinks(model) || std::ranges::any_of(model.parts, [](const PartModel& part) {
           return descriptor_of(part).holds_slope;
         });
}

/// The model with another operator for its main part. Kinks leave their slope behind.
inline Model with_operator(Model model, PoleList poles, double level = 0) {
  const bool had_slope = has_slope(model);
  model.poles = std::move(poles);
  if (had_slope && !has_slope(model)) model.parts.push_back(part_that(is_straight));
  model.level = has_free_constant(model) ? 0 : level;
  return model;
}

inline Model without_jumps(Model model) {
  model.law = {.kind = LawKind::gaussian, .sigma = 0};
  return with_operator(std::move(model), {0.0});
}

inline PartModel steady_cycle(double period) {
  PartModel cycle = part_that([](const PartDescriptor& one) { return one.has_harmonics; });
  cycle.sigma = 0, cycle.period = period, cycle.harmonics = {{1}};
  return cycle;
}

/// The nearest value that a fit allows one of the noise's numbers.
inline double within_range(const NoiseModel& noise, std::optional<double> NoiseModel::* place,
                           double value) {
  const auto one =
      std::ranges::find(descriptor_of(noise).parameters, place, &Quantity<NoiseModel>::value);
  return std::clamp(value, one->lower, one->upper);
}

/// Values from which to fit a law, a part or a noise, on the data's own scales.
///
/// The numbers here are choices of where fits start. A `geometric_grid` spans its ratio to the
/// power 7.
class Guesser {
 public:
  static constexpr int usual_filter = 4;  ///< An instrument's poles.

  Guesser(const Model& given, const TraceScales& scales) : given_(given), scales_(scales) {}

  /// Whether the noise is open, and some value lies so far from its neighbours that outliers could
  /// pay for themselves.
  [[nodiscard]] bool has_spikes() const {
    return is_open(given_.noise) && square(scales_.spike / scales_.roughness_over(2)) / 2 >
                                        std::log(scales_.count) - log_prior_of_addition;
  }

  /// The user's model under a law, with first guesses for all that it lacks.
  [[nodiscard]] Guesses first_guesses(LawKind law) const {
    // The noise's share of the roughness. An instrument's own errors make up more of the rest.
    constexpr double noise_share = 0.9;
    constexpr double share_beside_instrument = 0.4;
    constexpr double part_move = 0.1;  // see `completed`
    Model model = under_law(given_, law, scales_.step);
    model.fit_poles = false;
    if (!model.level) model.level = has_free_constant(model) ? 0 : scales_.centre;
    if (!model.noise.sd)
      model.noise.sd =
          std::max((model.noise.has_instrument() ? share_beside_instrument : noise_share) *
                       scales_.roughness,
                   scales_.rounding) /
          scales_.level;
    if (!given_.level && !has_free_constant(model))
      *model.level -= direction_of(model.law) * scales_.roughness;
    for (PartModel& part : model.parts) part = completed(part, part_move);
    return under(with_noise_law(model, has_spikes() ? NoiseKind::contaminated : model.noise.kind),
                 law);
  }

  /// The model under a law, from large moves to small.
  [[nodiscard]] Guesses under(const Model& model, LawKind law) const {
    return geometric_grid(size_ratio, [&](double x) { return with_law(model, law, x); });
  }

  /// The model with one more part. One that integrates moves by anything from the data's roughness
  /// in a step to that in the whole trace.
  [[nodiscard]] Guesses with_part(Model model, const PartModel& part) const {
    constexpr double largest_move = 1.5;
    const PartDescriptor& descriptor = descriptor_of(part);
    model.parts.push_back(part);
    if (descriptor.shapes_main && !descriptor.is_noise) return with_response(model);
    if (is_transient(descriptor)) {
      const double ratio =
          std::pow(scales_.span / (fewest_transient_decays * briefest_transient * scales_.step),
                   1.0 / last_rung);
      return geometric_grid(ratio, [&](double x) {
        return model.parts.back().poles = {-x / (briefest_transient * scales_.step)}, model;
      });
    }
    if (descriptor.settles)
      return with_poles(model, model.parts.size() - 1,
                        descriptor.shapes_main ? usual_filter : 1 + int(scales_.is_smooth()));
    if (descriptor.parameters.empty()) return {model};
    const auto order = double(poles_of(part).size());
    return geometric_grid(std::pow(scales_.count, (order - 0.25) / last_rung), [&](double x) {
      return model.parts.back() = completed(part, largest_move * x), model;
    });
  }

  /// The model with so many poles for a part that settles: a sharp filter, with cutoffs from
  /// Nyquist down.
  [[nodiscard]] Guesses with_poles(const Model& model, std::size_t index, int order) const {
    struct Start {
      double highest_cutoff;  // radians in a step
      double ratio;           // between cutoffs
      double white_kept;      // of the white noise's sd
    };
    constexpr Start one_pole{1.5, 2, 0.7};   // cutoffs down to 0.012
    constexpr Start sharp{2.5, 1.5, 0.2};    // down to 0.15; a filter leaves little white noise
    constexpr double variogram_share = 0.8;  // for a new part, at two time constants
    constexpr double white_taken = 0.9;      // of the white noise's sd, by a part that is there
    const Start& start = order == 1 ? one_pole : sharp;
    const double before = model.parts[index].sigma.value_or(0);
    return geometric_grid(start.ratio, [&](double x) {
      Model guess = model;
      PartModel& part = guess.parts[index];
      const double cutoff = start.highest_cutoff * x;
      part.poles = butterworth_poles(order, cutoff / scales_.step);
      if (index >= given_.parts.size() || !given_.parts[index].sigma)
        part.sigma = before == 0
                         ? variogram_share * scales_.roughness_over(2 / cutoff)
                         : std::hypot(before, white_taken * *model.noise.sd * scales_.level);
      scale_white_noise(guess, start.white_kept);
      return guess;
    });
  }

  /// The model with a wander that follows the data over about three steps, so that its errors show
  /// their cycles.
  [[nodiscard]] Model with_loose_wander(Model model) const {
    constexpr double move = 0.3;
    model.parts.push_back(completed(wander(), move));
    return model;
  }

  [[nodiscard]] Model with_noise_law(Model model, NoiseKind kind) const {
    constexpr double spike_sds = 3;  // the largest of a few dozen outliers, in their own sds
    for (const Quantity<NoiseModel>& one : descriptor_of(model.noise).parameters)
      model.noise.*one.value = given_.noise.*one.value;
    model.noise.kind = kind;
    if (!has_modes(model.noise)) model.noise.modes.clear();
    guess(model.noise, 1, 0, 0);
    if (model.noise.outlier_scale && !given_.noise.outlier_scale)
      model.noise.outlier_scale =
          within_range(model.noise, &NoiseModel::outlier_scale,
                       std::max(spike_sds, scales_.spike / spike_sds / scales_.roughness));
    return model;
  }

  static PartModel wander() {
    return part_that([](const PartDescriptor& one) { return one.is_background && one.order == 1; });
  }

  static PartModel shaping(bool of_noise_too) {
    return part_that(
        [&](const PartDescriptor& one) { return one.shapes_main && one.is_noise == of_noise_too; });
  }

  /// Its last part gets a pair of poles that overshoots by a quarter, and rises in 2 to 30 steps.
  [[nodiscard]] Guesses with_response(Model model) const {
    constexpr double damping = 0.4;
    constexpr double ratio = 1.5;
    return geometric_grid(ratio, [&](double x) {
      const std::complex<double> pole = std::polar(x / scales_.step, pi - std::acos(damping));
      return model.parts.back().poles = {pole, conj(pole)}, model;
    });
  }

  /// A first guess, for an operator of this order. What diffuses moves by `move` roughnesses in a
  /// step, and what jumps by `jump`.
  template <Described Owner>
  void guess(Owner& owner, std::size_t order, double move, double jump) const {
    constexpr double most_per_step = 0.02;  // jumps; well under `most_rate`
    constexpr double most_per_trace = 8;
    const double unit = scales_.roughness * std::pow(scales_.step, 1 - double(order));
    double alpha = 1;
    for (const Quantity<Owner>& one : quantities_of(owner)) {
      std::optional<double>& value = owner.*one.value;
      if (!value && one.fallback == 0) value = 0;
      if (!value && one.measure == Measure::number) value = one.guess;
      if (!value && one.measure == Measure::sd) value = scales_.roughness;
      if (!value && one.measure == Measure::jump) value = jump * unit;
      if (!value && one.measure == Measure::diffusion)
        value = move * unit / std::sqrt(scales_.step);
      if (!value && one.measure == Measure::flight)
        value = move * unit * std::pow(scales_.step, -1 / alpha);
      if (!value && one.measure == Measure::rate)
        value = std::min(most_per_step / scales_.step, most_per_trace / scales_.span);
      if (one.measure == Measure::number) alpha = *value;
    }
  }

  /// A part with guesses for what it lacks. A Gaussian part moves by x roughnesses in a step.
  [[nodiscard]] PartModel completed(PartModel part, double x) const {
    constexpr double jump_size = 8;        // roughnesses: plain in a single step
    constexpr double noise_decay = 0.3;    // in a step: a time constant of about 3 steps
    constexpr double signal_decay = 0.05;  // and of 20
    const PartDescriptor& descriptor = descriptor_of(part);
    if (descriptor.settles && part.poles.empty())
      part.poles = {-(descriptor.is_noise ? noise_decay : signal_decay) / scales_.step};
    if (descriptor.has_harmonics && part.harmonics.empty()) part.harmonics = {{}};
    guess(part, poles_of(part).size(), x, descriptor.order > 1 ? x : jump_size / leverage_of(part));
    return part;
  }

  /// The main law with guesses for what the user left open; x in (0, 1] sets the size.
  [[nodiscard]] Model with_law(Model model, LawKind kind, double x) const {
    constexpr double per_order = 0.03;  // a change of slope builds up to a roughness in 33 steps
    // Jumps run from the data's range, or from `least_top` roughnesses, down to one.
    constexpr double least_top = 20;
    constexpr double shape_per_step = 0.3;   // under 1/2, where a step's density has a pole at 0
    constexpr double relative_spread = 0.3;  // of jumps with a typical size
    constexpr double largest_move = 2;       // in a step, of a Gaussian or a stable law
    constexpr double diffusion_move = 0.1;   // and of one beside jumps
    LawModel& law = model.law = under_law(given_, kind, scales_.step).law;
    const bool rests = descriptor_of(law).has_jump_law;
    const double top = std::max(least_top, scales_.range / scales_.roughness);
    const double jump = rests
                            ? top * std::pow(x, std::log(top) / (last_rung * std::log(size_ratio)))
                            : least_top * x;
    const double scale = std::pow(per_order, double(model.poles.size()) - 1);
    if (kind == LawKind::variance_gamma && !law.shape) law.shape = shape_per_step / scales_.step;
    guess(law, model.poles.size(), scale * (rests ? diffusion_move : largest_move * x),
          scale * jump);
    if (law.jumps == JumpKind::sized && !given_.law.sigma) *law.sigma *= relative_spread;
    return model;
  }

  /// The model with jumps of a middling size, through these poles, for its main part.
  [[nodiscard]] Model with_jumps(const Model& model, PoleList poles) const {
    constexpr double middling = 0.03;
    return with_law(with_operator(model, std::move(poles)), LawKind::poisson, middling);
  }

  void scale_white_noise(Model& model, double factor) const {
    if (!given_.noise.sd) *model.noise.sd *= factor;
  }

 protected:
  static constexpr double size_ratio = 3;  // between the guesses of a law

  const Model& given_;
  const TraceScales& scales_;
};

}  // namespace saltus::detail
