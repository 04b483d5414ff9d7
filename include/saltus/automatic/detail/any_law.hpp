#pragma once

#include <complex>
#include <concepts>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

#include <saltus/detail/sum/terms.hpp>
#include <saltus/laws/asymmetric_jumps.hpp>
#include <saltus/laws/cauchy.hpp>
#include <saltus/laws/compound_poisson.hpp>
#include <saltus/laws/mirrored.hpp>
#include <saltus/laws/stable.hpp>
#include <saltus/laws/sum.hpp>
#include <saltus/laws/variance_gamma.hpp>

namespace saltus::detail {

/// A fittable law with closed forms, behind virtual calls.
struct HeldLaw {
  using Pointer = std::shared_ptr<const HeldLaw>;

  HeldLaw() = default;
  HeldLaw(const HeldLaw&) = delete;
  HeldLaw& operator=(const HeldLaw&) = delete;
  virtual ~HeldLaw() = default;

  [[nodiscard]] virtual std::complex<double> exponent(double omega) const = 0;
  [[nodiscard]] virtual double log_density(double x, double step) const = 0;
  virtual double sample(double step, Random& random) const = 0;
  virtual double sample_jump(Random& random) const = 0;
  [[nodiscard]] virtual double jump_rate() const = 0;
  [[nodiscard]] virtual double mean() const = 0;
  [[nodiscard]] virtual Tail tail() const = 0;
  [[nodiscard]] virtual std::vector<ClockNode> clock(double step) const = 0;
  [[nodiscard]] virtual std::vector<MixtureNode> mixture(double step) const = 0;
  [[nodiscard]] virtual std::vector<Parameter> parameters() const = 0;
  [[nodiscard]] virtual std::vector<double> values() const = 0;
  [[nodiscard]] virtual Pointer with(const std::vector<double>& values) const = 0;
  [[nodiscard]] virtual Pointer from_search(const std::vector<double>& values) const = 0;
  [[nodiscard]] virtual Pointer rescaled(double time, double value) const = 0;
};

template <FittableLaw L>
HeldLaw::Pointer held(const L& law);

template <FittableLaw L>
struct HeldAs final : HeldLaw {
  L law;

  explicit HeldAs(L given) : law(std::move(given)) {}

  [[nodiscard]] std::complex<double> exponent(double omega) const override {
    return law.exponent(omega);
  }
  [[nodiscard]] double log_density(double x, double step) const override {
    return law.log_density(x, step);
  }
  double sample(double step, Random& random) const override { return law.sample(step, random); }
  double sample_jump(Random& random) const override {
    if constexpr (HasJumpSampler<L>) return law.sample_jump(random);
    return not_a_number;
  }
  [[nodiscard]] double jump_rate() const override { return jump_rate_of(law); }
  [[nodiscard]] double mean() const override { return mean_of(law); }
  [[nodiscard]] Tail tail() const override { return tail_of(law); }
  [[nodiscard]] std::vector<ClockNode> clock(double step) const override {
    if constexpr (!AsymmetricLaw<L>) return law.clock(step);
    return {};
  }
  [[nodiscard]] std::vector<MixtureNode> mixture(double step) const override {
    if constexpr (AsymmetricLaw<L>) return law.mixture(step);
    return {};
  }
  [[nodiscard]] std::vector<Parameter> parameters() const override { return law.parameters(); }
  [[nodiscard]] std::vector<double> values() const override { return law.values(); }
  [[nodiscard]] Pointer with(const std::vector<double>& values) const override {
    return held(law.with(values));
  }
  [[nodiscard]] Pointer from_search(const std::vector<double>& values) const override {
    return held(detail::from_search(law, values));
  }
  [[nodiscard]] Pointer rescaled(double time, double value) const override {
    return held(law.rescaled(time, value));
  }
};

template <FittableLaw L>
HeldLaw::Pointer held(const L& law) {
  return std::unique_ptr<const HeldLaw>(std::make_unique<HeldAs<L>>(law));
}

/// Any law that jumps, chosen at run time; `Value` is the type of its exponent. The engines consult
/// a law only to fill tables, so this costs no speed, and saves compiling them once for each law.
template <RealOrComplex Value>
class LawOf {
  static constexpr bool is_symmetric = std::same_as<Value, double>;

 public:
  template <class L>
    requires(!std::same_as<L, LawOf> && FittableLaw<L> && AsymmetricLaw<L> != is_symmetric)
  explicit LawOf(const L& law) : law_(held(law)) {}

  /// The law, if it is of exactly this type.
  template <FittableLaw L>
  [[nodiscard]] const L* as() const {
    const auto* holder = dynamic_cast<const HeldAs<L>*>(law_.get());
    return holder == nullptr ? nullptr : &holder->law;
  }

  [[nodiscard]] Value exponent(double omega) const {
    if constexpr (is_symmetric) {
      return law_->exponent(omega).real();
    } else {
      return law_->exponent(omega);
    }
  }
  [[nodiscard]] double log_density(double x, double step) const {
    return law_->log_density(x, step);
  }
  [[nodiscard]] double sample(double step, Random& random) const {
    return law_->sample(step, random);
  }
  /// Asked only of a law with a finite rate of jumps.
  [[nodiscard]] double sample_jump(Random& random) const { return law_->sample_jump(random); }
  [[nodiscard]] double jump_rate() const { return law_->jump_rate(); }
  [[nodiscard]] double mean() const { return law_->mean(); }
  [[nodiscard]] double variance() const { return law_->tail().variance; }
  [[nodiscard]] double tail_index() const { return law_->tail().index; }
  [[nodiscard]] std::vector<ClockNode> clock(double step) const
    requires is_symmetric
  {
    return law_->clock(step);
  }
  [[nodiscard]] std::vector<MixtureNode> mixture(double step) const
    requires(!is_symmetric)
  {
    return law_->mixture(step);
  }

  [[nodiscard]] std::vector<Parameter> parameters() const { return law_->parameters(); }
  [[nodiscard]] std::vector<double> values() const { return law_->values(); }
  [[nodiscard]] LawOf with(const std::vector<double>& values) const {
    return LawOf(law_->with(values));
  }
  [[nodiscard]] LawOf from_search(const std::vector<double>& values) const {
    return LawOf(law_->from_search(values));
  }
  [[nodiscard]] LawOf rescaled(double time, double value) const {
    return LawOf(law_->rescaled(time, value));
  }

 private:
  explicit LawOf(HeldLaw::Pointer law) : law_(std::move(law)) {}

  HeldLaw::Pointer law_;
};

using AnyLaw = LawOf<double>;
using AnyAsymmetricLaw = LawOf<std::complex<double>>;

// A law that is not listed here works as well, but is compiled in each unit that makes one.
#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE HeldLaw::Pointer held(const CompoundPoisson<GaussianJumps>&);
SALTUS_INSTANCE HeldLaw::Pointer held(const CompoundPoisson<LaplaceJumps>&);
SALTUS_INSTANCE HeldLaw::Pointer held(const CompoundPoisson<ExponentialJumps>&);
SALTUS_INSTANCE HeldLaw::Pointer held(const Mirrored<CompoundPoisson<ExponentialJumps>>&);
SALTUS_INSTANCE HeldLaw::Pointer held(const CompoundPoisson<SizedJumps>&);
SALTUS_INSTANCE HeldLaw::Pointer held(const Stable&);
SALTUS_INSTANCE HeldLaw::Pointer held(const Cauchy&);
SALTUS_INSTANCE HeldLaw::Pointer held(const VarianceGamma&);
SALTUS_INSTANCE HeldLaw::Pointer held(const Laplace&);
SALTUS_INSTANCE Term driven_by(const CompoundPoisson<GaussianJumps>&, Term);
SALTUS_INSTANCE Term driven_by(const AnyLaw&, Term);
SALTUS_INSTANCE Term driven_by(const AnyAsymmetricLaw&, Term);
SALTUS_INSTANCE Term driven_by(const Sum<Gaussian, AnyLaw>&, Term);
SALTUS_INSTANCE Term driven_by(const Sum<Gaussian, AnyAsymmetricLaw>&, Term);
SALTUS_INSTANCE Simulation draw_process(const Gaussian&, const StateDynamics&, const Column&,
                                        std::uint64_t, const NoiseLevel&, const NoiseDraw&);
SALTUS_INSTANCE Simulation draw_process(const AnyLaw&, const StateDynamics&, const Column&,
                                        std::uint64_t, const NoiseLevel&, const NoiseDraw&);
SALTUS_INSTANCE Simulation draw_process(const AnyAsymmetricLaw&, const StateDynamics&,
                                        const Column&, std::uint64_t, const NoiseLevel&,
                                        const NoiseDraw&);
SALTUS_INSTANCE Simulation draw_process(const Sum<Gaussian, AnyLaw>&, const StateDynamics&,
                                        const Column&, std::uint64_t, const NoiseLevel&,
                                        const NoiseDraw&);
#endif

}  // namespace saltus::detail
