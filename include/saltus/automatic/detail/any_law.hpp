#pragma once

#include <variant>
#include <vector>

#include <saltus/laws/asymmetric_jumps.hpp>
#include <saltus/laws/cauchy.hpp>
#include <saltus/laws/compound_poisson.hpp>
#include <saltus/laws/increment.hpp>
#include <saltus/laws/mirrored.hpp>
#include <saltus/laws/stable.hpp>
#include <saltus/laws/variance_gamma.hpp>

namespace saltus::detail {

/// One of the built-in laws that jump, chosen at run time. The engines consult a law only to
/// fill tables, so this costs no speed, and saves compiling them once for each law.
template <Law... Laws>
class OneOf {
 public:
  using Choice = std::variant<Laws...>;

  explicit OneOf(Choice law) : law_(std::move(law)) {}

  [[nodiscard]] const Choice& choice() const { return law_; }

  [[nodiscard]] auto exponent(double omega) const {
    return std::visit([&](const auto& law) { return law.exponent(omega); }, law_);
  }
  [[nodiscard]] double log_density(double x, double step) const {
    return std::visit([&](const auto& law) { return law.log_density(x, step); }, law_);
  }
  [[nodiscard]] double sample(double step, Random& random) const {
    return std::visit([&](const auto& law) { return law.sample(step, random); }, law_);
  }
  [[nodiscard]] double jump_rate() const {
    return std::visit([](const auto& law) { return law.jump_rate(); }, law_);
  }
  [[nodiscard]] double variance() const {
    return std::visit([](const auto& law) { return law.variance(); }, law_);
  }
  [[nodiscard]] double mean() const {
    return std::visit([](const auto& law) { return mean_of(law); }, law_);
  }
  [[nodiscard]] double tail_index() const {
    return std::visit([](const auto& law) { return detail::tail_of(law).index; }, law_);
  }
  [[nodiscard]] std::vector<ClockNode> clock(double step) const
    requires(HasClock<Laws> && ...)
  {
    return std::visit([&](const auto& law) { return law.clock(step); }, law_);
  }
  [[nodiscard]] std::vector<MixtureNode> mixture(double step) const
    requires(AsymmetricLaw<Laws> && ...)
  {
    return std::visit([&](const auto& law) { return law.mixture(step); }, law_);
  }
  /// Asked only of a law with a finite rate of jumps.
  [[nodiscard]] double sample_jump(Random& random) const {
    return std::visit(
        [&]<Law L>(const L& law) {
          if constexpr (HasJumpSampler<L>) return law.sample_jump(random);
          return not_a_number;
        },
        law_);
  }

  [[nodiscard]] std::vector<Parameter> parameters() const {
    return std::visit([](const auto& law) { return law.parameters(); }, law_);
  }
  [[nodiscard]] std::vector<double> values() const {
    return std::visit([](const auto& law) { return law.values(); }, law_);
  }
  [[nodiscard]] OneOf with(const std::vector<double>& values) const {
    return std::visit([&](const auto& law) { return OneOf(law.with(values)); }, law_);
  }
  [[nodiscard]] OneOf from_search(const std::vector<double>& values) const {
    return std::visit([&](const auto& law) { return OneOf(detail::from_search(law, values)); },
                      law_);
  }
  [[nodiscard]] OneOf rescaled(double time, double value) const {
    return std::visit([&](const auto& law) { return OneOf(law.rescaled(time, value)); }, law_);
  }

 private:
  Choice law_;
};

using AnyLaw = OneOf<CompoundPoisson<GaussianJumps>, CompoundPoisson<LaplaceJumps>, Stable, Cauchy,
                     VarianceGamma, Laplace>;
using AnyAsymmetricLaw =
    OneOf<CompoundPoisson<ExponentialJumps>, Mirrored<CompoundPoisson<ExponentialJumps>>,
          CompoundPoisson<SizedJumps>>;

}  // namespace saltus::detail
