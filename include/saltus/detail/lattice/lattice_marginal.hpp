#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <vector>

#include <saltus/detail/lattice/toeplitz.hpp>

namespace saltus::detail {

/// Summaries of a density given by its values on a window, in lattice units.
template <std::floating_point Scalar>
class LatticeMarginal {
 public:
  struct Moments {
    double mean, variance;
    double negative_mass;  ///< Left by corrected kernels; large if the lattice is too coarse.
  };
  struct Quantile {
    double position, density;
  };

  LatticeMarginal(const Scalar* values, Window window, double total)
      : values_(values), window_(window), total_(total) {}

  /// Declares that `mass` of the value at lattice point `index` is an atom.
  void set_atom(double index, double mass) {
    atom_index_ = index;
    atom_place_ = window_.find(index);
    atom_ = mass * total_;
  }

  [[nodiscard]] Moments moments() const {
    const Tile<Scalar> ramp = Tile<Scalar>::LinSpaced(0, tile - 1);
    double mass = 0;
    double mean = 0;
    double squares = 0;
    double absolute = 0;
    for (const Run& run : window_.runs) {
      const Scalar* values = values_ + run.offset;
      Tile<Scalar> zeroth = Tile<Scalar>::Zero();
      Tile<Scalar> first = zeroth;
      for (Index k = 0; k < run.count; k += tile) {
        zeroth += tile_at(values + k).abs();
        first += tile_at(values + k).abs() * (ramp + Scalar(k));
      }
      const Scalar size = zeroth.sum();
      if (size == 0) continue;
      // Moments about a nearby lattice point do not cancel.
      const Scalar centre = std::rint(first.sum() / size);
      Tile<Scalar> second = first.setZero();
      for (Index k = 0; k < run.count; k += tile) {
        const Tile<Scalar> distance = ramp + (Scalar(k) - centre);
        first += tile_at(values + k) * distance;
        second += tile_at(values + k) * distance.square();
      }
      const double run_mass = window_.runs.size() == 1
                                  ? total_
                                  : Eigen::Map<const Array<Scalar>>(values, run.count).sum();
      absolute += size;
      if (run_mass <= 0) continue;
      const double offset = first.sum() / run_mass;
      const double gap = run.first + centre + offset - mean;
      const double share = run_mass / (mass + run_mass);
      squares += second.sum() - run_mass * offset * offset + gap * gap * mass * share;
      mean += gap * share;
      mass += run_mass;
    }
    return {mean, std::max(0.0, squares / total_), 0.5 * (absolute / total_ - 1)};
  }

  [[nodiscard]] Quantile quantile(double probability) const {
    double target = probability * total_;
    if (atom_place_ >= 0) {
      const double below = local_cdf(atom_place_).first(0.0);
      if (target >= below && target <= below + atom_) return {atom_index_, infinity};
      if (target > below) target -= atom_;
    }
    Index place = 0;
    double sum = 0;
    for (; place + tile < window_.size(); place += tile) {
      const double next = sum + tile_at(values_ + place).sum() - atom_within(place, place + tile);
      if (next > target) break;
      sum = next;
    }
    while (place + 1 < window_.size() && sum + smooth(place) <= target) sum += smooth(place++);
    const auto [cdf, density] = local_cdf(place);
    const double start = std::clamp((target - sum) / smooth(place) - 0.5, -0.5, 0.5);
    const double t = invert_increasing(cdf, density, target, -1, 1, std::isnan(start) ? 0 : start,
                                       std::same_as<Scalar, float> ? 1e-3 : 1e-6);
    return {index_of(place) + t, std::abs(density(t)) / total_};
  }

  /// (position, density) at four points per lattice step.
  [[nodiscard]] std::vector<std::pair<double, double>> tabulate() const {
    std::vector<std::pair<double, double>> table;
    for (Index place = 0; place < window_.size(); ++place) {
      const Chebyshev density = Cardinal::interpolant(taps(place));
      for (const double t : {-0.375, -0.125, 0.125, 0.375}) {
        table.emplace_back(index_of(place) + t, std::max(0.0, density(t) / total_));
      }
    }
    return table;
  }

 private:
  [[nodiscard]] double atom_within(Index begin, Index end) const {
    return atom_place_ >= begin && atom_place_ < end ? atom_ : 0;
  }
  [[nodiscard]] double smooth(Index place) const {
    return values_[place] - atom_within(place, place + 1);
  }

  [[nodiscard]] double index_of(Index place) const {
    const Run* run = window_.runs.data();
    while (place >= run->offset + run->count) ++run;
    return run->first + double(place - run->offset);
  }

  /// Runs end where the density has died out, so they can be read as if they were adjacent.
  [[nodiscard]] Cardinal::Taps taps(Index place) const {
    Cardinal::Taps taps = Cardinal::Taps::Zero();
    const Index first = place - Cardinal::reach;
    const Index begin = std::max<Index>(first, 0);
    const Index end = std::min(place + Cardinal::reach, window_.size());
    taps.segment(begin - first, end - begin) =
        Eigen::Map<const Array<Scalar>>(values_ + begin, end - begin).template cast<double>();
    if (atom_within(begin, end) != 0) taps[atom_place_ - first] -= atom_;
    return taps;
  }

  /// The distribution function, less the atom, and the density, within a step of `place`.
  [[nodiscard]] std::pair<Chebyshev, Chebyshev> local_cdf(Index place) const {
    const Cardinal::Taps near = taps(place);
    const Chebyshev density = Cardinal::interpolant(near);
    Chebyshev cdf = density.antiderivative();
    const Index before = std::max<Index>(place - Cardinal::reach, 0);
    cdf.coefficients[0] += Cardinal::mass_below(near) - atom_within(0, before) +
                           Eigen::Map<const Array<Scalar>>(values_, before).sum();
    return {cdf, density};
  }

  const Scalar* values_;
  Window window_;
  double total_;
  double atom_index_ = 0, atom_ = 0;
  Index atom_place_ = -1;
};

}  // namespace saltus::detail
