#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include <saltus/detail/numerics/special.hpp>
#include <saltus/laws/law.hpp>

namespace saltus::detail {

/// What a parameter does, where fitting treats it apart. Its name is for the user alone.
enum class ParameterRole : std::uint8_t {
  other,
  noise_sd,
  level,
  decay,      ///< Of a factor D + decay.
  damping,    ///< Of a factor D² + damping·D + frequency²,
  frequency,  ///< whose frequency is the next coordinate.
};

/// A free parameter's coordinate in the search: its logarithm, or its logit if it has a limit.
/// One whose range includes 0 is its own coordinate.
struct Coordinate {
  Parameter parameter;
  ParameterRole role = ParameterRole::other;

  [[nodiscard]] double of(double value) const {
    return parameter.lower <= 0 ? value : std::log(value) - std::log1p(-value / parameter.limit);
  }
  [[nodiscard]] double value_at(double z) const {
    return parameter.lower <= 0 ? z : 1 / (std::exp(-z) + 1 / parameter.limit);
  }

  [[nodiscard]] bool has_trial() const { return parameter.trials[0] > 0; }

  /// The coordinate of the first trial value, or of `otherwise` if there is none.
  [[nodiscard]] double start_or(double otherwise) const {
    return of(has_trial() ? parameter.trials[0] : otherwise);
  }
};

/// The first coordinate with a role; −1 if there is none.
inline Index index_of_role(const std::vector<Coordinate>& coordinates, ParameterRole role) {
  const auto found = std::ranges::find(coordinates, role, &Coordinate::role);
  return found == coordinates.end() ? -1 : found - coordinates.begin();
}

}  // namespace saltus::detail
