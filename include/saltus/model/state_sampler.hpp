#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <random>
#include <type_traits>
#include <utility>

#include <saltus/laws/increment.hpp>
#include <saltus/operators/state_space.hpp>

namespace saltus::detail {

/// A draw from N(mean, covariance).
template <int N>
SmallVector<N> drawn(int n, SmallVector<N> mean, const Factors<N>& covariance, Random& random) {
  SmallVector<N> noise{};
  for (int k = 0; k < size_of<N>(n); ++k)
    noise[k] = std::sqrt(covariance.diagonal[k]) * standard_normal(random);
  noise = correlated<N>(n, covariance, noise);
  for (int k = 0; k < size_of<N>(n); ++k) mean[k] += noise[k];
  return mean;
}

/// Draws what the noise adds to the state over a step: ∫ e^{A(Δ−τ)} b w(τ) dτ.
template <Law L>
class StateSampler {
 public:
  StateSampler(const L& law, const StateSpace& system)
      : law_(law), system_(system), jump_rate_(jump_rate_of(law)) {}

  void add_to(StateSpace::Vector& state, double step, Random& random) {
    if (system_.is_first_derivative()) {
      state[0] += increment(step, random);
      return;
    }
    if (system_.slowest_decay() > 0) step = std::min(step, system_.settling_time());
    if constexpr (GaussianLaw<L>) {
      add_gaussian(state, step, random);
    } else if (!add_exactly(state, step, random)) {
      add_by_cells(state, step, random);
    }
  }

  /// 0 if every draw was exact; otherwise the longest cell, as a fraction of the shorter of the
  /// step and the fastest time constant.
  [[nodiscard]] double error() const { return error_; }

 private:
  double increment(double step, Random& random) {
    if constexpr (HasSampler<L>) {
      return law_.sample(step, random);
    } else {
      constexpr std::size_t most_kept_steps = 64;  // bounds the memory where every step differs
      auto known = increments_.lower_bound(step * (1 - same_step));
      if (known == increments_.end() || known->first > step * (1 + same_step)) {
        if (increments_.size() >= most_kept_steps) increments_.clear();
        known = increments_.try_emplace(step, law_, step).first;
      }
      return known->second.sample(random);
    }
  }

  void kick(StateSpace::Vector& state, double size, double age) const {
    if (size == 0) return;
    const StateSpace::Vector response = system_.response(age);
    for (int i = 0; i < system_.order(); ++i) state[i] += size * response[i];
  }

  void add_gaussian(StateSpace::Vector& state, double step, Random& random) {
    if (std::abs(step - covariance_step_) > same_step * step) {
      covariance_ = system_.covariance(covariance_step_ = step);
      for (double& variance : covariance_.diagonal) variance *= law_.variance();
    }
    state = drawn<dynamic_size>(system_.order(), state, covariance_, random);
  }

  /// Jumps one by one; or, for a stable law and one pole, the equivalent longer or shorter step.
  bool add_exactly(StateSpace::Vector& state, double step, Random& random) {
    if constexpr (HasJumpSampler<L>) {
      constexpr double most_expected_jumps = 1e6;  // bounds a step's work, far inside an int
      if (jump_rate_ * step < most_expected_jumps) {
        for (int count = std::poisson_distribution<>{jump_rate_ * step}(random); count > 0;
             --count) {
          const double size = law_.sample_jump(random);
          kick(state, size, step * open_uniform(random));
        }
        return true;
      }
    }
    if constexpr (HasTailIndex<L>) {
      // The law counts as stable if its exponent is a pure power at two frequencies far beyond any
      // scale of its own. The tolerance is a margin over rounding.
      constexpr double low_frequency = 1e-20;
      constexpr double high_frequency = 1e20;
      constexpr double tolerance = 1e-12;
      const auto is_power_at = [&](double omega) {
        return std::abs(exponent_at(law_, omega) / exponent_at(law_, 1) /
                            std::pow(omega, law_.tail_index()) -
                        1.0) < tolerance;
      };
      if (system_.order() == 1 && is_power_at(low_frequency) && is_power_at(high_frequency)) {
        const double rate = law_.tail_index() * system_.poles()[0].real();
        state[0] += increment(std::expm1(rate * step) / rate, random);
        return true;
      }
    }
    return false;
  }

  /// Each cell's exact increment strikes at one uniform time within it. Second moments stay
  /// exact; the only error is that two jumps in one cell share a time.
  void add_by_cells(StateSpace::Vector& state, double step, Random& random) {
    // Choices that trade work for the resolution that `error` reports: 1/32 until the cap binds.
    constexpr double cells_per_time_scale = 32;
    constexpr double most_cells = 1e5;
    const double scales = std::max(1.0, system_.fastest() * step);
    const int cells = int(std::min(cells_per_time_scale * scales, most_cells));
    error_ = std::max(error_, scales / cells);
    for (int cell = 0; cell < cells; ++cell) {
      const double size = increment(step / cells, random);
      kick(state, size, (cell + open_uniform(random)) * step / cells);
    }
  }

  L law_;
  const StateSpace& system_;
  double jump_rate_;
  std::map<double, Increment> increments_;
  Factors<dynamic_size> covariance_{};
  double covariance_step_ = 0, error_ = 0;
};

/// The laws of a superposition are drawn separately, each as exactly as it can be.
template <Law L>
  requires Superposition<L>
class StateSampler<L> {
 public:
  StateSampler(const L& law, const StateSpace& system)
      : first_(law.first(), system), second_(law.second(), system) {}

  void add_to(StateSpace::Vector& state, double step, Random& random) {
    first_.add_to(state, step, random);
    second_.add_to(state, step, random);
  }
  [[nodiscard]] double error() const { return std::max(first_.error(), second_.error()); }

 private:
  StateSampler<std::remove_cvref_t<decltype(std::declval<L>().first())>> first_;
  StateSampler<std::remove_cvref_t<decltype(std::declval<L>().second())>> second_;
};

}  // namespace saltus::detail
