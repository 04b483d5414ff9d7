#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>

#include <saltus/detail/densities/convolution.hpp>
#include <saltus/detail/densities/fourier_density.hpp>
#include <saltus/laws/law.hpp>

namespace saltus {
namespace detail {

/// The real part, which decides the rate of jumps and the sizes of moves.
template <Law L>
Exponent exponent_of(const L& law) {
  return [law](double omega) { return std::real(exponent_at(law, omega)); };
}

/// The imaginary part, of the law of direction·X; empty if the law is symmetric.
template <Law L>
Exponent phase_of(const L& law, double direction = 1) {
  if constexpr (AsymmetricLaw<L>) {
    return [law, direction](double omega) { return direction * law.exponent(omega).imag(); };
  } else {
    return {};
  }
}

template <Law L>
double jump_rate_of(const L& law) {
  if constexpr (HasJumpRate<L>) {
    return law.jump_rate();
  } else if constexpr (Superposition<L>) {
    return jump_rate_of(law.first()) + jump_rate_of(law.second());
  } else {
    return total_rate(exponent_of(law));
  }
}

template <Law L>
Tail tail_of(const L& law) {
  if constexpr (Superposition<L>) {
    const Tail first = tail_of(law.first());
    const Tail second = tail_of(law.second());
    return {std::min(first.index, second.index), first.variance + second.variance};
  } else if constexpr (HasVariance<L> && HasTailIndex<L>) {
    return {law.tail_index(), law.variance()};
  } else {
    if constexpr (HasVariance<L>) {
      if (std::isfinite(law.variance())) return {2, law.variance()};
    }
    return tail_of_exponent(exponent_of(law));
  }
}

/// Per unit of time; 0 if there is none.
template <Law L>
double mean_of(const L& law) {
  if constexpr (!AsymmetricLaw<L>) {
    return 0;
  } else if constexpr (Superposition<L>) {
    return mean_of(law.first()) + mean_of(law.second());
  } else if constexpr (requires { law.mean(); }) {
    return law.mean();
  } else {
    const double omega = 1e-7 / typical_move(exponent_of(law), 1);
    return tail_of(law).index > 1 ? law.exponent(omega).imag() / omega : 0;
  }
}

}  // namespace detail

/// The distribution of a Lévy process's change over one step: an atom at 0 and a density.
/// Whatever the law has no member for is computed from its exponent. Thread-safe.
class Increment {
 public:
  template <Law L>
  Increment(const L& law, double step)
      : log_atom_(-detail::require_positive("step", step) * detail::jump_rate_of(law)),
        exponent_(detail::exponent_of(law)),
        step_(step),
        is_asymmetric_(detail::AsymmetricLaw<L>) {
    if constexpr (detail::HasLogDensity<L>) {
      log_density_ = [law, step](double x) { return double(law.log_density(x, step)); };
      if (!is_asymmetric_) require_symmetric();
    } else if constexpr (detail::Superposition<L>) {
      add(Increment(law.first(), step), Increment(law.second(), step));
    } else {
      invert(detail::phase_of(law), detail::phase_of(law, -1));
    }
    if (is_asymmetric_ && std::isfinite(log_atom_)) require_rest(detail::phase_of(law));
    if constexpr (detail::HasSampler<L>) {
      sample_ = [law, step](Random& random) { return double(law.sample(step, random)); };
    }
    if (!sample_) inverse_cdf_ = std::make_shared<InverseCdf>();
  }

  /// The probability of no change at all.
  [[nodiscard]] double atom() const { return std::exp(log_atom_); }

  /// The density of the rest; it integrates to 1 − atom().
  [[nodiscard]] double density(double x) const { return std::exp(log_density(x)); }
  [[nodiscard]] double log_density(double x) const {
    return log_density_(detail::require_finite("x", x));
  }

  /// False where a density computed from the exponent is below rounding, and so extrapolated.
  [[nodiscard]] bool resolves(double x) const { return !resolves_ || resolves_(x); }

  /// An exact draw, or for a law with no sampler its numerical quantile of a uniform draw.
  [[nodiscard]] double sample(Random& random) const {
    if (sample_) return sample_(random);
    std::call_once(inverse_cdf_->built, [this] {
      inverse_cdf_->distribution.emplace(
          [this](std::size_t, double x) { return log_density_(x); },
          std::vector<detail::Landmark>{{0, width(), true, log_atom_}}, 1e-9);
    });
    return inverse_cdf_->distribution->quantile(detail::open_uniform(random));
  }

  /// \cond
  [[nodiscard]] detail::TabulatedIncrement tabulated() const {
    return {detail::LogDensityTable(log_density_, is_asymmetric_), log_atom_, width()};
  }
  /// \endcond

 private:
  struct InverseCdf {
    std::once_flag built;
    std::optional<detail::LineDensity> distribution;
  };

  [[nodiscard]] double width() const { return detail::typical_move(exponent_, step_); }

  void require_symmetric() const {
    const double typical = width();
    for (const double x : {0.13 * typical, typical, 4.7 * typical}) {
      const double above = std::max(log_density_(x), -1e100);
      const double below = std::max(log_density_(-x), -1e100);
      if (std::abs(above - below) <= 1e-6 * (1 + std::abs(std::max(above, below)))) continue;
      detail::refuse("the law's log_density differs at ±", detail::rounded(x),
                     ", but its exponent is real, which declares it symmetric; an asymmetric "
                     "law's exponent must return std::complex<double>");
    }
  }

  /// Without a drift, the exponent of a law with a finite rate of jumps is bounded by twice that.
  void require_rest(const detail::Exponent& phase) const {
    if (std::abs(step_ * phase(1e60)) > -2 * log_atom_)
      detail::refuse("the law drifts between its jumps; add a drift as a part instead");
  }

  void invert(const detail::Exponent& phase, const detail::Exponent& opposite) {
    const auto above = std::make_shared<detail::FourierDensity>(exponent_, phase, step_);
    const auto below =
        phase ? std::make_shared<detail::FourierDensity>(exponent_, opposite, step_) : above;
    log_density_ = [=](double x) { return (x < 0 ? below : above)->log_density(std::abs(x)); };
    resolves_ = [=](double x) { return (x < 0 ? below : above)->resolves(std::abs(x)); };
  }

  void add(const Increment& first, const Increment& second) {
    const auto sum =
        std::make_shared<detail::ConvolvedDensity>(first.tabulated(), second.tabulated());
    log_density_ = [sum](double x) { return sum->log_density(x); };
    sample_ = [first, second](Random& random) {
      const double draw = first.sample(random);
      return draw + second.sample(random);
    };
    resolves_ = [first, second, sum](double x) {
      const auto harmless = [&](const Increment& part) {
        return part.resolves(x) || part.log_density(x) < sum->log_density(x) - 10;
      };
      return harmless(first) && harmless(second);
    };
  }

  double log_atom_;
  detail::Exponent exponent_;
  double step_;
  bool is_asymmetric_;
  std::function<double(double)> log_density_;
  std::function<bool(double)> resolves_;
  std::function<double(Random&)> sample_;
  std::shared_ptr<InverseCdf> inverse_cdf_;
};

/// The expected number of jumps of size x, per unit of size and of time; x ≠ 0.
template <Law L>
double levy_density(const L& law, double x) {
  detail::require_positive("the size of a jump", std::abs(x));
  if constexpr (detail::HasLevyDensity<L>) {
    return law.levy_density(x);
  } else if constexpr (detail::Superposition<L>) {
    return levy_density(law.first(), x) + levy_density(law.second(), x);
  } else {
    // Away from 0 the Lévy density is the Fourier transform of the exponent itself.
    const auto [value, error] = detail::FourierBands(
        [&](double omega) { return detail::exponent_at(law, x < 0 ? -omega : omega); },
        0)(std::abs(x));
    return value > 10 * error ? value : 0;
  }
}

}  // namespace saltus
