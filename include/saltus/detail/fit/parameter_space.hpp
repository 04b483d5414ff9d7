#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <tuple>
#include <vector>

#include <saltus/detail/fit/dynamics_space.hpp>
#include <saltus/model/process.hpp>

namespace saltus::detail {

inline bool contains(const std::vector<std::string>& names, std::string_view name) {
  return std::ranges::find(names, name) != names.end();
}

inline std::vector<std::string> left_open(const std::vector<Coordinate>& coordinates,
                                          const Maximum& maximum) {
  constexpr double open_error = 4;  // in a logarithm: a factor of 50 either way
  std::vector<std::string> names;
  for (Index k = 0; const Coordinate& coordinate : coordinates) {
    if (maximum.standard_error[k++] > open_error && !contains(names, coordinate.parameter.name))
      names.push_back(coordinate.parameter.name);
  }
  return names;
}

template <FittableLaw L, Operator O, Noise N>
void add_parameter_names(const Process<L, O>& process, const N& noise,
                         std::vector<std::string>& names) {
  if (!contains(names, "level")) names.emplace_back("level");
  for (const auto& parameters : {process.law().parameters(), noise.parameters()}) {
    for (const Parameter& parameter : parameters) {
      if (!contains(names, parameter.name)) names.push_back(parameter.name);
    }
  }
}

/// The models that differ from a given one in its free parameters: those of the law, then of
/// the noise, then of the dynamics.
template <FittableLaw L, Operator O, Noise N>
class ParameterSpace {
 public:
  ParameterSpace(const Process<L, O>& process, const N& noise, const DynamicsSpace& dynamics,
                 const Units& units, const std::vector<std::string>& fixed)
      : process_(process), noise_(noise), dynamics_(dynamics), units_(units), fixed_(fixed) {
    const auto list = [&](const std::vector<Parameter>& parameters) {
      for (const Parameter& parameter : parameters) {
        if (!contains(fixed, parameter.name)) coordinates_.push_back({parameter});
      }
    };
    list(process.law().parameters());
    list(noise.parameters());
    coordinates_.insert(coordinates_.end(), dynamics.coordinates().begin(),
                        dynamics.coordinates().end());
  }

  [[nodiscard]] const std::vector<Coordinate>& coordinates() const { return coordinates_; }

  [[nodiscard]] std::pair<Process<L, O>, N> model_at(const Point& z) const {
    Index next = 0;
    const auto free_values = [&]<Parametric P>(const P& policy) {
      auto values = policy.values();
      for (std::size_t k = 0; k < values.size(); ++k) {
        if (!contains(fixed_, policy.parameters()[k].name)) {
          values[k] = coordinates_[std::size_t(next)].value_at(z[next]);
          ++next;
        }
      }
      return values;
    };
    // A fixed value is in the user's units, so it is put back after the change of units.
    const auto restored = [&]<Parametric P>(const P& scaled, const P& given) {
      auto values = scaled.values();
      for (std::size_t k = 0; k < values.size(); ++k) {
        if (contains(fixed_, given.parameters()[k].name)) values[k] = given.values()[k];
      }
      return scaled.with(values);
    };
    const L& given = process_.law();
    const auto order = double(process_.whitening().poles().size());
    const double unit = units_.size * std::pow(units_.step, 1 - order);  // of a jump in s⁽ⁿ⁻¹⁾
    const L law =
        restored(from_search(given, free_values(given)).rescaled(units_.step, unit), given);
    auto noise_values = free_values(noise_);
    if (!contains(fixed_, "noise")) noise_values[0] *= units_.size / units_.level;
    const std::span<const double> rest(z.begin() + next, z.end());
    O whitening = process_.whitening();
    if constexpr (std::constructible_from<O, std::vector<std::complex<double>>>) {
      if (dynamics_.has_free_poles()) whitening = O(dynamics_.poles_at(rest));
    }
    return {Process<L, O>(law, whitening, process_.start(), dynamics_.level_at(rest)),
            noise_.with(noise_values)};
  }

 private:
  Process<L, O> process_;
  N noise_;
  const DynamicsSpace& dynamics_;
  Units units_;
  std::vector<std::string> fixed_;
  std::vector<Coordinate> coordinates_;
};

}  // namespace saltus::detail
