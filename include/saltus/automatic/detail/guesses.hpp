#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <functional>
#include <vector>

#include <saltus/automatic/detail/contest.hpp>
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
class Guesser {
 public:
  Guesser(const Model& given, const TraceScales& scales) : given_(given), scales_(scales) {}

  [[nodiscard]] bool noise_is_open() const {
    return given_.noise.kind == NoiseKind::automatic && scales_.count >= least_for_outliers;
  }

  /// The user's model under a law, with first guesses for all that it lacks.
  [[nodiscard]] std::vector<Model> first_guesses(LawKind law) const {
    Model model = under_law(given_, law, scales_.step);
    model.fit_poles = false;
    if (!model.level) model.level = has_free_constant(model) ? 0 : scales_.centre;
    if (!model.noise.sd)
      model.noise.sd = std::max((model.noise.has_instrument() ? 0.4 : 0.9) * scales_.roughness,
                                scales_.rounding) /
                       scales_.level;
    if (!given_.level && !has_free_constant(model))
      *model.level -= direction_of(model.law) * scales_.roughness;
    for (PartModel& part : model.parts) part = completed(part, 0.1);
    // A value far from all its neighbours is taken for an outlier from the start, lest it mislead.
    const bool has_spikes = noise_is_open() && scales_.spike > 6 * scales_.roughness_over(2);
    model = with_noise_law(model, has_spikes ? NoiseKind::contaminated : model.noise.kind);
    return ladder(3, [&](double x) { return with_law(model, law, x); });
  }

  /// The model with a wander or a curve, at sizes from the data's roughness down to the invisible.
  [[nodiscard]] std::vector<Model> with_trend(Model model, PartKind kind) const {
    if (kind == PartKind::curve) remove(model, PartKind::drift);
    return ladder(std::pow(scales_.count, kind == PartKind::curve ? 0.2 : 0.1),
                  [&](double x) { return with_part(model, completed({kind}, 1.5 * x)); });
  }

  /// The model with a wander that follows the data loosely, so that its errors show their cycles.
  [[nodiscard]] Model with_wander(const Model& model) const {
    return with_part(model, completed({PartKind::wander}, 0.3));
  }

  /// The model with correlated noise of a new order: a sharp filter, with cutoffs from Nyquist
  /// down.
  [[nodiscard]] std::vector<Model> with_red(Model model, int order) const {
    if (!has_part(model, PartKind::red)) model.parts.push_back({PartKind::red});
    const std::size_t index =
        std::ranges::find(model.parts, PartKind::red, &PartModel::kind) - model.parts.begin();
    const double before = model.parts[index].sigma.value_or(0);
    return ladder(order == 1 ? 2 : 1.5, [&](double x) {
      Model guess = model;
      PartModel& red = guess.parts[index];
      const double cutoff = (order == 1 ? 1.5 : 2.5) * x;
      red.poles = butterworth_poles(order, cutoff / scales_.step);
      red.sigma = before == 0 ? 0.8 * scales_.roughness_over(2 / cutoff)
                              : std::hypot(before, 0.9 * *model.noise.sd * scales_.level);
      scale_white_noise(guess, order == 1 ? 0.7 : 0.2);
      return guess;
    });
  }

 protected:
  [[nodiscard]] double rare_rate() const { return std::min(0.02 / scales_.step, 8 / scales_.span); }

  /// A part with guesses for what it lacks. A Gaussian part moves by x times the roughness in a
  /// step.
  [[nodiscard]] PartModel completed(PartModel part, double x) const {
    const bool is_second_order = part.kind == PartKind::kinks || part.kind == PartKind::curve;
    double sigma = scales_.roughness * (is_second_order ? 1 / scales_.step : 1);
    if (part.kind == PartKind::wander || part.kind == PartKind::curve)
      sigma *= x / std::sqrt(scales_.step);
    if (part.kind == PartKind::steps || part.kind == PartKind::decay) sigma *= 8;
    if (part.kind == PartKind::kinks) sigma *= x;
    if (part.kind <= PartKind::decay && !part.rate) part.rate = rare_rate();
    if (!fields_of(part).empty() && !part.sigma)
      part.sigma = part.kind == PartKind::cycle ? 0 : sigma;
    if (has_poles(part.kind) && part.poles.empty())
      part.poles = {-(part.kind == PartKind::red ? 0.3 : 0.05) / scales_.step};
    if (part.kind == PartKind::cycle && part.harmonics.empty()) part.harmonics = {{}};
    return part;
  }

  /// The main law with guesses for what the user left open; x in (0, 1] sets the size.
  [[nodiscard]] Model with_law(Model model, LawKind kind, double x) const {
    LawModel& law = model.law = under_law(given_, kind, scales_.step).law;
    const double step = scales_.step;
    const auto order = double(model.poles.size());
    const double unit = scales_.roughness * std::pow(step, 1 - order) * std::pow(0.03, order - 1);
    const double jump =
        unit *
        std::pow(x, std::log(std::max(20.0, scales_.range / scales_.roughness)) / std::log(2187)) *
        std::max(20.0, scales_.range / scales_.roughness);
    const auto guess = [&](std::optional<double> LawModel::* place, double value) {
      const auto own = fields_of(law);
      if (std::ranges::count(own, place, &Field<LawModel>::value) > 0 && !(law.*place))
        law.*place = value;
    };
    guess(&LawModel::rate, rare_rate());
    guess(&LawModel::alpha, 1.4);
    guess(&LawModel::shape, 0.3 / step);
    guess(&LawModel::diffusion, 0.1 * unit / std::sqrt(step));
    if (law.jumps == JumpKind::sized) guess(&LawModel::sigma, 0.3 * jump);
    guess(&LawModel::sigma, kind == LawKind::gaussian ? 2 * x * unit / std::sqrt(step) : jump);
    const bool is_stable = kind == LawKind::stable || kind == LawKind::cauchy;
    guess(&LawModel::scale,
          kind == LawKind::poisson
              ? jump
              : unit * (is_stable ? 2 * x * std::pow(step, -1 / law.alpha.value_or(1)) : 20 * x));
    return model;
  }

  void scale_white_noise(Model& model, double factor) const {
    if (given_.noise.sd) return;
    *model.noise.sd *= factor;
    if (model.noise.outlier_scale && !given_.noise.outlier_scale)
      model.noise.outlier_scale = std::clamp(*model.noise.outlier_scale / factor, 2.0, 1e7);
  }

  [[nodiscard]] Model with_noise_law(Model model, NoiseKind kind) const {
    const bool has_outliers = kind == NoiseKind::contaminated;
    NoiseModel& noise = model.noise;
    noise.kind = kind, noise.dof = given_.noise.dof;
    noise.outlier_rate = given_.noise.outlier_rate,
    noise.outlier_scale = given_.noise.outlier_scale;
    if (has_outliers && !noise.outlier_rate)
      noise.outlier_rate = std::clamp(20 / scales_.count, 0.005, 0.03);
    if (has_outliers && !noise.outlier_scale)
      noise.outlier_scale = std::clamp(
          std::max(scales_.spike / 3, 3 * scales_.roughness) / (*noise.sd * scales_.level), 3.0,
          1e7);
    if (kind == NoiseKind::student && !noise.dof) noise.dof = 4;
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
