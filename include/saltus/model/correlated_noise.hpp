#pragma once

#include <complex>
#include <utility>
#include <vector>

#include <saltus/model/modal_noise.hpp>
#include <saltus/model/observation_policy.hpp>
#include <saltus/model/parts.hpp>
#include <saltus/operators/poles.hpp>

namespace saltus {

/// Stationary Gaussian noise of the given sd and stable poles, added to independent noise, which
/// may have outliers and a level for each sample.
template <Noise White = GaussianNoise>
class CorrelatedNoise {
 public:
  template <Operator O>
  explicit CorrelatedNoise(const O& whitening, double sd = 1, White white = White{})
      : sd_(detail::require_positive("the correlated noise's sd", sd)), white_(std::move(white)) {
    for (const std::complex<double> pole : whitening.poles()) {
      if (!(pole.real() < 0)) {
        detail::refuse("correlated noise needs poles with a negative real part, but one is ",
                       detail::pole_text(pole));
      }
      poles_.push_back(pole);
    }
  }

  [[nodiscard]] const std::vector<std::complex<double>>& poles() const { return poles_; }
  [[nodiscard]] double sd() const { return sd_; }
  [[nodiscard]] const White& white() const { return white_; }

 private:
  std::vector<std::complex<double>> poles_;
  double sd_;
  White white_;
};

namespace detail {

template <class N>
inline constexpr bool is_correlated = false;
template <Noise White>
inline constexpr bool is_correlated<CorrelatedNoise<White>> = true;

template <class N>
inline constexpr bool is_multiplying = false;

template <class N>
concept AnyNoisePolicy = Noise<N> || is_correlated<N> || std::same_as<N, ModalNoise> ||
                         is_multiplying<N> || ObservationPolicy<N>;

/// A signal and a noise that are more than one process in independent noise.
template <class S, class N>
concept Composite =
    Summand<S> && !holds_levels<S> && AnyNoisePolicy<N> && (!is_process<S> || !Noise<N>);

template <AnyNoisePolicy N>
const auto& white_part(const N& noise) {
  if constexpr (is_correlated<N>) {
    return noise.white();
  } else {
    return noise;
  }
}

}  // namespace detail
}  // namespace saltus
