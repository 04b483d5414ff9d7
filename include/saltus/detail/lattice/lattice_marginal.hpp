#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <vector>

#include <saltus/detail/lattice/carry.hpp>

namespace saltus::detail {

/// A density given by its values on a window, in lattice units.
template <std::floating_point Scalar>
class LatticeMarginal {
 public:
  struct Moments {
    double mean, variance;
    double negative_mass;  ///< Left by corrected kernels; large if the lattice is too coarse.
  };
  /// The part of one value that is no density.
  struct Atom {
    Index place = -1;
    double mass = 0;
  };

  LatticeMarginal(const Scalar* values, Window window, double total)
      : values_(values), window_(window), total_(total) {}

  /// Declares that `mass` of the value at lattice point `index` is an atom.
  void set_atom(double index, double mass) { atom_ = {window_.find(index), mass * total_}; }

  [[nodiscard]] const Scalar* values() const { return values_; }
  [[nodiscard]] Window window() const { return window_; }
  [[nodiscard]] Atom atom() const { return atom_; }

  /// A good `guess` at the mean saves a second pass.
  [[nodiscard]] Moments moments(double guess = 0) const {
    if (window_.runs.size() == 1) return moments_of(window_.runs[0], total_, guess);
    Moments all{0, 0, 0};
    double mass = 0;
    for (const Run& run : window_.runs) {
      const double run_mass = mass_of(run);
      if (run_mass <= 0) {
        all.negative_mass -= run_mass / total_;
        continue;
      }
      const Moments part = moments_of(run, run_mass, guess);
      const double share = run_mass / (mass += run_mass);
      all.variance +=
          share * (part.variance - all.variance + (1 - share) * square(part.mean - all.mean));
      all.mean += share * (part.mean - all.mean);
      all.negative_mass += part.negative_mass * run_mass / total_;
    }
    return all;
  }

  /// (position, density) at four points per lattice step.
  [[nodiscard]] std::vector<std::pair<double, double>> tabulate() const {
    std::vector<Scalar> smooth(values_, values_ + window_.size());
    if (atom_.place >= 0) smooth[atom_.place] -= Scalar(atom_.mass);
    std::vector<std::pair<double, double>> table;
    for (Index place = 0; place < window_.size(); ++place) {
      // Runs end where the density has died out, so they can be read as if they were adjacent.
      const LocalIntegral<Scalar> integral(smooth.data(), window_.size(), place);
      for (const double t : {-0.375, -0.125, 0.125, 0.375}) {
        table.emplace_back(window_.index_of(place) + t,
                           std::max(0.0, integral(Scalar(t)).second / total_));
      }
    }
    return table;
  }

 private:
  using P = Pack<Scalar>;

  /// The squared distance from the centre to the mean, in variances, that loses five bits.
  static constexpr double most_cancellation = 30;

  [[nodiscard, gnu::always_inline]] Moments moments_of(const Run& run, double mass,
                                                       double guess) const {
    const double inverse = 1 / mass;
    auto centre = Scalar(std::clamp(guess - run.first, 0.0, double(run.count)));
    for (bool last = false;; last = true) {
      P absolute = 0;
      P first = 0;
      P second = 0;
      P index = P::ramp(0);
      for (Index k = 0; k < run.count; k += P::size, index += Scalar(P::size)) {
        const P values = P::load(values_ + run.offset + k);
        const P moment = values * (index - centre);
        absolute += abs(values);
        first += moment;
        second = multiply_add(moment, index - centre, second);
      }
      const double offset = first.sum() * inverse;
      const double variance = second.sum() * inverse - offset * offset;
      // About a far centre, the variance is lost to cancellation.
      if (last || offset * offset < most_cancellation * variance) {
        return {run.first + centre + offset, std::max(0.0, variance),
                0.5 * (absolute.sum() * inverse - 1)};
      }
      centre += Scalar(offset);
    }
  }

  [[nodiscard]] double mass_of(const Run& run) const {
    P sums = 0;
    for (Index k = 0; k < run.count; k += P::size) sums += P::load(values_ + run.offset + k);
    return sums.sum();
  }

  const Scalar* values_;
  Window window_;
  double total_;
  Atom atom_;
};

}  // namespace saltus::detail
