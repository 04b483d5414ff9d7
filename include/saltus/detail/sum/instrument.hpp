#pragma once

#include <cmath>
#include <functional>
#include <utility>

#include <saltus/model/binary.hpp>
#include <saltus/model/counts.hpp>
#include <saltus/model/digitised.hpp>

namespace saltus::detail {

/// An observation policy as the mixture engine sees it: what turns the signal and the model's
/// noise into a value. It works in the user's units.
struct Instrument {
  /// What a sample's level is.
  enum class Level : std::uint8_t { noise, exposure, trials };

  // Those that have no trials ignore them.
  std::function<Reading(double value, double trials)> reading;
  std::function<Tilt(double value, double trials, double mean, double variance)> tilt;
  std::function<double(double)> response{};  ///< Empty if the signal itself is reported.
  std::function<double(double input, double trials, Random&)> draw{};
  Level level = Level::noise;
  bool has_parameters = false;  ///< Whether `tilt` may differ between models that are being fitted.

  /// How fast a rate or a chance changes with the signal, where it has this value; 1 for any other.
  [[nodiscard]] double gain_at(double estimate) const {
    if (level == Level::noise) return 1;
    return level == Level::trials ? estimate * (1 - estimate) : estimate;
  }

  /// The value that an input gives in a sample of this level.
  [[nodiscard]] double value_of(double input, double own_level, Random& random) const {
    return draw(input + (level == Level::exposure ? std::log(own_level) : 0), own_level, random);
  }
};

/// The overdispersion is left to the model's noise, here and below.
inline Instrument instrument_of(const Counts& counts) {
  return {
      [](double value, double) { return Counts::reading(value); },
      [](double value, double, double mean, double variance) {
        return poisson_tilt(value, mean, variance);
      },
      [rate = Counts({}, counts.overdispersion())](double signal) { return rate.response(signal); },
      [](double input, double, Random& random) { return Counts().sample(input, random); },
      Instrument::Level::exposure};
}

inline Instrument instrument_of(const Binary& binary) {
  return {Binary::reading, binomial_tilt,
          [chance = Binary({}, binary.overdispersion())](double signal) {
            return chance.response(signal);
          },
          [](double input, double trials, Random& random) {
            return Binary().sample(input, random, trials);
          },
          Instrument::Level::trials};
}

inline Instrument instrument_of(const Converter& converter) {
  return {
      [own = checked(converter)](double value, double) { return converter_reading(own, value); },
      [converter](double value, double, double mean, double variance) {
        return converter_tilt(converter, value, mean, variance);
      },
      {},
      [converter](double input, double, Random&) { return converted(converter, input); }};
}

template <ObservationPolicy O>
Instrument instrument_of(const O& policy) {
  Instrument instrument{[policy](double value, double) { return policy.reading(value); },
                        [policy](double value, double, double mean, double variance) {
                          const Reading reading = policy.reading(value);
                          return numerical_tilt(
                              [&](double signal) { return policy.log_likelihood(value, signal); },
                              reading.signal, require_positive("a reading's sd", reading.sd), mean,
                              variance);
                        }};
  if constexpr (requires { policy.response(1.0); })
    instrument.response = [policy](double signal) { return policy.response(signal); };
  if constexpr (requires(Random random) { policy.sample(1.0, random); })
    instrument.draw = [policy](double input, double, Random& random) {
      return policy.sample(input, random);
    };
  instrument.has_parameters = Parametric<O>;
  return instrument;
}

/// The mean and variance of the response to a Gaussian signal. The trapezoidal rule
/// holds an exponential's to 1e-6 up to an sd of 2, and understates a wider one's.
template <std::invocable<double> Response>
std::pair<double, double> response_moments(const Response& response, double mean, double variance) {
  // In sds. The rule errs by 2·exp(−2π²/spacing²), or 5e-9 at spacing 1. An exponential's square
  // moves the integrand's peak out by twice the sd, and each grid reaches five sds beyond that.
  struct Grid {
    double spacing;
    int reach;
  };
  constexpr double narrow_sd = 0.3;
  constexpr Grid narrow{1, 6};
  constexpr Grid wide{0.5, 18};
  constexpr double largest_gap = 1e140;  // so that its square is finite
  const double sd = std::sqrt(variance);
  const double spacing = sd < narrow_sd ? narrow.spacing : wide.spacing;
  const int reach = sd < narrow_sd ? narrow.reach : wide.reach;
  const double centre = response(mean);
  double mass = 0;
  double first = 0;
  double second = 0;
  for (int k = -reach; k <= reach; ++k) {
    const double weight = std::exp(-0.5 * square(k * spacing));
    const double gap = std::min(response(mean + k * spacing * sd) - centre, largest_gap);
    mass += weight, first += weight * gap, second += weight * gap * gap;
  }
  return {centre + first / mass, second / mass - square(first / mass)};
}

}  // namespace saltus::detail
