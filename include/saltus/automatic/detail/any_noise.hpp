#pragma once

#include <concepts>
#include <variant>
#include <vector>

#include <saltus/model/outliers.hpp>

namespace saltus::detail {

/// One of the noise laws with outliers, chosen at run time.
class AnyNoise {
 public:
  using Choice = std::variant<ContaminatedNoise, StudentNoise>;

  explicit AnyNoise(Choice noise) : noise_(std::move(noise)) {}

  [[nodiscard]] NoiseLevel level() const {
    return std::visit([](const auto& noise) { return noise.level(); }, noise_);
  }
  template <std::constructible_from<double> Z>
  [[nodiscard]] Z log_density(Z z) const {
    return std::visit([&](const auto& noise) { return noise.log_density(z); }, noise_);
  }
  [[nodiscard]] double sample(Random& random) const {
    return std::visit([&](const auto& noise) { return noise.sample(random); }, noise_);
  }
  [[nodiscard]] std::vector<ClockNode> variances() const {
    return std::visit([](const auto& noise) { return noise.variances(); }, noise_);
  }

  [[nodiscard]] std::vector<Parameter> parameters() const {
    return std::visit([](const auto& noise) { return noise.parameters(); }, noise_);
  }
  [[nodiscard]] std::vector<double> values() const {
    return std::visit([](const auto& noise) { return noise.values(); }, noise_);
  }
  [[nodiscard]] AnyNoise with(const std::vector<double>& values) const {
    return std::visit([&](const auto& noise) { return AnyNoise(noise.with(values)); }, noise_);
  }

 private:
  Choice noise_;
};

}  // namespace saltus::detail
