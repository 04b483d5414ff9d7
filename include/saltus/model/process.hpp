#pragma once

#include <algorithm>
#include <complex>
#include <cstdint>
#include <utility>

#include <saltus/detail/numerics/check.hpp>
#include <saltus/laws/law.hpp>
#include <saltus/operators/derivative.hpp>

namespace saltus {

/// What is known of the state (s, s′, …) at the first time.
enum class Start : std::uint8_t {
  automatic,   ///< `stationary` if every pole is strictly stable, else `free`.
  free,        ///< Nothing: a flat density of 1.
  zero,        ///< At rest at the level.
  stationary,  ///< The process has been running for ever.
};

namespace detail {

/// An operator, with the start and the level that make L (s − level) = w define a signal.
template <Operator O>
class Dynamics {
 public:
  Dynamics(O whitening, Start start, double level)
      : whitening_(std::move(whitening)), start_(start), level_(require_finite("level", level)) {
    const bool stable = std::ranges::all_of(
        whitening_.poles(), [](std::complex<double> pole) { return pole.real() < 0; });
    if (start == Start::automatic) start_ = stable ? Start::stationary : Start::free;
    if (start == Start::stationary && !stable) {
      refuse("a stationary start needs every pole to have a negative real part");
    }
  }

  [[nodiscard]] const O& whitening() const { return whitening_; }
  [[nodiscard]] Start start() const { return start_; }
  [[nodiscard]] double level() const { return level_; }

 private:
  O whitening_;
  Start start_;
  double level_;
};

}  // namespace detail

/// The signal s that solves L (s − level) = w, for white noise w of the given law.
template <Law L, Operator O = Derivative<1>>
class Process : public detail::Dynamics<O> {
 public:
  explicit Process(L law, O whitening = {}, Start start = Start::automatic, double level = 0)
      : detail::Dynamics<O>(std::move(whitening), start, level), law_(std::move(law)) {}

  [[nodiscard]] const L& law() const { return law_; }

 private:
  L law_;
};

}  // namespace saltus
