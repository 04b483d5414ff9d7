#pragma once

#include <utility>
#include <vector>

#include <saltus/laws/law.hpp>

namespace saltus {

/// The superposition of two laws: f = f₁ + f₂. `Sum{Gaussian{…}, CompoundPoisson{…}}` is
/// Brownian motion with jumps; to `fit`, the sigma of a Gaussian part is called "diffusion".
template <Law First, Law Second>
class Sum {
  static constexpr bool fittable = FittableLaw<First> && FittableLaw<Second>;

 public:
  Sum() = default;
  Sum(First first, Second second) : first_(std::move(first)), second_(std::move(second)) {}

  [[nodiscard]] const First& first() const { return first_; }
  [[nodiscard]] const Second& second() const { return second_; }

  [[nodiscard]] auto exponent(double omega) const {
    return detail::exponent_at(first_, omega) + detail::exponent_at(second_, omega);
  }

  [[nodiscard]] std::vector<Parameter> parameters() const
    requires fittable
  {
    return joined(parameters_of(first_), parameters_of(second_));
  }
  [[nodiscard]] std::vector<double> values() const
    requires fittable
  {
    return joined(first_.values(), second_.values());
  }
  [[nodiscard]] Sum with(const std::vector<double>& values) const
    requires fittable
  {
    const auto [first, second] = split(values);
    return {first_.with(first), second_.with(second)};
  }
  [[nodiscard]] Sum from_search(const std::vector<double>& values) const
    requires fittable
  {
    const auto [first, second] = split(values);
    return {detail::from_search(first_, first), detail::from_search(second_, second)};
  }
  [[nodiscard]] Sum rescaled(double time, double value) const
    requires fittable
  {
    return {first_.rescaled(time, value), second_.rescaled(time, value)};
  }

 private:
  template <FittableLaw Part>
  static std::vector<Parameter> parameters_of(const Part& part) {
    std::vector<Parameter> parameters = part.parameters();
    if constexpr (detail::GaussianLaw<Part>) parameters[0].name = "diffusion";
    return parameters;
  }

  template <std::copyable T>
  static std::vector<T> joined(std::vector<T> first, const std::vector<T>& second) {
    first.insert(first.end(), second.begin(), second.end());
    return first;
  }

  [[nodiscard]] auto split(const std::vector<double>& values) const {
    const auto middle = values.begin() + std::ssize(first_.values());
    return std::pair{std::vector<double>(values.begin(), middle),
                     std::vector<double>(middle, values.end())};
  }

  First first_{};
  Second second_{};
};

}  // namespace saltus
