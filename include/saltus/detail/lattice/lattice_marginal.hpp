#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <vector>

#include <saltus/detail/lattice/carry.hpp>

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

  /// A good `guess` at the mean saves a second pass.
  [[nodiscard]] Moments moments(double guess = 0) const {
    if (window_.runs.size() == 1) return moments_of(window_.runs[0], total_, guess);
    Moments all{0, 0, 0};
    double mass = 0;
    for (const Run& run : window_.runs) {
      const Index end = run.offset + run.count;
      const double run_mass = sum(run.offset, end) + atom_within(run.offset, end);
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

  [[nodiscard]] Quantile quantile(double probability) const {
    double target = probability * total_;
    if (atom_place_ >= 0) {
      const double below = sum(0, atom_place_) + integral_about(atom_place_)(0).first;
      if (target >= below && target <= below + atom_) return {atom_index_, infinity};
      if (target > below) target -= atom_;
    }
    const auto [place, passed] = locate(target);
    const LocalIntegral<Scalar> integral = integral_about(place);
    const auto wanted = Scalar(target - passed);
    const Scalar start = wanted / Scalar(smooth(place)) - Scalar(0.5);
    Scalar t = std::abs(start) < 1 ? start : 0;
    Scalar density = 0;
    for (int iteration = 0; iteration < most_newton_steps; ++iteration) {
      const auto [mass, slope] = integral(t);
      density = std::abs(slope);
      if (density == 0) break;
      const Scalar step = (wanted - mass) / density;
      t = std::clamp<Scalar>(t + step, -1, 1);
      // The error is the step's square. One step is seldom enough, and asking is a hard branch.
      if (iteration > 0 && std::abs(step) < last_newton_step) break;
    }
    return {index_of(place) + t, density / total_};
  }

  /// (position, density) at four points per lattice step.
  [[nodiscard]] std::vector<std::pair<double, double>> tabulate() const {
    std::vector<std::pair<double, double>> table;
    for (Index place = 0; place < window_.size(); ++place) {
      const LocalIntegral<Scalar> integral = integral_about(place);
      for (const double t : {-0.375, -0.125, 0.125, 0.375}) {
        table.emplace_back(index_of(place) + t, std::max(0.0, integral(Scalar(t)).second / total_));
      }
    }
    return table;
  }

 private:
  using P = Pack<Scalar>;

  /// Only a bound: Newton's method starts within one lattice step, and converges quadratically.
  static constexpr int most_newton_steps = 12;
  /// In lattice steps. The error is its square: 1e-10 in double precision, and in single 2e-5,
  /// which is below any tolerance that single precision is used for.
  static constexpr double last_newton_step = Range<Scalar>::single ? 4e-3 : 1e-5;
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

  /// The mass at the places [begin, end), less the atom.
  [[nodiscard]] double sum(Index begin, Index end) const {
    P sums = 0;
    Index k = begin;
    for (; k + P::size <= end; k += P::size) sums += P::load(values_ + k);
    Scalar total = sums.sum();
    for (; k < end; ++k) total += values_[k];
    return total - atom_within(begin, end);
  }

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
  [[nodiscard]] LocalIntegral<Scalar> integral_about(Index place) const {
    LocalIntegral<Scalar> integral(values_, window_.size(), place);
    if (atom_place_ >= 0) integral.remove(atom_place_ - place, atom_);
    return integral;
  }

  /// The last place with no more than `target` before it, and that mass. Counting, unlike
  /// searching, leaves the processor no branch to guess.
  [[nodiscard]] std::pair<Index, double> locate(double target) const {
    Index place = 0;
    double passed = 0;
    double running = 0;
    for (Index next = tile; next < window_.size(); next += tile) {
      running += sum(next - tile, next);
      const bool before = running <= target && place == next - tile;
      place += tile * Index(before);
      passed += double(before) * (running - passed);
    }
    std::array<Scalar, tile> masses;
    std::copy_n(values_ + place, tile, masses.begin());
    if (atom_place_ >= place && atom_place_ < place + tile) masses[atom_place_ - place] -= atom_;
    Scalar partial = 0;
    Index inside = -1;
    for (Scalar& mass : masses) {
      inside += Index(partial <= Scalar(target - passed));
      partial += std::exchange(mass, partial);
    }
    inside = std::max<Index>(inside, 0);
    return {place + inside, passed + masses[inside]};
  }

  const Scalar* values_;
  Window window_;
  double total_;
  double atom_index_ = 0, atom_ = 0;
  Index atom_place_ = -1;
};

}  // namespace saltus::detail
