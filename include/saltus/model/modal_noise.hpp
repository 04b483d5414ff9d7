#pragma once

#include <utility>
#include <vector>

#include <saltus/model/noise.hpp>

namespace saltus {

/// A further Gaussian of the noise. Its mean and sd are in sds of the main one.
struct Mode {
  double share, shift, scale = 1;
};

/// Noise with a skew or several modes: a Gaussian about the signal, and up to six others. The
/// signal is the level of the main mode, and not the mean of the values.
class ModalNoise {
 public:
  ModalNoise(NoiseLevel level, std::vector<Mode> modes)
      : main_(std::move(level)), modes_(std::move(modes)) {
    detail::require_within("the number of further modes", double(modes_.size()), 1, 6);
    double rest = 1;
    for (const auto& [share, shift, scale] : modes_) {
      rest -= detail::require_within("a mode's share", share, 1e-12, 1);
      detail::require_within("a mode's shift", shift, -1e9, 1e9);
      detail::require_within("a mode's scale", scale, 1e-3, 1e7);
    }
    if (!(rest > 0)) detail::refuse("the modes' shares leave none for the main one");
  }

  [[nodiscard]] const GaussianNoise& main_mode() const { return main_; }
  [[nodiscard]] double sd() const { return main_.sd(); }
  [[nodiscard]] const std::vector<Mode>& modes() const { return modes_; }

  /// An error, in sds of the main mode.
  [[nodiscard]] double sample(Random& random) const {
    double left = detail::open_uniform(random);
    for (const auto& [share, shift, scale] : modes_) {
      if (left -= share; left < 0) return shift + scale * detail::standard_normal(random);
    }
    return detail::standard_normal(random);
  }

 private:
  GaussianNoise main_;
  std::vector<Mode> modes_;
};

}  // namespace saltus
