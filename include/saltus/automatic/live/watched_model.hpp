#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include <saltus/automatic/detail/policies.hpp>
#include <saltus/detail/live/bounded_mixture.hpp>
#include <saltus/detail/live/live_sample.hpp>

namespace saltus::detail {

/// A model of a stream's past, with the changes that may come and its own errors allowed for. Its
/// numbers were set on generated streams and on the labelled series.
class WatchedModel {
 public:
  /// The model rests on so many samples, and a change comes into each with this `chance`.
  WatchedModel(const Model& model, const Samples& history, double fitted_on, double chance)
      : sum_(sum_model(model, false)), frame_(history), sd_(Layout(sum_, frame_).unit()) {
    frame_.origin = 0, frame_.range = infinity;
    sum_.variation = Variation::none;
    // A change at a known time is over, or else one to be told of.
    std::erase_if(sum_.terms, needs_more_than_values);
    const bool has_drift = std::erase_if(sum_.terms, std::mem_fn(&Term::is_constant)) > 0;
    const int steps = term_with({0.0}, Start::free);
    const int kinks = term_with({0.0, 0.0}, has_drift ? Start::free : Start::zero);
    take_fitted_jumps(steps, kinks);
    add_changes(model, steps, kinks, chance / frame_.step);
    add_hidden_motion(steps, kinks, fitted_on);
    // So that no lone value is a change.
    constexpr double outliers_per_change = 3;
    const double outliers = outliers_per_change * chance;
    doubt_ = varies(model.noise) ? Doubt{.outlier_chance = outliers,
                                         .memory = 40,
                                         .memory_after_jump = 10,
                                         .roughening_chance = 5e-3,
                                         .steps = steps}
                                 : Doubt{.outlier_chance = outliers,
                                         .memory = std::min(300.0, fitted_on / 2),
                                         .memory_after_jump = 30,
                                         .roughening_chance = std::max(1e-4, 0.1 / fitted_on),
                                         .steps = steps};
  }

  [[nodiscard]] BoundedMixture filter() const { return {sum_, classes_, frame_, doubt_}; }

 private:
  int term_with(const PoleList& poles, Start start) {
    auto term = std::ranges::find(sum_.terms, poles, &Term::own_poles);
    if (term == sum_.terms.end())
      term = sum_.terms.insert(term, {.part = sum_.parts++, .poles = poles, .start = start});
    if (start == Start::free) term->start = start;
    return int(term - sum_.terms.begin());
  }

  /// Smooth noise may be an instrument's, whose steps no history has shown yet.
  static bool may_be_filtered(const PartModel& part, const Model& model) {
    constexpr double most_white = 0.3;  // of its sd: the noise that comes after the filter
    return descriptor_of(part).settles && descriptor_of(part).drive == Drive::diffusion &&
           part.poles.size() > 1 && *model.noise.sd < most_white * *part.sigma;
  }

  int steps_through(const PoleList& poles) {
    SumModel own{.terms = {driven_by(Gaussian{1}, {.part = sum_.parts++, .start = Start::zero})}};
    add_part(Response{poles}, own);
    own.terms[0].diffusion = 0;
    sum_.terms.push_back(std::move(own.terms[0]));
    return int(sum_.terms.size()) - 1;
  }

  /// A history's few steps and kinks say little of the next, and give way to `add_changes`. Steps
  /// too small and frequent to be told apart are a wander.
  void take_fitted_jumps(int steps, int kinks) {
    constexpr double small_sds = 2.5;
    constexpr double least_score = 200;  // a step's square, in variances of the mean until the next
    constexpr std::size_t most_kept = 2;  // the filter's other classes are spoken for
    for (int k = 0; k < std::ssize(sum_.terms); ++k) {
      for (const JumpClass& one : take_classes(sum_, k, frame_.step, 1)) {
        const double squares = square(one.mean) + one.variance;
        if (k == steps && squares / square(sd_) <
                              std::min(square(small_sds), least_score * one.rate * frame_.step))
          sum_.terms[k].diffusion += one.rate * squares;
        if (k != steps && k != kinks && classes_.size() < most_kept) classes_.push_back(one);
      }
    }
  }

  /// Steps near the noise, steps of any larger size, and kinks. Steps may also pass through a
  /// filter.
  void add_changes(const Model& model, int steps, int kinks, double rate) {
    constexpr double share_of_kinks = 0.15;
    constexpr double faint_sds = 1.3;
    constexpr double clear_sds = 3;   // of the noise with whatever settles
    constexpr double kink_sds = 0.2;  // in a step
    double variance = square(sd_);
    for (const PartModel& part : model.parts)
      variance += descriptor_of(part).settles && descriptor_of(part).drive == Drive::diffusion
                      ? square(*part.sigma)
                      : 0;
    const double each = rate * (1 - share_of_kinks) / 2;
    // A wander hides faint steps, and the gentle kinks too, so sharp ones take their place.
    constexpr double sharp_sds = 1.5;
    constexpr double hiding_share = 0.3;  // of a step's variance
    constexpr double lasting = 20;        // steps: noise that is remembered so long is a wander too
    double wander = 0;
    for (const Term& term : sum_.terms)
      wander +=
          std::min(term.diffused(frame_.step), term.diffused(lasting * frame_.step) / lasting);
    if (wander > hiding_share * square(sd_)) {
      classes_.push_back({kinks, rate * share_of_kinks, 0, square(sharp_sds * sd_ / frame_.step)});
    } else {
      classes_.push_back({steps, each, 0, square(faint_sds * sd_)});
    }
    classes_.push_back({steps, each, 0, square(clear_sds) * variance, true});
    if (const auto noise = std::ranges::find_if(
            model.parts, [&](const PartModel& part) { return may_be_filtered(part, model); });
        noise != model.parts.end() && sum_.terms[steps].response_order == 0)
      classes_.push_back({steps_through(noise->poles), each, 0, square(clear_sds) * variance});
    classes_.push_back({kinks, rate * share_of_kinks, 0, square(kink_sds * sd_ / frame_.step)});
  }

  /// The level, the slope and the cycles may all move by as much as the history could hide: over
  /// its span, by so many standard errors of its mean.
  void add_hidden_motion(int steps, int kinks, double fitted_on) {
    constexpr double of_level = 3;
    constexpr double of_slope = 50;
    constexpr double of_amplitude = 10;  // which also follows a period that is slightly out
    const double span = fitted_on * frame_.step;
    const double hidden = square(sd_) / fitted_on / span;
    sum_.terms[steps].diffusion += square(of_level) * hidden;
    sum_.terms[kinks].diffusion += square(of_slope / span) * hidden;
    for (Term& term : sum_.terms) {
      if (term.shape == Term::Shape::sinusoid)
        term.diffusion += 2 * std::norm(term.poles[0]) * square(of_amplitude) * hidden;
    }
  }

  SumModel sum_;
  Frame frame_;
  double sd_;  // of one step's noise and motion
  std::vector<JumpClass> classes_;
  Doubt doubt_{};
};

}  // namespace saltus::detail
