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

inline SumFamily family_over(const ParameterSpace& space, Reader<SumModel> model_at) {
  return {std::move(model_at), space.bound(&Parameter::lower), space.bound(&Parameter::upper)};
}

/// Puts each typed part's parameters in a space, and gives a reader of the part.
class SumParameters {
 public:
  SumParameters(const Samples& samples, std::vector<std::string> fixed, bool free_poles,
                bool free_level)
      : line_(samples.timeline()),
        span_(samples.span()),
        fixed_(std::move(fixed)),
        free_poles_(free_poles),
        free_level_(free_level && !contains(fixed_, "level")),
        units_(line_, StateSpace(Derivative<1>{}), 0) {}

  ParameterSpace space;

  [[nodiscard]] const std::vector<std::string>& known_names() const { return known_; }

  template <class P>
  Reader<P> add(const P& part, int index) {
    space.prefix = concatenate(index, ".");
    Reader<P> reader = add_part(part);
    space.prefix.clear();  // the noise's names have none
    return reader;
  }

  /// The values given are a first guess. Shares are searched by their odds against the main mode.
  Reader<ModalNoise> add_noise(const ModalNoise& noise) {
    constexpr double reach = 1e3;  // a factor either way, or that many sds
    const auto add = [&](const std::string& name, double value, bool is_linear = false) {
      const Coordinate coordinate{{name, is_linear ? -reach - std::abs(value) : value / reach,
                                   is_linear ? reach + std::abs(value) : value * reach}};
      return is_fixed(name) ? Reader<double>([value](const Point&) { return value; })
                            : space.add(coordinate, coordinate.of(value));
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
  Reader<N> add_noise(const N& policy) {
    return [noise = add_noise(policy.noise)](const Point& z) { return N{noise(z)}; };
  }

  template <Noise N>
    requires Parametric<N>
  Reader<N> add_noise(const N& noise) {
    const auto values = space.add(parameter_list(noise), fixed_in(noise), start_of_noise,
                                  units_.size / units_.level);
    return [=](const Point& z) { return noise.with(values(z)); };
  }

  template <Noise White>
  Reader<CorrelatedNoise<White>> add_noise(const CorrelatedNoise<White>& noise) {
    const Reader<White> white = add_noise(noise.white());
    const Reader<double> sd = is_fixed("correlated_sd")
                                  ? Reader<double>()
                                  : space.add({{"correlated_sd", least_correlated_sd}}, 0);
    const DynamicsReader dynamics = space.add_dynamics(
        {StateSpace(noise.poles()), 0, !is_fixed("correlated_poles"), false, line_},
        [](Parameter& one) { one.name = "correlated_poles"; });
    return [=, unit = units_.size](const Point& z) {
      return CorrelatedNoise<White>(Poles<>(dynamics.poles(z)), sd ? unit * sd(z) : noise.sd(),
                                    white(z));
    };
  }

  template <class N>
  Reader<Digitised<N>> add_noise(const Digitised<N>& policy) {
    return [noise = add_noise(policy.noise()), converter = policy.converter()](const Point& z) {
      return Digitised<N>(noise(z), converter);
    };
  }

  /// Its parameters are searched as they are, from a trial or else from the values given.
  template <ObservationPolicy O>
  Reader<O> add_noise(const O& policy) {
    if constexpr (Parametric<O>) {
      const auto values = space.add(parameter_list(policy), fixed_in(policy), {});
      return [=](const Point& z) { return policy.with(values(z)); };
    } else {
      return [policy](const Point&) { return policy; };
    }
  }

 private:
  template <FittableLaw L, Operator O>
  Reader<Process<L, O>> add_part(const Process<L, O>& process) {
    const bool moves_poles = free_poles_ && std::constructible_from<O, PoleList>;
    const auto order = int(process.whitening().poles().size());
    const double size = GaussianLaw<L> ? std::pow(start_per_order, order)
                                       : start_of_jumps * std::pow(start_per_order, order - 1);
    const LawReader law =
        space.add_law(parameter_list(process.law()), fixed_in(process.law()), size, order, units_);
    const DynamicsReader dynamics =
        space.add_dynamics({StateSpace(process.whitening()), process.level(), moves_poles,
                            std::exchange(free_level_, false), line_});
    return [=](const Point& z) { return dynamics(process, law(process.law(), z), z); };
  }

  Reader<Cycle> add_part(const Cycle& cycle) {
    const Reader<double> sigma = is_fixed("sigma") || cycle.sigma == 0
                                     ? Reader<double>()
                                     : space.add({{"sigma"}}, std::log(start_of_cycle_sigma));
    const Reader<double> period = is_fixed("period") || !free_poles_
                                      ? Reader<double>()
                                      : space.add_period(cycle.period, span_);
    return [=, unit = units_.size / std::sqrt(units_.step)](const Point& z) {
      Cycle moved = cycle;
      if (sigma) moved.sigma = unit * sigma(z);
      if (period) moved.period = period(z);
      return moved;
    };
  }

  template <class P>
    requires std::same_as<P, Drift> || std::same_as<P, Regressor> || std::same_as<P, Season> ||
             std::same_as<P, Intervention>
  Reader<P> add_part(const P& part) {
    return [part](const Point&) { return part; };
  }

  /// Its poles are a first guess if `FitOptions::poles` is set.
  Reader<Response> add_part(const Response& response) {
    const DynamicsReader dynamics =
        space.add_dynamics({StateSpace(response.poles), 0, free_poles_, false, line_});
    return [=](const Point& z) { return Response{dynamics.poles(z)}; };
  }

  /// Starting sizes, in the data's units, where noise alone has an sd of 1. They are choices: the
  /// noise starts with most of the differences, jumps well above it, and a Gaussian part well
  /// below. Each integration lets a move build up over many steps, so it starts smaller again.
  static constexpr double start_of_noise = 0.8;
  static constexpr double start_of_jumps = 5;
  static constexpr double start_per_order = 0.05;
  static constexpr double start_of_cycle_sigma = 0.01;
  static constexpr double least_correlated_sd = 1e-4;  // as for white noise

  bool is_fixed(const std::string& name) {
    for (const std::string& form : {name, space.prefix + name}) {
      if (!contains(known_, form)) known_.push_back(form);
    }
    return contains(fixed_, name) || contains(fixed_, space.prefix + name);
  }

  /// The names of a policy's parameters that the user fixed, for every part or for this one.
  template <Parametric P>
  std::vector<std::string> fixed_in(const P& policy) {
    std::vector<std::string> names;
    for (const Parameter& parameter : policy.parameters()) {
      if (is_fixed(parameter.name)) names.push_back(parameter.name);
    }
    return names;
  }

  Timeline line_;
  double span_;
  std::vector<std::string> fixed_, known_{"level"};
  bool free_poles_, free_level_;
  Units units_;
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
  if constexpr (std::same_as<P, Intervention>)
    part.step = term[0].start_state[0], part.turn = term[1].start_state[0];
  if constexpr (std::same_as<P, Cycle>) {
    for (Harmonic& harmonic : part.harmonics) {
      const double omega = term->poles[0].imag();
      const std::complex<double> amplitude =
          std::complex(term->start_state[0], term->start_state[1] / omega) *
          std::polar(1.0, omega * term->start_time.value_or(0));
      harmonic.cosine = amplitude.real(), harmonic.sine = amplitude.imag();
      ++term;
    }
  }
}

}  // namespace saltus::detail
