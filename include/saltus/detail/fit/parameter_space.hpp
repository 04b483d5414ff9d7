#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <tuple>
#include <vector>

#include <saltus/detail/fit/maximise.hpp>
#include <saltus/detail/fit/units.hpp>
#include <saltus/model/process.hpp>

namespace saltus::detail {

/// A free parameter's coordinate in the search: its logarithm, or its logit if it has a limit.
struct Coordinate {
  Parameter parameter;

  [[nodiscard]] double of(double value) const {
    return std::log(value) - std::log1p(-value / parameter.limit);
  }
  [[nodiscard]] double value_at(double z) const { return 1 / (std::exp(-z) + 1 / parameter.limit); }
};

inline bool contains(const std::vector<std::string>& names, std::string_view name) {
  return std::ranges::find(names, name) != names.end();
}

template <FittableLaw L, Operator O, Noise N>
void add_parameter_names(const Process<L, O>& process, const N& noise,
                         std::vector<std::string>& names) {
  for (const auto& parameters : {process.law().parameters(), noise.parameters()}) {
    for (const Parameter& parameter : parameters) {
      if (!contains(names, parameter.name)) names.push_back(parameter.name);
    }
  }
}

/// The models that differ from a given one in its free parameters.
template <FittableLaw L, Operator O, Noise N>
class ParameterSpace {
 public:
  ParameterSpace(const Process<L, O>& process, const N& noise, const Units& units,
                 const std::vector<std::string>& fixed)
      : process_(process), noise_(noise), units_(units), fixed_(fixed) {
    const auto list = [&](const std::vector<Parameter>& parameters) {
      for (const Parameter& parameter : parameters) {
        if (!contains(fixed, parameter.name)) coordinates_.push_back({parameter});
      }
    };
    list(process.law().parameters());
    list(noise.parameters());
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
    const L law =
        restored(from_search(given, free_values(given)).rescaled(units_.step, units_.size), given);
    auto noise_values = free_values(noise_);
    if (!contains(fixed_, "noise")) noise_values[0] *= units_.size / units_.level;
    return {Process<L, O>(law, process_.whitening(), process_.start(), process_.level()),
            noise_.with(noise_values)};
  }

 private:
  Process<L, O> process_;
  N noise_;
  Units units_;
  std::vector<std::string> fixed_;
  std::vector<Coordinate> coordinates_;
};

}  // namespace saltus::detail
