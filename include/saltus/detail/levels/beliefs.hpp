#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include <saltus/detail/levels/level_model.hpp>
#include <saltus/detail/mixture/start_prior.hpp>

namespace saltus::detail {

/// For each level: the Gaussian of the background's state, given that the signal is at that level.
/// A branch leads from one level to one; those that meet are merged by their moments, which is the
/// generalised pseudo-Bayes filter of the second order.
///
/// What a response has yet to do of the latest moves is a term of that state. If the levels are in
/// `doubt` by some sd, their errors are the last states.
class LevelBeliefs {
 public:
  LevelBeliefs(const LevelModel& model, const Frame& frame, double doubt)
      : model_(model),
        count_(model.count()),
        system_(system_for(frame)),
        first_error_(system_.size()),
        n_(first_error_ + (doubt > 0 ? count_ : 0)),
        length_(n_ + triangle(n_)),
        is_noise_(triangle(n_)) {
    std::vector<double> start = comparable_prior(layout()).moments(system_);
    start.insert(start.begin() + first_error_, n_ - first_error_, 0);
    start.resize(length_);
    for (int k = first_error_; k < n_; ++k) start[n_ + triangle(k) + k] = square(doubt);
    for (int i = 0; i < count_; ++i) now_.insert(now_.end(), start.begin(), start.end());
    next_ = now_;
    for (int j = 1; j < count_; ++j)
      half_gap_ = std::min(
          half_gap_, (model.levels.values[j] - model.levels.values[j - 1]) / (2 * layout().unit()));
    kicked_.resize(transient_ < 0 ? 0 : count_ * count_ * length_);
    gains_.resize(count_ * count_ * n_);
    for (int k = 0; const Term& term : system_.terms()) {
      const int first = layout().offset(k++);
      if (term.part == -1)
        std::fill(is_noise_.begin() + triangle(first),
                  is_noise_.begin() + triangle(first + term.order()), true);
      terms_level_ += term.level;
    }
  }

  [[nodiscard]] const System<double>& system() const { return system_; }
  [[nodiscard]] const Layout& layout() const { return system_.layout(); }
  /// Without any state, what a level predicts does not depend on where it came from.
  [[nodiscard]] int sources() const { return n_ == 0 ? 1 : count_; }

  /// Writes each branch's error, and the variance of its prediction without the white noise. That
  /// from i to j is at j · sources + i.
  void predict(const Sample& sample, double before, double* errors, double* variances) {
    const double per_unit = 1 / layout().unit();
    const std::vector<double>& values = model_.levels.values;
    const auto error_at = [&](int j) {
      return (sample.value - terms_level_ - values[j]) * per_unit;
    };
    if (n_ == 0) {
      for (int j = 0; j < count_; ++j) errors[j] = error_at(j);
      return;
    }
    move(sample, before);
    if (layout().constant() >= 0) {
      layout().read(Layout::signal, sample, form_);
      for (int j = 0; j < count_; ++j)
        baselines_[j] = inner(first_error_, &now_[j * length_], form_.data());
      const auto [low, high] = std::minmax_element(baselines_.begin(), baselines_.begin() + count_);
      has_rivals_ = *high - *low > half_gap_;
    }
    layout().read(Layout::measurement, sample, form_);
    for (int j = 0; j < count_; ++j) {
      if (n_ > first_error_) form_[first_error_ + j] = 1;
      for (int i = 0; i < count_; ++i) {
        const int branch = j * count_ + i;
        if (is_kicked(i, j)) kick(i, j);
        const double* prior = prior_of(i, j);
        double* gain = &gains_[branch * n_];
        multiply<any_states>(n_, prior + n_, form_.data(), gain);
        errors[branch] = error_at(j) - inner(n_, prior, form_.data());
        variances[branch] = std::abs(inner(n_, gain, form_.data()));
      }
      if (n_ > first_error_) form_[first_error_ + j] = 0;
    }
  }

  /// Whether two levels' hypotheses have the baseline a level apart, as they do until the signal
  /// has been to its highest and its lowest. Merged, they would meet halfway, where neither is
  /// right.
  [[nodiscard]] bool are_rivals(int i, int j) const {
    return std::abs(baselines_[i] - baselines_[j]) > half_gap_;
  }
  [[nodiscard]] bool has_rivals() const { return has_rivals_; }

  /// Each branch has its share of the level that it leads to, and the terms of its `Correction`.
  void correct(const double* shares, const double* shifts, const double* shrinkages) {
    constexpr double least_share = 1e-9;
    for (int j = 0; n_ > 0 && j < count_; ++j) {
      double* merged = &next_[j * length_];
      std::fill_n(merged, length_, 0);
      double total = 0;
      for (int i = 0; i < count_; ++i) {
        const int branch = j * count_ + i;
        if (shares[branch] < least_share) continue;
        const double share = shares[branch] / (total += shares[branch]);
        const double* prior = prior_of(i, j);
        const double* gain = &gains_[branch * n_];
        for (int a = 0, place = n_; a < n_; ++a) {
          gap_[a] = prior[a] + shifts[branch] * gain[a] - merged[a];
          merged[a] += share * gap_[a];
          const double spread = (1 - share) * gap_[a];
          const double lost = shrinkages[branch] * gain[a];
          for (int b = 0; b <= a; ++b, ++place)
            merged[place] +=
                share * (prior[place] - lost * gain[b] + spread * gap_[b] - merged[place]);
        }
      }
    }
    now_.swap(next_);
  }

  /// The mean and the variance of Σ form[j] · (the error of level j), given each level's weight.
  [[nodiscard]] std::pair<double, double> error_of(std::span<const double> form,
                                                   std::span<const double> weights) const {
    Form whole{};
    std::ranges::copy(form, whole.begin() + first_error_);
    double mean = 0;
    double squares = 0;
    for (int j = 0; j < count_; ++j) {
      const double own = inner(n_, &now_[j * length_], whole.data());
      mean += weights[j] * own;
      squares += weights[j] * (square(own) + quadratic(n_, &now_[j * length_ + n_], whole.data()));
    }
    return {mean, squares - square(mean)};
  }

 private:
  /// Noise that has passed through the response too can hold that in its own states.
  System<double> system_for(const Frame& frame) {
    SumModel sum = model_.background;
    if (!model_.response.empty()) {
      auto term = std::ranges::find_if(sum.terms, [&](const Term& one) {
        return one.part == -1 && one.poles == model_.response && sum.variation == Variation::none;
      });
      if (term == sum.terms.end())
        term = sum.terms.insert(
            term, {.part = Term::unreported, .poles = model_.response, .start = Start::zero});
      transient_ = int(term - sum.terms.begin());
    }
    return {{&sum, 1}, frame, Effort::for_search()};
  }

  void move(const Sample& sample, double before) {
    const Move<double>& move = *system_.move_into(sample, before);
    for (int i = 0; i < count_; ++i) {
      double* own = &now_[i * length_];
      move.transition.apply_to_moments<any_states>(n_, own);
      const std::array scales{square(sample.move_scale),
                              square(sample.move_scale * model_.levels.noise[i])};
      for (const auto& [place, variance] : move.average.covariance)
        own[n_ + place] += variance * scales[is_noise_[place]];
    }
    const double step = sample.begin > before ? 0 : (sample.time - before) / layout().frame().step;
    has_kicks_ = transient_ >= 0 && step > 0;
    if (has_kicks_ && std::abs(step - kick_step_) > same_step * step) find_kick(step);
  }

  /// The mean and the covariance of what is left undone of a unit move, at a uniform time in a
  /// step.
  void find_kick(double step) {
    kick_step_ = step;
    PoleList poles = model_.response;
    const int order = int(poles.size());
    const double unit = layout().frame().step;
    const double gain = polynomial_of(poles, unit)[0];
    const double fastest =
        std::abs(std::ranges::max(poles, {}, [](auto pole) { return std::abs(pole); }));
    poles.emplace_back(0.0);
    const Discretised<double> over(polynomial_of(poles, unit), fastest * unit, step);
    kick_.resize(order + triangle(order));
    for (int a = 0; a < order; ++a) {
      kick_[a] = gain * over.response[a] / step;
      for (int b = 0; b <= a; ++b)
        kick_[order + triangle(a) + b] =
            square(gain) * over.covariance[a][b] / step - kick_[a] * kick_[b];
    }
    kick_[0] -= 1;
  }

  [[nodiscard]] bool is_kicked(int i, int j) const { return has_kicks_ && i != j; }
  [[nodiscard]] const double* prior_of(int i, int j) const {
    return is_kicked(i, j) ? &kicked_[(j * count_ + i) * length_] : &now_[i * length_];
  }

  void kick(int i, int j) {
    double* own = &kicked_[(j * count_ + i) * length_];
    std::copy_n(&now_[i * length_], length_, own);
    const int first = layout().offset(transient_);
    const int order = int(model_.response.size());
    double size = (model_.levels.values[j] - model_.levels.values[i]) / layout().unit();
    double size_variance = 0;
    if (n_ > first_error_) {
      Form difference{};
      difference[first_error_ + j] = 1, difference[first_error_ + i] = -1;
      multiply<any_states>(n_, own + n_, difference.data(), gap_.data());
      size += inner(n_, own, difference.data());
      size_variance = inner(n_, gap_.data(), difference.data());
      for (int a = 0; a < order; ++a) {
        for (int b = 0; b < n_; ++b)
          own[n_ + packed_row(first + a)[b]] += kick_[a] * gap_[b] * (b == first + a ? 2 : 1);
      }
    }
    for (int a = 0; a < order; ++a) {
      own[first + a] += size * kick_[a];
      for (int b = 0; b <= a; ++b)
        own[n_ + triangle(first + a) + first + b] +=
            square(size) * kick_[order + triangle(a) + b] + size_variance * kick_[a] * kick_[b];
    }
  }

  const LevelModel& model_;
  int count_;
  int transient_ = -1;  // its term
  System<double> system_;
  int first_error_, n_, length_;
  std::vector<std::uint8_t> is_noise_;  // by place in the triangle
  std::vector<double> now_, next_, kicked_, gains_, kick_;
  Form form_{}, gap_{};
  std::array<double, most_levels> baselines_{};
  double terms_level_ = 0, kick_step_ = 0, half_gap_ = infinity;
  bool has_kicks_ = false, has_rivals_ = false;
};

}  // namespace saltus::detail
