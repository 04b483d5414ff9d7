#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <saltus/detail/fit/dynamics_space.hpp>
#include <saltus/detail/trace/units.hpp>
#include <saltus/model/state_dynamics.hpp>
#include <saltus/operators/poles.hpp>

namespace saltus::detail {

inline bool contains(const std::vector<std::string>& names, std::string_view name) {
  return std::ranges::find(names, name) != names.end();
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

/// What a point of a space stands for.
template <class T>
using Reader = std::function<T(const Point&)>;

/// A law's parameters are searched in the data's units.
struct LawReader {
  Reader<std::vector<double>> values;
  std::vector<bool> is_fixed;
  double step, jump_unit;  ///< The second, of a jump in s⁽ⁿ⁻¹⁾.

  /// A fixed value is in the user's units, so it is put back after the change of units.
  template <FittableLaw L>
  [[nodiscard]] L operator()(const L& given, const Point& z) const {
    const std::vector<double> searched = values(z);
    const L scaled = from_search(given, searched).rescaled(step, jump_unit);
    std::vector<double> all = scaled.values();
    for (std::size_t k = 0; k < is_fixed.size(); ++k) all[k] = is_fixed[k] ? searched[k] : all[k];
    return scaled.with(all);
  }
};

struct DynamicsReader {
  DynamicsSpace dynamics;
  std::size_t first;  ///< Of its coordinates.

  [[nodiscard]] std::vector<std::complex<double>> poles(const Point& z) const {
    return dynamics.poles_at(std::span(z).subspan(first));
  }
  [[nodiscard]] double level(const Point& z) const {
    return dynamics.level_at(std::span(z).subspan(first));
  }

  [[nodiscard]] StateDynamics operator()(StateDynamics given, const Point& z) const {
    if (dynamics.has_free_poles()) given.system = StateSpace(Poles<>(poles(z)));
    given.level = require_finite("level", level(z));
    return given;
  }

  template <Law L, Operator O>
  [[nodiscard]] Process<L, O> operator()(const Process<L, O>& given, const L& law,
                                         const Point& z) const {
    O whitening = given.whitening();
    if constexpr (std::constructible_from<O, std::vector<std::complex<double>>>) {
      if (dynamics.has_free_poles()) whitening = O(poles(z));
    }
    return Process<L, O>(law, whitening, given.start(), level(z));
  }
};

/// The free parameters of any model, as the coordinates of a search. Whatever is added gets a
/// reader of its value at a point. A `width` is that of a coordinate's flat prior.
class ParameterSpace {
 public:
  std::string prefix;  ///< Of the names that are added next.

  [[nodiscard]] const std::vector<Coordinate>& coordinates() const { return coordinates_; }
  [[nodiscard]] const Point& start() const { return start_; }
  [[nodiscard]] Point bound(double Parameter::* side) const {
    Point bounds;
    for (const Coordinate& one : coordinates_) bounds.push_back(one.of(one.parameter.*side));
    return bounds;
  }

  /// The `start` is a coordinate already.
  Reader<double> add(Coordinate coordinate, double start, double width = 0) {
    coordinate.parameter.name.insert(0, prefix);
    coordinates_.push_back(coordinate), start_.push_back(start), widths_.push_back(width);
    return [coordinate = std::move(coordinate), k = start_.size() - 1](const Point& z) {
      return coordinate.value_at(z[k]);
    };
  }

  /// A policy's values but for the `fixed`. They start from a trial, or else from `start`, or else
  /// as they are. A noise sd is searched in multiples of `noise_unit`.
  Reader<std::vector<double>> add(const ParameterList& policy,
                                  const std::vector<std::string>& fixed,
                                  std::optional<double> start, double noise_unit = 1) {
    std::vector<Reader<double>> readers(policy.parameters.size());
    for (Index k = 0; k < std::ssize(readers); ++k) {
      const Coordinate coordinate{policy.parameters[k], k == policy.noise_sd
                                                            ? ParameterRole::noise_sd
                                                            : ParameterRole::other};
      if (!contains(fixed, coordinate.parameter.name))
        readers[k] = add(coordinate, coordinate.start_or(start.value_or(policy.values[k])));
    }
    return [readers = std::move(readers), given = policy.values, sd = policy.noise_sd,
            noise_unit](const Point& z) {
      std::vector<double> values = given;
      for (Index k = 0; k < std::ssize(readers); ++k) {
        if (readers[k]) values[k] = readers[k](z) * (k == sd ? noise_unit : 1);
      }
      return values;
    };
  }

  /// Behind an operator of this order.
  LawReader add_law(const ParameterList& law, const std::vector<std::string>& fixed,
                    std::optional<double> start, int order, const Units& units) {
    LawReader reader{
        add(law, fixed, start), {}, units.step, units.size * std::pow(units.step, 1.0 - order)};
    for (const Parameter& parameter : law.parameters)
      reader.is_fixed.push_back(contains(fixed, parameter.name));
    return reader;
  }

  /// `adjust` may rename each coordinate's parameter, or narrow it.
  DynamicsReader add_dynamics(const DynamicsSpace& dynamics,
                              const std::function<void(Parameter&)>& adjust = {},
                              double width = 0) {
    const std::size_t first = start_.size();
    for (std::size_t k = 0; Coordinate coordinate : dynamics.coordinates()) {
      if (adjust) adjust(coordinate.parameter);
      add(std::move(coordinate), dynamics.given()[k++], width);
    }
    return {dynamics, first};
  }

  /// Its coordinate is the phase that a change in it gathers over the span. Under one radian for
  /// each cycle, the frequency changes by at most 1/2π of itself.
  Reader<double> add_period(double period, double span, double width = 0) {
    constexpr double largest = 10;  // radians; a choice, a little beyond one whole cycle
    const double reach = std::min(largest, span / period);
    return [=, phase = add({{"period", -reach, reach}}, 0, width)](const Point& z) {
      return 1 / (1 / period + phase(z) / (2 * pi * span));
    };
  }

  /// The names of the parameters that the data leave open, or that ran against their range.
  [[nodiscard]] std::vector<std::string> undetermined(const Maximum& maximum) const {
    constexpr double open_error = 4;  // in a logarithm: a factor of 50 either way
    std::vector<std::string> names;
    for (Index k = 0; const Coordinate& coordinate : coordinates_) {
      if (maximum.standard_error[k++] > open_error && !contains(names, coordinate.parameter.name))
        names.push_back(coordinate.parameter.name);
    }
    return names;
  }

  /// What the data leave of the priors, by Laplace's method: det(1 + W·information·W / 2π)^−½, for
  /// the priors' widths W.
  [[nodiscard]] double log_occam(SymmetricEigen::Matrix information) const {
    const std::size_t size = information.size();
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t j = 0; j < size; ++j)
        information[i][j] = double(i == j) + information[i][j] * widths_[i] * widths_[j] / (2 * pi);
    }
    double sum = 0;
    for (std::size_t k = 0; k < size; ++k) {
      const double pivot = std::max(information[k][k], 1.0);
      sum -= 0.5 * std::log(pivot);
      for (std::size_t i = k + 1; i < size; ++i) {
        for (std::size_t j = k + 1; j < size; ++j)
          information[i][j] -= information[i][k] * information[k][j] / pivot;
      }
    }
    return sum;
  }

 private:
  std::vector<Coordinate> coordinates_;
  Point start_, widths_;
};

}  // namespace saltus::detail
