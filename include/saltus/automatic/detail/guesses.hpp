#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <functional>
#include <vector>

#include <saltus/automatic/detail/contest.hpp>
#include <saltus/automatic/detail/model_space.hpp>
#include <saltus/automatic/detail/policies.hpp>
#include <saltus/automatic/detail/trace_scales.hpp>

namespace saltus::detail {

/// guess(x) for eight x that fall by `ratio` from 1.
inline std::vector<Model> ladder(double ratio, const std::function<Model(double)>& guess) {
  std::vector<Model> guesses;
  for (const int rung : {3, 0, 1, 2, 4, 5, 6, 7})
    guesses.push_back(guess(std::pow(ratio, -rung)));  // the first leads the merging
  return guesses;
}

inline Model with_part(Model model, PartModel part) {
  model.parts.push_back(std::move(part));
  return model;
}

inline PoleList butterworth_poles(int order, double cutoff) {
  PoleList poles(order % 2, -cutoff);
  for (int k = 0; k < order / 2; ++k) {
    poles.push_back(std::polar(cutoff, pi * (0.5 + (k + 0.5) / order)));
    poles.push_back(std::conj(poles.back()));
  }
  return poles;
}

/// Values from which to fit a law, a part or a noise, on the data's own scales.
///
/// The numbers here are choices of where fits start. A `ladder` spans its ratio to the power 7.
class Guesser {
 public:
  /// Rates of decay, in a step: time constants from 2 steps to 120.
  static constexpr double fastest_decay = 0.5, decay_ratio = 1.8;
  /// A wander's sigma is divided by this when a new part takes over its quick motion.
  static constexpr double wander_reduction = 3;
  /// The move in a step, in roughnesses, of a wander that follows the data over about three steps.
  static constexpr double loose_wander = 0.3;

  Guesser(const Model& given, const TraceScales& scales) : given_(given), scales_(scales) {}

  [[nodiscard]] bool noise_is_open() const {
    return given_.noise.kind == NoiseKind::automatic && scales_.count >= least_for_outliers;
  }

  /// The user's model under a law, with first guesses for all that it lacks.
  [[nodiscard]] std::vector<Model> first_guesses(LawKind law) const {
    // The noise's share of the roughness. An instrument's own errors make up more of the rest.
    constexpr double noise_share = 0.9;
    constexpr double share_beside_instrument = 0.4;
    constexpr double part_move = 0.1;  // see `completed`
    constexpr double outlier_sds = 6;  // Gaussian noise goes so far once in 5e8 values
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
    // A value far from all its neighbours is taken for an outlier from the start, lest it mislead.
    const bool has_spikes =
        noise_is_open() && scales_.spike > outlier_sds * scales_.roughness_over(2);
    model = with_noise_law(model, has_spikes ? NoiseKind::contaminated : model.noise.kind);
    return ladder(size_ratio, [&](double x) { return with_law(model, law, x); });
  }

  /// The model with a wander or a curve, at sizes from the data's roughness down to the invisible.
  [[nodiscard]] std::vector<Model> with_trend(Model model, PartKind kind) const {
    // Guesses span count^0.7 or count^1.4. Over the trace, a wander goes count^0.5 times its move
    // in a step, and a curve count^1.5 times.
    constexpr double wander_exponent = 0.1;
    constexpr double curve_exponent = 0.2;
    constexpr double largest_move = 1.5;  // see `completed`
    if (kind == PartKind::curve) remove(model, PartKind::drift);
    return ladder(
        std::pow(scales_.count, kind == PartKind::curve ? curve_exponent : wander_exponent),
        [&](double x) { return with_part(model, completed({kind}, largest_move * x)); });
  }

  /// The model with a wander that follows the data loosely, so that its errors show their cycles.
  [[nodiscard]] Model with_wander(const Model& model) const {
    return with_part(model, completed({PartKind::wander}, loose_wander));
  }

  /// The model with correlated noise of a new order: a sharp filter, with cutoffs from Nyquist
  /// down.
  [[nodiscard]] std::vector<Model> with_red(Model model, int order) const {
    struct RedStart {
      double highest_cutoff;  // radians in a step
      double ratio;           // between cutoffs
      double white_kept;      // of the white noise's sd
    };
    constexpr RedStart one_pole{1.5, 2, 0.7};  // cutoffs down to 0.012
    constexpr RedStart sharp{2.5, 1.5, 0.2};   // down to 0.15; a filter leaves little white noise
    constexpr double variogram_share = 0.8;    // for a new part, at two time constants
    constexpr double white_taken = 0.9;        // of the white noise's sd, by a part that is there
    const RedStart& start = order == 1 ? one_pole : sharp;
    if (!has_part(model, PartKind::red)) model.parts.push_back({PartKind::red});
    const std::size_t index =
        std::ranges::find(model.parts, PartKind::red, &PartModel::kind) - model.parts.begin();
    const double before = model.parts[index].sigma.value_or(0);
    return ladder(start.ratio, [&](double x) {
      Model guess = model;
      PartModel& red = guess.parts[index];
      const double cutoff = start.highest_cutoff * x;
      red.poles = butterworth_poles(order, cutoff / scales_.step);
      red.sigma = before == 0 ? variogram_share * scales_.roughness_over(2 / cutoff)
                              : std::hypot(before, white_taken * *model.noise.sd * scales_.level);
      scale_white_noise(guess, start.white_kept);
      return guess;
    });
  }

 protected:
  /// Of the ladder of x for `with_law`.
  static constexpr double size_ratio = 3;

  [[nodiscard]] double rare_rate() const {
    constexpr double most_per_step = 0.02;  // well under `most_rate`
    constexpr double most_per_trace = 8;
    return std::min(most_per_step / scales_.step, most_per_trace / scales_.span);
  }

  /// A part with guesses for what it lacks. A Gaussian part moves by x times the roughness in a
  /// step.
  [[nodiscard]] PartModel completed(PartModel part, double x) const {
    constexpr double jump_size = 8;        // roughnesses: plain in a single step
    constexpr double red_decay = 0.3;      // in a step: a time constant of about 3 steps
    constexpr double signal_decay = 0.05;  // and of 20
    const bool is_second_order = part.kind == PartKind::kinks || part.kind == PartKind::curve;
    double sigma = scales_.roughness * (is_second_order ? 1 / scales_.step : 1);
    if (part.kind == PartKind::wander || part.kind == PartKind::curve)
      sigma *= x / std::sqrt(scales_.step);
    if (part.kind == PartKind::steps || part.kind == PartKind::decay) sigma *= jump_size;
    if (part.kind == PartKind::kinks) sigma *= x;
    if (part.kind <= PartKind::decay && !part.rate) part.rate = rare_rate();
    if (!fields_of(part).empty() && !part.sigma)
      part.sigma = part.kind == PartKind::cycle ? 0 : sigma;
    if (has_poles(part.kind) && part.poles.empty())
      part.poles = {-(part.kind == PartKind::red ? red_decay : signal_decay) / scales_.step};
    if (part.kind == PartKind::cycle && part.harmonics.empty()) part.harmonics = {{}};
    return part;
  }

  /// The main law with guesses for what the user left open; x in (0, 1] sets the size.
  [[nodiscard]] Model with_law(Model model, LawKind kind, double x) const {
    constexpr double per_order = 0.03;  // a change of slope builds up to a roughness in 33 steps
    // Jumps run from the data's range, or from `least_top` units, down to one unit.
    constexpr double least_top = 20;
    constexpr int ladder_span = 2187;        // size_ratio⁷
    constexpr double first_alpha = 1.4;      // between Cauchy's and the Gaussian's
    constexpr double shape_per_step = 0.3;   // under 1/2, where a step's density has a pole at 0
    constexpr double relative_spread = 0.3;  // of jumps with a typical size
    // In units, over a step.
    constexpr double diffusion_move = 0.1;
    constexpr double largest_move = 2;  // of a Gaussian or a stable law
    constexpr double largest_gamma_scale = 20;
    LawModel& law = model.law = under_law(given_, kind, scales_.step).law;
    const double step = scales_.step;
    const auto order = double(model.poles.size());
    const double unit =
        scales_.roughness * std::pow(step, 1 - order) * std::pow(per_order, order - 1);
    const double jump =
        unit *
        std::pow(x, std::log(std::max(least_top, scales_.range / scales_.roughness)) /
                        std::log(ladder_span)) *
        std::max(least_top, scales_.range / scales_.roughness);
    const auto guess = [&](std::optional<double> LawModel::* place, double value) {
      const auto own = fields_of(law);
      if (std::ranges::count(own, place, &Field<LawModel>::value) > 0 && !(law.*place))
        law.*place = value;
    };
    guess(&LawModel::rate, rare_rate());
    guess(&LawModel::alpha, first_alpha);
    guess(&LawModel::shape, shape_per_step / step);
    guess(&LawModel::diffusion, diffusion_move * unit / std::sqrt(step));
    if (law.jumps == JumpKind::sized) guess(&LawModel::sigma, relative_spread * jump);
    guess(&LawModel::sigma,
          kind == LawKind::gaussian ? largest_move * x * unit / std::sqrt(step) : jump);
    const bool is_stable = kind == LawKind::stable || kind == LawKind::cauchy;
    guess(&LawModel::scale,
          kind == LawKind::poisson
              ? jump
              : unit * (is_stable ? largest_move * x * std::pow(step, -1 / law.alpha.value_or(1))
                                  : largest_gamma_scale * x));
    return model;
  }

  void scale_white_noise(Model& model, double factor) const {
    if (given_.noise.sd) return;
    *model.noise.sd *= factor;
    if (model.noise.outlier_scale && !given_.noise.outlier_scale)
      model.noise.outlier_scale =
          std::clamp(*model.noise.outlier_scale / factor, ModelSpace::least_outlier_scale,
                     ModelSpace::most_outlier_scale);
  }

  [[nodiscard]] Model with_noise_law(Model model, NoiseKind kind) const {
    constexpr double outliers_per_trace = 20;
    constexpr double least_rate = 0.005;
    constexpr double most_rate = 0.03;
    constexpr double spike_sds = 3;    // the largest of a few dozen outliers, in their own sds
    constexpr double least_scale = 3;  // in roughnesses and in noise sds; clear of the fit's bound
    constexpr double first_dof = 4;    // the default of StudentNoise
    const bool has_outliers = kind == NoiseKind::contaminated;
    NoiseModel& noise = model.noise;
    noise.kind = kind, noise.dof = given_.noise.dof;
    noise.outlier_rate = given_.noise.outlier_rate,
    noise.outlier_scale = given_.noise.outlier_scale;
    if (has_outliers && !noise.outlier_rate)
      noise.outlier_rate = std::clamp(outliers_per_trace / scales_.count, least_rate, most_rate);
    if (has_outliers && !noise.outlier_scale)
      noise.outlier_scale =
          std::clamp(std::max(scales_.spike / spike_sds, least_scale * scales_.roughness) /
                         (*noise.sd * scales_.level),
                     least_scale, ModelSpace::most_outlier_scale);
    if (kind == NoiseKind::student && !noise.dof) noise.dof = first_dof;
    return model;
  }

  void remove(Model& model, PartKind kind) const {
    const auto added = model.parts.begin() + std::ssize(given_.parts);
    model.parts.erase(std::remove_if(added, model.parts.end(),
                                     [kind](const PartModel& part) { return part.kind == kind; }),
                      model.parts.end());
  }

  const Model& given_;
  const TraceScales& scales_;
};

}  // namespace saltus::detail
