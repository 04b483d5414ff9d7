#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <string>
#include <tuple>
#include <vector>

#include <saltus/detail/fit/dynamics_space.hpp>
#include <saltus/model/state_dynamics.hpp>
#include <saltus/operators/poles.hpp>

namespace saltus::detail {

inline bool contains(const std::vector<std::string>& names, std::string_view name) {
  return std::ranges::find(names, name) != names.end();
}

/// The names of the parameters that the data leave open, or that ran against their range.
inline std::vector<std::string> undetermined_parameters(const std::vector<Coordinate>& coordinates,
                                                        const Maximum& maximum) {
  constexpr double open_error = 4;  // in a logarithm: a factor of 50 either way
  std::vector<std::string> names;
  for (Index k = 0; const Coordinate& coordinate : coordinates) {
    if (maximum.standard_error[k++] > open_error && !contains(names, coordinate.parameter.name))
      names.push_back(coordinate.parameter.name);
  }
  return names;
}

inline void add_parameter_names(const std::vector<Parameter>& parameters,
                                std::vector<std::string>& names) {
  for (const Parameter& parameter : parameters) {
    if (!contains(names, parameter.name)) names.push_back(parameter.name);
  }
}

template <FittableLaw L, Operator O, Noise N>
void add_parameter_names(const Process<L, O>& process, const N& noise,
                         std::vector<std::string>& names) {
  if (!contains(names, "level")) names.emplace_back("level");
  add_parameter_names(process.law().parameters(), names);
  add_parameter_names(noise.parameters(), names);
}

/// Which of a noise's parameters sets its level; −1 if none does. A policy does not declare that,
/// so each is moved within its range until the level answers.
template <Noise N>
  requires Parametric<N>
Index index_of_noise_sd(const N& noise) {
  for (Index k = 0; const Parameter& parameter : noise.parameters()) {
    std::vector<double> values = noise.values();
    const double moved = values[k] < parameter.upper ? 2 * values[k] : values[k] / 2;
    values[k] = std::clamp(moved, parameter.lower, parameter.upper);
    if (NoiseLevel(noise.with(values).level()).sd() != NoiseLevel(noise.level()).sd()) return k;
    ++k;
  }
  return -1;
}

/// A policy's parameters, without its type.
struct ParameterList {
  std::vector<Parameter> parameters;
  std::vector<double> values;
  Index noise_sd = -1;
};

template <Parametric P>
ParameterList parameter_list(const P& policy) {
  ParameterList list{policy.parameters(), policy.values()};
  if constexpr (Noise<P>) list.noise_sd = index_of_noise_sd(policy);
  return list;
}

/// The parameters of one policy that are not fixed, as coordinates.
class PolicySpace {
 public:
  /// A noise sd is searched in multiples of `noise_unit`.
  PolicySpace(const ParameterList& policy, const std::vector<std::string>& fixed,
              double noise_unit = 1)
      : given_(policy.values), noise_unit_(noise_unit) {
    for (Index k = 0; const Parameter& parameter : policy.parameters) {
      if (!contains(fixed, parameter.name)) {
        coordinates_.push_back(
            {parameter, k == policy.noise_sd ? ParameterRole::noise_sd : ParameterRole::other});
        places_.push_back(k);
      }
      ++k;
    }
  }

  [[nodiscard]] const std::vector<Coordinate>& coordinates() const { return coordinates_; }
  [[nodiscard]] std::size_t size() const { return coordinates_.size(); }

  /// The value that the policy came with, for coordinate k.
  [[nodiscard]] double given(std::size_t k) const { return given_[places_[k]]; }

  /// All the policy's values. `z` begins with this space's coordinates.
  [[nodiscard]] std::vector<double> values_at(std::span<const double> z) const {
    std::vector<double> values = given_;
    for (std::size_t k = 0; k < size(); ++k) {
      values[places_[k]] = coordinates_[k].value_at(z[k]);
      if (coordinates_[k].role == ParameterRole::noise_sd) values[places_[k]] *= noise_unit_;
    }
    return values;
  }

  /// The free ones of `values`, and the fixed ones as they were given.
  [[nodiscard]] std::vector<double> with_fixed(const std::vector<double>& values) const {
    std::vector<double> merged = given_;
    for (const Index place : places_) merged[place] = values[place];
    return merged;
  }

 private:
  std::vector<double> given_;
  double noise_unit_;
  std::vector<Coordinate> coordinates_;
  std::vector<Index> places_;  // of each coordinate, among the policy's values
};

/// The processes that differ from a given one in the free parameters of its law and its dynamics.
class ProcessSpace {
 public:
  ProcessSpace(const ParameterList& law, int order, DynamicsSpace dynamics, const Units& units,
               const std::vector<std::string>& fixed)
      : law_(law, fixed),
        dynamics_(std::move(dynamics)),
        step_(units.step),
        jump_unit_(units.size * std::pow(units.step, 1.0 - order)) {}

  [[nodiscard]] const PolicySpace& law() const { return law_; }
  [[nodiscard]] const DynamicsSpace& dynamics() const { return dynamics_; }

  /// A fixed value is in the user's units, so it is put back after the change of units.
  template <FittableLaw L>
  [[nodiscard]] L law_at(const L& given, std::span<const double> z) const {
    const L scaled = from_search(given, law_.values_at(z)).rescaled(step_, jump_unit_);
    return scaled.with(law_.with_fixed(scaled.values()));
  }

  template <FittableLaw L, Operator O>
  [[nodiscard]] Process<L, O> process_at(const Process<L, O>& given, std::span<const double> of_law,
                                         std::span<const double> of_dynamics) const {
    const L law = law_at(given.law(), of_law);
    O whitening = given.whitening();
    if constexpr (std::constructible_from<O, std::vector<std::complex<double>>>) {
      if (dynamics_.has_free_poles()) whitening = O(dynamics_.poles_at(of_dynamics));
    }
    return Process<L, O>(law, whitening, given.start(), dynamics_.level_at(of_dynamics));
  }

 private:
  PolicySpace law_;
  DynamicsSpace dynamics_;
  double step_;
  double jump_unit_;  // of a jump in s⁽ⁿ⁻¹⁾
};

/// The models that differ from a given one in its free parameters: those of the law, then of
/// the noise, then of the dynamics.
class ParameterSpace {
 public:
  ParameterSpace(const ParameterList& law, const ParameterList& noise, int order,
                 const DynamicsSpace& dynamics, const Units& units,
                 const std::vector<std::string>& fixed)
      : processes_(law, order, dynamics, units, fixed),
        noises_(noise, fixed, units.size / units.level) {
    for (const auto* run :
         {&processes_.law().coordinates(), &noises_.coordinates(), &dynamics.coordinates()})
      coordinates_.insert(coordinates_.end(), run->begin(), run->end());
  }

  [[nodiscard]] const std::vector<Coordinate>& coordinates() const { return coordinates_; }

  /// Where the coordinates of the dynamics begin.
  [[nodiscard]] Index first_of_dynamics() const { return Index(first_of_noise() + noises_.size()); }

  template <FittableLaw L>
  [[nodiscard]] L law_at(const L& given, std::span<const double> z) const {
    return processes_.law_at(given, z);
  }

  template <Parametric N>
  [[nodiscard]] N noise_at(const N& given, std::span<const double> z) const {
    return given.with(noises_.values_at(z.subspan(first_of_noise())));
  }

  [[nodiscard]] StateDynamics dynamics_at(StateDynamics given, std::span<const double> z) const {
    const DynamicsSpace& space = processes_.dynamics();
    z = z.subspan(first_of_dynamics());
    if (space.has_free_poles()) given.system = StateSpace(Poles<>(space.poles_at(z)));
    given.level = require_finite("level", space.level_at(z));
    return given;
  }

  template <FittableLaw L, Operator O>
  [[nodiscard]] Process<L, O> process_at(const Process<L, O>& given,
                                         std::span<const double> z) const {
    return processes_.process_at(given, z, z.subspan(first_of_dynamics()));
  }

 private:
  [[nodiscard]] std::size_t first_of_noise() const { return processes_.law().size(); }

  ProcessSpace processes_;
  PolicySpace noises_;
  std::vector<Coordinate> coordinates_;
};

}  // namespace saltus::detail
