#pragma once

#include <algorithm>
#include <array>
#include <tuple>
#include <utility>

#include <saltus/laws/law.hpp>

namespace saltus {
namespace detail {

template <std::copyable T, std::size_t M, std::size_t N>
constexpr std::array<T, M + N> join(const std::array<T, M>& first, const std::array<T, N>& second) {
  std::array<T, M + N> both{};
  std::ranges::copy(second, std::ranges::copy(first, both.begin()).out);
  return both;
}

/// The parameter list of a sum, which exists only if both parts have one.
template <Law First, Law Second>
struct SumParameters {};

template <FittableLaw First, FittableLaw Second>
struct SumParameters<First, Second> {
  static constexpr auto parameters = [] {
    auto first = First::parameters;
    if constexpr (GaussianLaw<First>) first[0].name = "diffusion";
    auto second = Second::parameters;
    if constexpr (GaussianLaw<Second>) second[0].name = "diffusion";
    return join(first, second);
  }();
};

}  // namespace detail

/// Two independent noises added: f = f₁ + f₂. `Sum{Gaussian{…}, CompoundPoisson{…}}` is
/// Brownian motion with jumps; to `fit`, the sigma of a Gaussian part is called "diffusion".
template <Law First, Law Second>
class Sum : public detail::SumParameters<First, Second> {
  static constexpr bool fittable = FittableLaw<First> && FittableLaw<Second>;

 public:
  Sum() = default;
  Sum(First first, Second second) : first_(std::move(first)), second_(std::move(second)) {}

  [[nodiscard]] const First& first() const { return first_; }
  [[nodiscard]] const Second& second() const { return second_; }

  [[nodiscard]] double exponent(double omega) const {
    return first_.exponent(omega) + second_.exponent(omega);
  }

  [[nodiscard]] auto values() const
    requires fittable
  {
    return detail::join(first_.values(), second_.values());
  }
  template <std::size_t N>
  [[nodiscard]] Sum with(const std::array<double, N>& values) const
    requires fittable
  {
    auto first = first_.values();
    auto second = second_.values();
    std::copy_n(values.begin(), first.size(), first.begin());
    std::copy_n(values.begin() + first.size(), second.size(), second.begin());
    return {first_.with(first), second_.with(second)};
  }
  [[nodiscard]] Sum rescaled(double time, double value) const
    requires fittable
  {
    return {first_.rescaled(time, value), second_.rescaled(time, value)};
  }

 private:
  First first_{};
  Second second_{};
};

}  // namespace saltus
