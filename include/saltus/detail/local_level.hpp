#pragma once

#include <cmath>
#include <optional>

#include <saltus/detail/marginals.hpp>
#include <saltus/detail/numerics/log_product.hpp>
#include <saltus/model/timeline.hpp>

namespace saltus::detail {

/// The Kalman filter and Rauch–Tung–Striebel smoother for Brownian motion in Gaussian noise,
/// with an exact diffuse start. Every variance is a sum or product of positive terms.
class LocalLevel {
 public:
  /// `origin` is the value of a zero start; without it the start is free.
  LocalLevel(const Timeline& line, double diffusion, double noise_sd, std::optional<double> origin)
      : line_(line), diffusion_(diffusion), noise_sd_(noise_sd), origin_(origin) {
    while (!origin && !line.observed(first_)) ++first_;
    reference_ = origin ? *origin : line.value(first_);
  }

  [[nodiscard]] double log_likelihood() const {
    return filter([](Index, double, double) {});
  }

  [[nodiscard]] Marginals smooth(const Request& request) const {
    Marginals out(line_.size(), request);
    out.log_likelihood = filter([&](Index i, double mean, double variance) {
      out.mean[i] = mean;
      out.sd[i] = variance;
    });
    double mean = out.mean[line_.size() - 1];
    double variance = out.sd[line_.size() - 1];
    for (Index i = line_.size() - 1; i >= 0; --i) {
      const double added = i + 1 < line_.size() ? diffusion_ * line_.step(i + 1) : 0;
      if (i < first_) {
        variance += added;
      } else if (added > 0) {
        const double gain = out.sd[i] / (out.sd[i] + added);
        mean = out.mean[i] + gain * (mean - out.mean[i]);
        variance = gain * (added + gain * variance);
      }
      out.mean[i] = reference_ + mean;
      out.sd[i] = std::sqrt(variance);
    }
    complete_gaussian(out, request);
    return out;
  }

 private:
  template <std::invocable<Index, double, double> Store>
  double filter(const Store& store) const {
    double mean = 0;
    double variance = origin_ ? 0 : square(noise_sd_ * line_.level(first_));
    double squares = 0;
    LogProduct variances;
    for (Index i = first_; i < line_.size(); ++i) {
      if (i > first_) variance += diffusion_ * line_.step(i);
      if (line_.observed(i) && (origin_ || i > first_)) {
        const double noise = square(noise_sd_ * line_.level(i));
        const double precision = 1 / (variance + noise);
        const double surprise = line_.value(i) - reference_ - mean;
        squares += surprise * surprise * precision;
        variances.multiply(2 * pi * (variance + noise));
        mean += variance * precision * surprise;
        variance *= noise * precision;
      }
      store(i, mean, variance);
    }
    return line_.log_likelihood_of_repeats(noise_sd_) - 0.5 * (squares + variances.log());
  }

  const Timeline& line_;
  double diffusion_, noise_sd_;
  std::optional<double> origin_;
  Index first_ = 0;
  double reference_ = 0;  // means are kept relative to it, so that an offset costs no digits
};

}  // namespace saltus::detail
