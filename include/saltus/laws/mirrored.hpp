#pragma once

#include <complex>
#include <utility>
#include <vector>

#include <saltus/laws/increment.hpp>

namespace saltus {

/// The law of −X. `Mirrored{CompoundPoisson{rate, ExponentialJumps{scale}}}` only ever falls.
template <Law L>
class Mirrored {
 public:
  explicit Mirrored(L law = L{}) : law_(std::move(law)) {}

  [[nodiscard]] const L& law() const { return law_; }

  [[nodiscard]] std::complex<double> exponent(double omega) const {
    return std::conj(std::complex<double>(law_.exponent(omega)));
  }
  [[nodiscard]] double levy_density(double x) const { return saltus::levy_density(law_, -x); }
  [[nodiscard]] double jump_rate() const { return detail::jump_rate_of(law_); }
  [[nodiscard]] double mean() const { return -detail::mean_of(law_); }
  [[nodiscard]] double variance() const { return detail::tail_of(law_).variance; }
  [[nodiscard]] double tail_index() const { return detail::tail_of(law_).index; }

  [[nodiscard]] double log_density(double x, double step) const
    requires detail::HasLogDensity<L>
  {
    return law_.log_density(-x, step);
  }
  [[nodiscard]] double sample(double step, Random& random) const
    requires detail::HasSampler<L>
  {
    return 0 - law_.sample(step, random);
  }
  [[nodiscard]] double sample_jump(Random& random) const
    requires detail::HasJumpSampler<L>
  {
    return -law_.sample_jump(random);
  }
  [[nodiscard]] std::vector<MixtureNode> mixture(double step) const
    requires requires(L law) { law.mixture(1.0); }
  {
    std::vector<MixtureNode> nodes = law_.mixture(step);
    for (MixtureNode& node : nodes) node.mean = -node.mean;
    return nodes;
  }

  [[nodiscard]] std::vector<Parameter> parameters() const
    requires FittableLaw<L>
  {
    return law_.parameters();
  }
  [[nodiscard]] std::vector<double> values() const
    requires FittableLaw<L>
  {
    return law_.values();
  }
  [[nodiscard]] Mirrored with(const std::vector<double>& values) const
    requires FittableLaw<L>
  {
    return Mirrored(law_.with(values));
  }
  [[nodiscard]] Mirrored from_search(const std::vector<double>& values) const
    requires FittableLaw<L>
  {
    return Mirrored(detail::from_search(law_, values));
  }
  [[nodiscard]] Mirrored rescaled(double time, double value) const
    requires FittableLaw<L>
  {
    return Mirrored(law_.rescaled(time, value));
  }

 private:
  L law_;
};

}  // namespace saltus
