#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <saltus/detail/fit/parameter_space.hpp>
#include <saltus/detail/fit/sum_likelihood.hpp>
#include <saltus/detail/sum/solver.hpp>

/// The free parameters of a sum whose parts are known at compile time.
namespace saltus::detail {

/// A period's coordinate is the phase that a change in it gathers over the span, in radians.
inline double period_at(double phase, double period, double span) {
  return 1 / (1 / period + phase / (2 * pi * span));
}

/// How far that coordinate may go either way. Under one radian for each cycle in the span, the
/// frequency changes by at most 1/2π of itself.
inline double phase_reach(double period, double span) {
  constexpr double largest = 10;  // a choice: a little beyond the 2π of one whole cycle
  return std::min(largest, span / period);
}

inline SumFamily family_over(const std::vector<Coordinate>& coordinates,
                             std::function<SumModel(const Point&)> model_at) {
  SumFamily family{std::move(model_at), {}, {}};
  for (const Coordinate& coordinate : coordinates) {
    family.lower.push_back(coordinate.of(coordinate.parameter.lower));
    family.upper.push_back(coordinate.of(coordinate.parameter.upper));
  }
  return family;
}

/// Gives each part a run of coordinates, and a function that builds the part from a whole point.
class SumSpace {
 public:
  template <class P>
  using Builder = std::function<P(const Point&)>;

  SumSpace(const Samples& samples, std::vector<std::string> fixed, bool free_poles, bool free_level)
      : line_(samples.timeline()),
        span_(samples.span()),
        fixed_(std::move(fixed)),
        free_poles_(free_poles),
        free_level_(free_level && !contains(fixed_, "level")),
        units_(line_, StateSpace(Derivative<1>{}), 0) {}

  [[nodiscard]] const std::vector<Coordinate>& coordinates() const { return coordinates_; }
  [[nodiscard]] const Point& start() const { return start_; }

  [[nodiscard]] const std::vector<std::string>& known_names() const { return known_; }

  template <FittableLaw L, Operator O>
  Builder<Process<L, O>> add(const Process<L, O>& process, int part) {
    const bool moves_poles = free_poles_ && std::constructible_from<O, PoleList>;
    const DynamicsSpace dynamics(StateSpace(process.whitening()), process.level(), moves_poles,
                                 std::exchange(free_level_, false), line_);
    const ProcessSpace space(parameter_list(process.law()), int(process.whitening().poles().size()),
                             dynamics, units_, fixed_in(process.law(), part));
    const double size =
        GaussianLaw<L>
            ? std::pow(start_per_order, process.whitening().poles().size())
            : start_of_jumps * std::pow(start_per_order, process.whitening().poles().size() - 1);
    const std::size_t first_of_law = start_.size();
    for (const Coordinate& coordinate : space.law().coordinates())
      add_coordinate(coordinate, part, coordinate.start_or(size));
    const std::size_t first_of_dynamics = start_.size();
    for (std::size_t k = 0; const Coordinate& coordinate : dynamics.coordinates())
      add_coordinate(coordinate, part, dynamics.given()[k++]);
    return [=](const Point& z) {
      return space.process_at(process, std::span(z).subspan(first_of_law),
                              std::span(z).subspan(first_of_dynamics));
    };
  }

  Builder<Cycle> add(const Cycle& cycle, int part) {
    const Index sigma = is_fixed("sigma", part) || cycle.sigma == 0
                            ? -1
                            : add_coordinate({{"sigma"}}, part, std::log(start_of_cycle_sigma));
    const double reach = phase_reach(cycle.period, span_);
    const Index phase = is_fixed("period", part) || !free_poles_
                            ? -1
                            : add_coordinate({{"period", -reach, reach}}, part, 0);
    return [=, unit = units_.size / std::sqrt(units_.step), span = span_](const Point& z) {
      Cycle moved = cycle;
      if (sigma >= 0) moved.sigma = unit * std::exp(z[sigma]);
      if (phase >= 0) moved.period = period_at(z[phase], cycle.period, span);
      return moved;
    };
  }

  template <class P>
    requires std::same_as<P, Drift> || std::same_as<P, Regressor> || std::same_as<P, Season>
  Builder<P> add(const P& part, int /*index*/) {
    return [part](const Point&) { return part; };
  }

  /// Its poles are a first guess if `FitOptions::poles` is set.
  Builder<Response> add(const Response& response, int part) {
    const DynamicsSpace dynamics(StateSpace(response.poles), 0, free_poles_, false, line_);
    const std::size_t first = start_.size();
    for (std::size_t k = 0; const Coordinate& coordinate : dynamics.coordinates())
      add_coordinate(coordinate, part, dynamics.given()[k++]);
    return [=](const Point& z) { return Response{dynamics.poles_at(std::span(z).subspan(first))}; };
  }

  /// The values given are a first guess. Shares are searched by their odds against the main mode.
  Builder<ModalNoise> add_noise(const ModalNoise& noise) {
    constexpr double reach = 1e3;  // a factor either way, or that many sds
    const auto add = [&](const std::string& name, double value, bool is_linear = false) {
      const Coordinate coordinate{{name, is_linear ? -reach - std::abs(value) : value / reach,
                                   is_linear ? reach + std::abs(value) : value * reach}};
      const Index k =
          is_fixed(name, no_part) ? -1 : add_coordinate(coordinate, no_part, coordinate.of(value));
      return [=](const Point& z) { return k < 0 ? value : coordinate.value_at(z[k]); };
    };
    double main_share = 1;
    for (const Mode& mode : noise.modes()) main_share -= mode.share;
    std::vector values{add("noise", noise.sd())};
    for (const auto& [share, shift, scale] : noise.modes()) {
      values.push_back(add("share", share / main_share));
      values.push_back(add("shift", shift, true));
      values.push_back(add("mode_scale", scale));
    }
    return [=](const Point& z) {
      const double sd = values[0](z);
      std::vector<Mode> modes;
      double odds = 1;
      for (std::size_t k = 1; k < values.size(); k += 3) {
        modes.push_back({values[k](z), values[k + 1](z) * noise.sd() / sd, values[k + 2](z)});
        odds += modes.back().share;
      }
      for (Mode& mode : modes) mode.share /= odds;
      return ModalNoise(noise.main_mode().level().with_sd(sd), modes);
    };
  }

  template <class N>
    requires is_multiplying<N>
  Builder<N> add_noise(const N& policy) {
    return [noise = add_noise(policy.noise)](const Point& z) { return N{noise(z)}; };
  }

  template <Noise N>
    requires Parametric<N>
  Builder<N> add_noise(const N& noise) {
    const PolicySpace space(parameter_list(noise), fixed_in(noise, no_part),
                            units_.size / units_.level);
    const std::size_t first = start_.size();
    for (const Coordinate& coordinate : space.coordinates())
      add_coordinate(coordinate, no_part, coordinate.start_or(start_of_noise));
    return [=](const Point& z) { return noise.with(space.values_at(std::span(z).subspan(first))); };
  }

  template <Noise White>
  Builder<CorrelatedNoise<White>> add_noise(const CorrelatedNoise<White>& noise) {
    const Builder<White> white = add_noise(noise.white());
    const Index sd = is_fixed("correlated_sd", no_part)
                         ? -1
                         : add_coordinate({{"correlated_sd", least_correlated_sd}}, no_part, 0);
    const DynamicsSpace dynamics(StateSpace(noise.poles()), 0,
                                 !is_fixed("correlated_poles", no_part), false, line_);
    const Index first = std::ssize(start_);
    for (std::size_t k = 0; Coordinate coordinate : dynamics.coordinates()) {
      coordinate.parameter.name = "correlated_poles";
      add_coordinate(coordinate, no_part, dynamics.given()[k++]);
    }
    return [=, unit = units_.size](const Point& z) {
      return CorrelatedNoise<White>(Poles<>(dynamics.poles_at(std::span(z).subspan(first))),
                                    sd >= 0 ? unit * std::exp(z[sd]) : noise.sd(), white(z));
    };
  }

  template <class N>
  Builder<Digitised<N>> add_noise(const Digitised<N>& policy) {
    return [noise = add_noise(policy.noise()), converter = policy.converter()](const Point& z) {
      return Digitised<N>(noise(z), converter);
    };
  }

  /// Its parameters are searched as they are, from a trial or else from the values given.
  template <ObservationPolicy O>
  Builder<O> add_noise(const O& policy) {
    if constexpr (Parametric<O>) {
      const PolicySpace space(parameter_list(policy), fixed_in(policy, no_part));
      const std::size_t first = start_.size();
      for (std::size_t k = 0; const Coordinate& coordinate : space.coordinates())
        add_coordinate(coordinate, no_part, coordinate.start_or(space.given(k++)));
      return
          [=](const Point& z) { return policy.with(space.values_at(std::span(z).subspan(first))); };
    } else {
      return [policy](const Point&) { return policy; };
    }
  }

 private:
  static constexpr int no_part = -1;  // the noise's names take no prefix

  /// Starting sizes, in the data's units, where noise alone has an sd of 1. They are choices: the
  /// noise starts with most of the differences, jumps well above it, and a Gaussian part well
  /// below. Each integration lets a move build up over many steps, so it starts smaller again.
  static constexpr double start_of_noise = 0.8;
  static constexpr double start_of_jumps = 5;
  static constexpr double start_per_order = 0.05;
  static constexpr double start_of_cycle_sigma = 0.01;
  static constexpr double least_correlated_sd = 1e-4;  // as for white noise

  static std::string qualified(const std::string& name, int part) {
    return part == no_part ? name : concatenate(part, ".", name);
  }

  bool is_fixed(const std::string& name, int part) {
    for (const std::string& form : {name, qualified(name, part)}) {
      if (!contains(known_, form)) known_.push_back(form);
    }
    return contains(fixed_, name) || contains(fixed_, qualified(name, part));
  }

  /// The names of a policy's parameters that the user fixed, for every part or for this one.
  template <Parametric P>
  std::vector<std::string> fixed_in(const P& policy, int part) {
    std::vector<std::string> names;
    for (const Parameter& parameter : policy.parameters()) {
      if (is_fixed(parameter.name, part)) names.push_back(parameter.name);
    }
    return names;
  }

  Index add_coordinate(Coordinate coordinate, int part, double start) {
    coordinate.parameter.name = qualified(coordinate.parameter.name, part);
    coordinates_.push_back(std::move(coordinate));
    start_.push_back(start);
    return std::ssize(start_) - 1;
  }

  Timeline line_;
  double span_;
  std::vector<std::string> fixed_, known_{"level"};
  bool free_poles_, free_level_;
  Units units_;
  std::vector<Coordinate> coordinates_;
  Point start_;
};

/// Maximises from the start, and again after a scan along each coordinate, which leaves the plateau
/// of a part that has been switched off.
inline Maximum maximise_with_scans(const SumLikelihood& likelihood, const SumFamily& family,
                                   const Point& start, const SearchLimits& limits) {
  constexpr double spacing = 1.2;  // a choice: trials a factor 3.3 apart, from 1/120 to 37 times
  Maximum best = maximise(likelihood, family, start, limits);
  Point scanned = start;
  for (std::size_t k = 0; k < start.size(); ++k) scan(likelihood, family, scanned, k, spacing);
  Maximum other = maximise(likelihood, family, scanned, limits);
  return other.value > best.value + limits.negligible_rise ? other : best;
}

/// Copies the estimated slope, amplitudes or coefficient from a model's terms into a part.
template <Part P>
void read_start(const SumModel& model, int index, P& part) {
  auto term = std::ranges::find(model.terms, index, &Term::part);
  if constexpr (std::same_as<P, Drift>) part.slope = term->start_state[0];
  if constexpr (std::same_as<P, Regressor>) part.coefficient = term->start_state[0];
  if constexpr (std::same_as<P, Cycle>) {
    for (Harmonic& harmonic : part.harmonics) {
      const double omega = term->poles[0].imag();
      const std::complex<double> amplitude =
          std::complex(term->start_state[0], term->start_state[1] / omega) *
          std::polar(1.0, omega * term->start_time);
      harmonic.cosine = amplitude.real(), harmonic.sine = amplitude.imag();
      ++term;
    }
  }
}

}  // namespace saltus::detail
