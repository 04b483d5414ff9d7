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
      auto known = increments_.lower_bound(step * (1 - same_step));
      if (known == increments_.end() || known->first > step * (1 + same_step)) {
        if (increments_.size() >= 64) increments_.clear();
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
      if (jump_rate_ * step < 1e6) {
        for (int count = std::poisson_distribution<>{jump_rate_ * step}(random); count > 0;
             --count) {
          const double size = law_.sample_jump(random);
          kick(state, size, step * open_uniform(random));
        }
        return true;
      }
    }
    if constexpr (HasTailIndex<L>) {
      const auto scales = [&](double omega) {
        return std::abs(exponent_at(law_, omega) / exponent_at(law_, 1) /
                            std::pow(omega, law_.tail_index()) -
                        1.0) < 1e-12;
      };
      if (system_.order() == 1 && scales(1e-20) && scales(1e20)) {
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
    const double scales = std::max(1.0, system_.fastest() * step);
    const int cells = int(std::min(32 * scales, 1e5));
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

/// The parts of a sum are drawn separately, each as exactly as it can be.
template <Law L>
  requires SumOfLaws<L>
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
