#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include <saltus/detail/live/hypotheses.hpp>
#include <saltus/detail/live/jump_classes.hpp>
#include <saltus/detail/mixture/correction.hpp>
#include <saltus/detail/mixture/start_prior.hpp>

namespace saltus::detail {

/// What a filter allows for, where its model is only an estimate.
struct Doubt {
  double outlier_chance;  ///< That a sample is an outlier of any size.
  /// The noise's variance is learnt from so many of the latest samples, or after a jump from fewer.
  double memory, memory_after_jump;
  double roughening_chance;  ///< That it is learnt anew from a sample on.
  /// The term whose jumps may come in quick succession, or be undone.
  int steps;
};

/// A Gaussian-mixture filter whose work and memory for a sample are bounded: at each, every class
/// of jump starts one hypothesis, and as many are merged away. Only the constructor allocates.
class BoundedMixture {
 public:
  static constexpr int most_classes = Hypotheses::count / 2;

  /// The terms' own laws are ignored, but for their diffusion. The frame's origin and first value
  /// are left to the first sample.
  BoundedMixture(SumModel model, std::vector<JumpClass> classes, const Frame& frame,
                 std::optional<Doubt> doubt = {})
      : BoundedMixture(System<double>(std::span(&model, 1), frame, Effort::for_search()),
                       std::move(classes), doubt) {}

  [[nodiscard]] const SumModel& model() const { return model_; }
  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] Hypotheses& hypotheses() { return now_; }
  [[nodiscard]] const Hypotheses& hypotheses() const { return now_; }
  /// That of the latest sample, from 0.
  [[nodiscard]] Index row() const { return row_; }
  /// The probability of a jump into the latest sample.
  [[nodiscard]] double jump() const { return jump_; }
  /// Whether there has been a value, or else the start is known.
  [[nodiscard]] bool has_begun() const { return !std::isnan(baseline_); }

  /// That a term jumps in a usual step, if that is small.
  [[nodiscard]] double chance_of(int term) const {
    double sum = 0;
    for (const JumpClass& one : classes_) sum += one.term == term ? one.rate : 0;
    return sum;
  }

  /// Rows go on being counted.
  void reset() {
    now_ = start_, origin_ = latest_ = not_a_number, jump_ = 0;
    baseline_ = layout_.constant() < 0 ? layout_.baseline(model_, Layout::signal) : not_a_number;
  }

  /// Moves on to a time. Returns how far the sample is from its likeliest prediction, in sds.
  double predict(const Sample& sample) {
    ++row_, fresh_ = 0;
    if (!has_begun()) baseline_ = sample.value;
    if (!has_begun()) return not_a_number;
    if (std::isnan(origin_)) origin_ = latest_ = sample.time;
    Sample since_origin = sample;
    since_origin.time -= origin_;
    layout_.read(Layout::measurement, since_origin, measurement_);
    layout_.read(Layout::signal, since_origin, signal_);
    const double step = (sample.time - std::exchange(latest_, sample.time)) / layout_.frame().step;
    if (step > 0) move(step);
    const double error = scaled(sample) - now_.mean_of([&](const Lanes* own) {
      return inner(n_, own + Hypotheses::moments, measurement_.data());
    });
    if (step > 0) add_jumps(step, sample.observed() ? error : 0);
    project();
    const int likeliest = now_.heaviest();
    const double variance =
        now_.get(likeliest, Hypotheses::seen_variance) +
        now_.get(likeliest, Hypotheses::scale) * noise_[0].variance * square(sample.level);
    // After a gap that leaves a covariance no digits, nothing is known that is worth keeping.
    constexpr double widest = 1e15;
    if (step > 0 && !(variance < widest)) return reset(), --row_, predict(sample);
    return (scaled(sample) - now_.get(likeliest, Hypotheses::seen_mean)) /
           std::sqrt(variance + square(sample.datum.reading_sd / layout_.unit()));
  }

  /// Takes the sample that was predicted.
  void correct(const Sample& sample) {
    if (!has_begun()) return;
    if (sample.observed()) weigh(sample);
    now_.normalise();
    jump_ = 0;
    for (int c = 0; c < fresh_; ++c) {
      const bool is_jump = c < std::ssize(classes_);
      jump_ += is_jump ? now_.get(children_[c], Hypotheses::weight) : 0;
      if (doubt_ && is_jump)
        now_.set(children_[c], Hypotheses::memory,
                 std::min(now_.get(children_[c], Hypotheses::memory), doubt_->memory_after_jump));
    }
  }

  /// The mean and variance of the signal, without its seasons, on the model's own scale.
  [[nodiscard]] std::pair<double, double> signal() const {
    const auto mean_in = [&](const Lanes* own) {
      return inner(n_, own + Hypotheses::moments, signal_.data());
    };
    const double mean = now_.mean_of(mean_in);
    const double variance = now_.mean_of([&](const Lanes* own) {
      const Lanes gap = mean_in(own) - mean;
      return magnitude_of(quadratic(n_, own + Hypotheses::moments + n_, signal_.data())) +
             gap * gap;
    });
    return {baseline_ + layout_.unit() * mean, square(layout_.unit()) * variance};
  }

 private:
  /// A term, in the layout's units.
  struct Motion {
    std::vector<double> polynomial;
    double fastest, diffusion;
    Discretised<double> over{polynomial, fastest, 1};
  };

  BoundedMixture(System<double>&& system, std::vector<JumpClass> classes,
                 std::optional<Doubt> doubt)
      : model_(system.model()),
        layout_(system.layout()),
        n_(system.size() + 1),
        noise_(system.noise()),
        classes_(std::move(classes)),
        doubt_(doubt),
        start_(n_, start_moments(system), doubt ? doubt->memory : 0),
        now_(start_) {
    const double step = layout_.frame().step;
    for (int k = 0; const Term& term : model_.terms) {
      const double fastest =
          std::abs(std::ranges::max(term.poles, {}, [](auto pole) { return std::abs(pole); }));
      motions_.push_back({system.polynomial(k), fastest * step,
                          term.diffusion * step / square(layout_.jump_unit(model_, k))});
      ++k;
    }
    for (JumpClass& one : classes_) {
      const double unit = layout_.jump_unit(model_, one.term);
      one.rate *= step, one.mean /= unit, one.variance /= square(unit), rate_ += one.rate;
    }
    discretise(1), reset();
  }

  /// With a last state for the size of a jump.
  static std::vector<double> start_moments(System<double>& system) {
    constexpr double width = 1e5;  // noise sds; the first measurements then leave six digits
    const bool is_linked = system.model().instrument && system.model().instrument->response;
    std::vector<double> moments =
        centred_prior(system.layout(), is_linked ? instrument_width : width).moments(system);
    moments.insert(moments.begin() + system.size(), 0);
    moments.resize(moments.size() + system.size() + 1);
    return moments;
  }

  [[nodiscard]] double scaled(const Sample& sample) const {
    constexpr double farthest = 1e100;  // noise sds, so that squares stay finite
    return std::clamp((sample.value - baseline_) / layout_.unit(), -farthest, farthest);
  }

  [[nodiscard]] Lanes noise_variance(const Lanes* own, int scale, const Sample& sample) const {
    return own[Hypotheses::scale] * (noise_[scale].variance * square(sample.level));
  }

  void discretise(double step) {
    step_ = step, transition_.clear();
    for (int k = 0; Motion & one : motions_) {
      one.over = {one.polynomial, one.fastest, step};
      if (const int order = model_.terms[k].order(); order > 1 || one.fastest > 0)
        transition_.add(layout_.offset(k), order,
                        [&](int i, int j) { return one.over.transition[i][j]; });
      ++k;
    }
  }

  /// The move of every hypothesis, without a jump.
  void move(double step) {
    if (std::abs(step - step_) > same_step * step) discretise(step);
    fresh_ = int(classes_.size()) + (doubt_ ? 2 : 0);
    std::ranges::copy(now_.renew(fresh_, row_), children_.begin());
    if (doubt_) add_return(children_[classes_.size() + 1]);
    for (int b = 0; b < Hypotheses::bundles; ++b) {
      Lanes* own = now_.bundle(b);
      transition_.apply_to_moments<any_states>(n_, own + Hypotheses::moments);
      for (int k = 0; k < std::ssize(motions_); ++k) {
        if (motions_[k].diffusion == 0) continue;
        const Lanes intensity = own[Hypotheses::scale] * motions_[k].diffusion;
        for_covariance(k, [&](int entry, double unit) { own[entry] += intensity * unit; });
      }
    }
  }

  /// Jumps come in pairs: a channel closes again, and a route comes back. So a clear one is undone
  /// k samples later with a chance that falls as 1/k. This follows the likeliest such hypothesis.
  void add_return(int child) {
    // Set on the labelled series: at 0.2, four in ten of an ion channel's transitions were lost.
    constexpr double undoing = 0.4;
    constexpr double clear_sds = 3;  // at 5, a fifth were
    constexpr double spread = 0.15;  // of the size: what a return may leave; a choice
    const int term = doubt_->steps;
    int parent = child;
    double most = 0;
    for (int k = 0; k < Hypotheses::count; ++k) {
      if (now_.latest[k].family != term || square(now_.size(k) / clear_sds) < now_.size_variance(k))
        continue;
      const double chance =
          now_.get(k, Hypotheses::weight) * undoing / double(row_ - now_.latest[k].row + 1);
      if (chance > most) most = chance, parent = k;
    }
    now_.latest[child] = {term, row_, 1, 1, row_, true};
    if (parent == child) return;
    const int state = layout_.offset(term) + model_.terms[term].order() - 1;
    now_.undo(parent, child, state);
    const double variance = square(spread * now_.size(child));
    for (const auto& [i, j] : {std::pair{state, state}, {n_ - 1, state}, {n_ - 1, n_ - 1}})
      now_.add(child, now_.covariance(i, j), variance);
    now_.add(parent, Hypotheses::weight, -most), now_.set(child, Hypotheses::weight, most);
  }

  /// Whether a hypothesis's move has not been reported, and may still be under way.
  [[nodiscard]] bool is_moving(int k) const {
    constexpr Index longest_pause = 3;  // samples; a choice
    const Hypotheses::Latest& move = now_.latest[k];
    return doubt_ && move.family == doubt_->steps && move.news > 0.5 &&
           row_ - move.last <= longest_pause;
  }

  /// visit(entry, what white noise of unit intensity adds to it), over a term's block.
  template <std::invocable<int, double> Visit>
  void for_covariance(int term, const Visit& visit) const {
    const int first = layout_.offset(term);
    for (int i = 0; i < model_.terms[term].order(); ++i) {
      for (int j = 0; j <= i; ++j)
        visit(now_.covariance(first + i, first + j), motions_[term].over.covariance[i][j]);
    }
  }

  /// A jump strikes at a uniform time in the step, and stands for as many as are expected there.
  void add_jumps(double step, double error) {
    // A model in doubt says little of a gap, so that is no evidence of a change.
    constexpr double longest_wait = 10;   // steps; a choice
    constexpr double widest_jump = 1e12;  // a measurement then leaves four digits
    const double expected = rate_ * (doubt_ ? std::min(step, longest_wait) : step);
    const double chance = -std::expm1(-expected);
    const double rest = std::exp(-expected);
    for (int b = 0; b < Hypotheses::bundles; ++b)
      now_.bundle(b)[Hypotheses::weight] = now_.bundle(b)[Hypotheses::weight] * rest;
    for (int c = 0; const JumpClass& one : classes_) {
      const int k = children_[c++];
      const double scale = now_.get(k, Hypotheses::scale);
      const double mean = one.mean * expected / chance;
      const double variance = std::max(one.variance * scale * expected / chance,
                                       one.is_unbounded ? std::min(square(error), widest_jump) : 0);
      if (!is_moving(k) || now_.latest[k].family != one.term)
        now_.settle(k), now_.latest[k] = {one.term, row_};
      now_.latest[k].news = 1, now_.latest[k].last = row_;
      now_.set(k, Hypotheses::weight, chance * one.rate / rate_);
      now_.add(k, Hypotheses::moments + n_ - 1, mean),
          now_.add(k, now_.covariance(n_ - 1, n_ - 1), variance);
      for_covariance(one.term,
                     [&](int entry, double unit) { now_.add(k, entry, variance * unit / step); });
      for (int i = 0; i < model_.terms[one.term].order(); ++i) {
        const int state = layout_.offset(one.term) + i;
        const double response = motions_[one.term].over.response[i] / step;
        now_.add(k, Hypotheses::moments + state, mean * response);
        now_.add(k, now_.covariance(n_ - 1, state), variance * response);
      }
    }
    if (doubt_) add_roughening(children_[classes_.size()]);
  }

  /// Twice the noise sd, known as from two samples, so that its tails cover any other.
  void add_roughening(int k) {
    constexpr double rough_scale = 4;
    constexpr double rough_memory = 2;
    if (!is_moving(k)) now_.settle(k), now_.latest[k] = {int(motions_.size()), row_};
    now_.set(k, Hypotheses::weight, doubt_->roughening_chance),
        now_.set(k, Hypotheses::memory, rough_memory);
    now_.set(k, Hypotheses::scale, rough_scale * now_.get(k, Hypotheses::scale));
  }

  /// Each hypothesis's measurement without its noise, and its gain P h.
  void project() {
    for (int b = 0; b < Hypotheses::bundles; ++b) {
      Lanes* own = now_.bundle(b);
      Lanes* moments = own + Hypotheses::moments;
      Lanes* gain = moments + n_ + triangle(n_);
      multiply<any_states>(n_, moments + n_, measurement_.data(), gain);
      own[Hypotheses::seen_mean] = inner(n_, moments, measurement_.data());
      own[Hypotheses::seen_variance] = magnitude_of(inner(n_, gain, measurement_.data()));
    }
  }

  [[nodiscard]] Tilt tilt(const Sample& sample, double error, double variance) const {
    const double unit = layout_.unit();
    const Tilt own = model_.instrument->tilt(sample.datum.value, sample.datum.trials,
                                             sample.value + sample.datum.offset - unit * error,
                                             square(unit) * variance);
    return {own.log_mass, unit * own.slope, square(unit) * own.curvature};
  }

  /// Under one scale of the noise. One whose variance is learnt has Student's density.
  [[nodiscard]] Residual residual(const Lanes* own, int scale, const Sample& sample) const {
    const Lanes variance = own[Hypotheses::seen_variance] + noise_variance(own, scale, sample);
    const Lanes error =
        scaled(sample) - noise_[scale].mean * sample.level - own[Hypotheses::seen_mean];
    if (model_.instrument) {
      std::array<Tilt, Lanes::size> tilts{};
      for (int k = 0; k < Lanes::size; ++k)
        tilts[k] = tilt(sample, lane(error, k), lane(variance, k));
      const auto column = [&](double Tilt::* member) {
        return by_lane<Lanes>([&](int k) { return tilts[k].*member; });
      };
      return {1.0, column(&Tilt::log_mass), column(&Tilt::slope), column(&Tilt::curvature)};
    }
    Residual result = gaussian_residual(error, variance);
    if (doubt_) {
      const Lanes& dof = own[Hypotheses::memory];
      const Lanes share = 1.0 / dof;
      result.exponent =
          (dof + 1.0) * -0.5 * log_of(1.0 - 2.0 * result.exponent * share) - 0.25 * share;
    }
    return result;
  }

  /// As an outlier of any size, which moves nothing.
  [[nodiscard]] Residual far_residual(const Lanes* own, const Sample& sample) const {
    constexpr double least_variance = 25;  // in the layout's units; a choice
    const Lanes error = scaled(sample) - own[Hypotheses::seen_mean];
    const Lanes variance = larger(
        own[Hypotheses::seen_variance] + least_variance * own[Hypotheses::scale], error * error);
    if (model_.instrument)
      return {1.0, tilt(sample, lane(error), lane(variance)).log_mass, 0.0, 0.0};
    const Residual wide = gaussian_residual(error, variance);
    return {wide.factor, wide.exponent, 0.0, 0.0};
  }

  void weigh(const Sample& sample) {
    const int own_scales = int(noise_.size());
    const int scales = own_scales + int(doubt_.has_value());
    std::array<std::array<Residual, most_noise_scales>, Hypotheses::bundles> residuals;
    std::array<Lanes, most_noise_scales> probabilities;
    Lanes peaks = -infinity;
    for (int j = 0; j < scales; ++j) {
      probabilities[j] = j < own_scales ? noise_[j].probability : doubt_->outlier_chance;
      for (int b = 0; b < Hypotheses::bundles; ++b) {
        const Lanes* own = now_.bundle(b);
        residuals[b][j] = j < own_scales ? residual(own, j, sample) : far_residual(own, sample);
        peaks = larger(peaks, residuals[b][j].exponent);
      }
    }
    std::array<Lanes, most_noise_scales> shares;
    for (int b = 0; b < Hypotheses::bundles; ++b) {
      Lanes* own = now_.bundle(b);
      const Correction correction = correction_for(
          scales, probabilities.data(), residuals[b].data(), peaks.largest(), shares.data());
      own[Hypotheses::weight] = own[Hypotheses::weight] * correction.likelihood;
      update_moments<any_states>(n_, own + Hypotheses::moments, correction.shift,
                                 correction.shrinkage);
      Lanes& variance = own[Hypotheses::seen_variance];
      own[Hypotheses::seen_mean] += correction.shift * variance;
      variance = magnitude_of(variance - correction.shrinkage * variance * variance);
      if (doubt_ && !model_.instrument)
        learn_scale(own, residuals[b].data(), shares.data(), correction.likelihood);
    }
  }

  /// The conjugate update of a variance, by a sample's share in each scale of the noise.
  void learn_scale(Lanes* own, const Residual* residuals, const Lanes* shares,
                   const Lanes& likelihood) const {
    // The bounds keep the covariances' digits.
    constexpr double least = 1e-4;
    constexpr double most = 1e8;
    Lanes excess = 0.0;
    for (std::size_t j = 0; j < noise_.size(); ++j)
      excess +=
          shares[j] * (residuals[j].shift * residuals[j].shift / residuals[j].shrinkage - 1.0);
    Lanes& memory = own[Hypotheses::memory];
    Lanes& scale = own[Hypotheses::scale];
    scale = smaller(larger(scale + scale * excess / (likelihood * (memory + 1.0)), least), most);
    memory = smaller(memory + 1.0, doubt_->memory);
  }

  SumModel model_;
  Layout layout_;
  int n_;
  std::vector<Scale<double>> noise_;
  std::vector<JumpClass> classes_;  // in the layout's units
  std::optional<Doubt> doubt_;
  Hypotheses start_, now_;
  std::vector<Motion> motions_;
  StateMap<double> transition_;
  Form measurement_{}, signal_{};
  std::array<int, most_classes> children_{};
  int fresh_ = 0;  // of the `children_`
  double rate_ = 0, step_ = 1;
  double baseline_ = 0, origin_ = 0, latest_ = 0, jump_ = 0;
  Index row_ = -1;
};

}  // namespace saltus::detail
