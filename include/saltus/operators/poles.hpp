#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <concepts>
#include <string>
#include <utility>
#include <vector>

#include <saltus/detail/numerics/small_matrix.hpp>
#include <saltus/operators/operator.hpp>

namespace saltus {
namespace detail {

/// "-0.1+2j", as the command line reads it.
inline std::string pole_text(std::complex<double> pole) {
  if (pole.imag() == 0) return concatenate(pole.real());
  return concatenate(pole.real(), pole.imag() > 0 ? "+" : "", pole.imag(), "j");
}

}  // namespace detail

/// L = ∏ (D − r_k), for poles known at run time: `Poles{-0.4}` is mean reversion, `Poles{0, -0.5}`
/// a drift that relaxes, and a conjugate pair an oscillator. `Poles<>` takes any order up to 8.
template <int Order = dynamic_order>
  requires(Order == dynamic_order || (Order >= 1 && Order <= detail::most_poles))
class Poles {
 public:
  static constexpr int order = Order;

  explicit Poles(std::vector<std::complex<double>> poles) : poles_(std::move(poles)) {
    const detail::Index count = std::ssize(poles_);
    if (count < 1 || count > detail::most_poles)
      detail::refuse("the order must be 1 to ", detail::most_poles, ", but is ", count);
    if (Order != dynamic_order && count != Order)
      detail::refuse("there are ", count, " poles, but the order is ", Order);
    for (const std::complex<double> pole : poles_) {
      if (!std::isfinite(std::abs(pole)))
        detail::refuse("the pole ", detail::pole_text(pole), " is not finite");
      if (pole.real() > 0)
        detail::refuse("the pole ", detail::pole_text(pole),
                       " is unstable: its real part is positive");
      if (std::ranges::count(poles_, pole) != std::ranges::count(poles_, std::conj(pole))) {
        detail::refuse("the pole ", detail::pole_text(pole),
                       " is unpaired: it needs its conjugate ", detail::pole_text(std::conj(pole)));
      }
    }
  }

  template <std::convertible_to<std::complex<double>>... Pole>
    requires(sizeof...(Pole) >= 1)
  explicit Poles(Pole... poles)
      : Poles(std::vector<std::complex<double>>{std::complex<double>(poles)...}) {}

  [[nodiscard]] const std::vector<std::complex<double>>& poles() const { return poles_; }

 private:
  std::vector<std::complex<double>> poles_;
};

template <std::convertible_to<std::complex<double>>... Pole>
Poles(Pole...) -> Poles<int(sizeof...(Pole))>;

}  // namespace saltus
