#pragma once

#include <concepts>
#include <functional>
#include <vector>

#include <saltus/detail/engine/process_model.hpp>
#include <saltus/model/outliers.hpp>
#include <saltus/model/simulate.hpp>

namespace saltus::detail {

/// Any noise law with outliers, chosen at run time.
class AnyNoise {
 public:
  template <class N>
    requires(!std::same_as<N, AnyNoise> && Noise<N> && Parametric<N>)
  explicit AnyNoise(const N& noise)
      : level_(noise.level()),
        values_(noise.values()),
        shape_(shape_of(noise)),
        draw_(draw_of(noise)),
        variances_([noise] { return noise.variances(); }),
        parameters_([noise] { return noise.parameters(); }),
        with_([noise](const std::vector<double>& values) { return AnyNoise(noise.with(values)); }) {
  }

  [[nodiscard]] const NoiseLevel& level() const { return level_; }
  [[nodiscard]] double log_density(double z) const { return shape_(&z, 1), z; }
  [[nodiscard]] double sample(Random& random) const { return draw_(random); }
  [[nodiscard]] std::vector<ClockNode> variances() const { return variances_(); }

  [[nodiscard]] std::vector<Parameter> parameters() const { return parameters_(); }
  [[nodiscard]] std::vector<double> values() const { return values_; }
  [[nodiscard]] AnyNoise with(const std::vector<double>& values) const { return with_(values); }

  /// The lattice's inner loop stays that of the noise's own type.
  friend NoiseShape shape_of(const AnyNoise& noise) { return noise.shape_; }

 private:
  NoiseLevel level_;
  std::vector<double> values_;
  NoiseShape shape_;
  NoiseDraw draw_;
  std::function<std::vector<ClockNode>()> variances_;
  std::function<std::vector<Parameter>()> parameters_;
  std::function<AnyNoise(const std::vector<double>&)> with_;
};

}  // namespace saltus::detail
