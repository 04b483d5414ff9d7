#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <vector>

#include <saltus/detail/numerics/fft.hpp>
#include <saltus/laws/law.hpp>

namespace speed {

/// The literature's MMSE, as a baseline: sum-product on one grid that spans the whole signal, with
/// FFT convolution by the exact characteristic function. Unit noise and steps; means only. The
/// likelihood is evaluated only where it is not negligible, and only that part of a message is
/// kept.
template <saltus::Law L>
Eigen::VectorXd mean_on_global_grid(const L& law, const Eigen::VectorXd& values, double spacing) {
  using Eigen::Index;
  const auto half = Index(7 / spacing);
  const double first = values.minCoeff() - 8;
  const std::size_t size = std::bit_ceil(std::size_t((values.maxCoeff() + 8 - first) / spacing));
  std::vector<double> spectrum(size / 2 + 1);
  for (std::size_t k = 0; k < spectrum.size(); ++k) {
    spectrum[k] =
        std::exp(law.exponent(2 * std::numbers::pi * double(k) / (double(size) * spacing)));
  }
  const auto start = [&](Index i) { return Index((values[i] - first) / spacing) - half; };
  const auto place = [&](Index i, Index k) { return first + spacing * double(start(i) + k); };
  // Column i is the message that arrives at sample i, before its own likelihood.
  const auto pass = [&](Index from, Index direction) {
    Eigen::MatrixXd arriving = Eigen::MatrixXd::Ones(2 * half, values.size());
    for (Index i = from; i + direction >= 0 && i + direction < values.size(); i += direction) {
      std::vector<double> message(size);
      const double scale = 1 / arriving.col(i).maxCoeff();
      for (Index k = 0; k < 2 * half; ++k)
        message[start(i) + k] =
            scale * arriving(k, i) * std::exp(-0.5 * std::pow(place(i, k) - values[i], 2));
      saltus::detail::Spectrum product = saltus::detail::real_fft(std::move(message));
      for (std::size_t k = 0; k < product.size(); ++k) product[k] *= spectrum[k];
      std::copy_n(
          saltus::detail::unscaled_inverse_fft(std::move(product)).begin() + start(i + direction),
          2 * half, &arriving(0, i + direction));
    }
    return arriving;
  };
  const Eigen::MatrixXd past = pass(0, 1);
  const Eigen::MatrixXd future = pass(values.size() - 1, -1);
  Eigen::VectorXd means(values.size());
  for (Index i = 0; i < values.size(); ++i) {
    double mass = 0;
    double moment = 0;
    for (Index k = 0; k < 2 * half; ++k) {
      const double weight =
          past(k, i) * future(k, i) * std::exp(-0.5 * std::pow(place(i, k) - values[i], 2));
      mass += weight;
      moment += weight * place(i, k);
    }
    means[i] = moment / mass;
  }
  return means;
}

}  // namespace speed
