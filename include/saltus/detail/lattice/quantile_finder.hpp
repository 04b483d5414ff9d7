#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <span>
#include <vector>

#include <saltus/detail/lattice/lattice_marginal.hpp>

namespace saltus::detail {

/// In lattice units. The density is infinite within an atom.
struct Quantile {
  double position, density;
};

/// Finds the same quantiles of many marginals.
///
/// A search narrows to a tile, then to a point, then solves for the interpolant's integral. That is
/// one long chain of dependent operations, so searches wait until they can go side by side, one in
/// each lane.
template <std::floating_point Scalar>
class QuantileFinder {
 public:
  explicit QuantileFinder(std::span<const double> probabilities) : probabilities_(probabilities) {}

  /// Copies the marginal's values; its window must last until `finish`.
  void add(const LatticeMarginal<Scalar>& marginal) {
    if (probabilities_.empty()) return;
    const Index first = end_;
    const Index last = first + marginal.window().size() / tile;
    end_ = last + 1;
    if (std::ssize(before_) < end_) {
      before_.resize(end_);
      values_.resize(end_ * tile);
    }
    clear_tile(first - 1);
    clear_tile(last);
    const Scalar* from = marginal.values();
    Scalar* to = &values_[first * tile];
    double mass = 0;
    for (Index t = first; t < last; ++t) {
      P sums = 0;
      for (Index k = 0; k < tile; k += P::size, from += P::size, to += P::size) {
        P::load(from).store(to);
        sums += P::load(from);
      }
      before_[t] = mass;
      mass += sums.sum();
    }
    const Index begin = std::ssize(searches_);
    searches_.resize(begin + probabilities_.size());
    for (Index k = begin; const double probability : probabilities_)
      searches_[k++] = {marginal.window(), first, last, mass, probability * mass};
    if (marginal.atom().place >= 0) skip_atom(marginal.atom(), std::span(searches_).subspan(begin));
  }

  /// Whether enough searches wait to fill the lanes.
  [[nodiscard]] bool is_full() const { return std::ssize(searches_) >= tile; }

  /// Calls visit(quantile) for each marginal that waits and each probability, in order.
  template <std::invocable<Quantile> Visit>
  void finish(const Visit& visit) {
    for (std::span<const Search> rest = searches_; !rest.empty();) {
      const auto group = rest.first(std::min<std::size_t>(rest.size(), P::size));
      rest = rest.subspan(group.size());
      const Cells cells = locate(group);
      const auto [offsets, densities] = solve(cells, std::ssize(group));
      for (Index k = 0; const Search& search : group) {
        visit(search.atom_place >= 0
                  ? Quantile{search.window.index_of(search.atom_place), infinity}
                  : Quantile{
                        search.window.index_of(cells.places[k] - search.first * tile) + offsets[k],
                        densities[k] / search.total});
        ++k;
      }
    }
    searches_.clear();
    end_ = 1;
  }

 private:
  using P = Pack<Scalar>;
  using Row = std::array<Scalar, P::size>;
  using Integral = LocalIntegral<Scalar>;

  /// Only a bound: Newton's method starts within one lattice step, and converges quadratically.
  static constexpr int most_newton_steps = 12;
  /// In lattice steps. The error is its square: 1e-10 in double precision, and in single 2e-5,
  /// which is below any tolerance that single precision is used for.
  static constexpr Scalar last_newton_step = Scalar(Range<Scalar>::single ? 4e-3 : 1e-5);

  struct Search {
    Window window;
    Index first, last;  ///< Its marginal has the tiles [first, last).
    double total, target;
    Index atom_place = -1;  ///< If the quantile lies in the atom.
  };

  /// For each search, the last place with no more than its target before it, and what is missing.
  struct Cells {
    std::array<Index, P::size> places;
    Row missing;
  };

  void clear_tile(Index t) {
    for (Index k = 0; k < tile; k += P::size) P(0).store(&values_[t * tile + k]);
  }

  /// Takes the atom out of the latest marginal, and out of the targets that lie beyond it.
  void skip_atom(typename LatticeMarginal<Scalar>::Atom atom, std::span<Search> searches) {
    const Index place = searches[0].first * tile + atom.place;
    values_[place] -= Scalar(atom.mass);
    for (Index t = place / tile + 1; t < searches[0].last; ++t) before_[t] -= atom.mass;
    double below = before_[place / tile] + Integral(&values_[place])(0).first;
    for (Index k = place / tile * tile; k < place; ++k) below += values_[k];
    for (Search& search : searches) {
      if (search.target >= below && search.target <= below + atom.mass)
        search.atom_place = atom.place;
      if (search.target > below) search.target -= atom.mass;
    }
  }

  /// By bisection and by counting, in forms that leave the processor no branch to guess.
  [[nodiscard]] Cells locate(std::span<const Search> group) const {
    Cells cells{};
    std::array<Row, tile> masses{};
    for (Index k = 0; const Search& search : group) {
      Index t = search.first;
      for (Index count = search.last - t; count > 1; count -= count / 2)
        t += Index(before_[t + count / 2] <= search.target) * (count / 2);
      for (Index j = 0; j < tile; ++j) masses[j][k] = values_[t * tile + j];
      cells.places[k] = t * tile;
      cells.missing[k++] = Scalar(search.target - before_[t]);
    }
    P missing = P::load(cells.missing.data());
    P remainder = missing;
    P inside = 0;
    for (Index j = 1; j < tile; ++j) {
      remainder -= P::load(masses[j - 1].data());
      inside = if_less(remainder, 0, inside, Scalar(j));
      missing = if_less(remainder, 0, missing, remainder);
    }
    missing.store(cells.missing.data());
    const Row steps = inside.lanes();
    for (Index k = 0; k < P::size; ++k) cells.places[k] += Index(steps[k]);
    return cells;
  }

  /// By Newton's method: each quantile's distance from its place, and the density there.
  [[nodiscard]] std::pair<Row, Row> solve(const Cells& cells, Index count) const {
    std::array<Row, Integral::terms> rows{};
    Row centres{};
    for (Index k = 0; k < count; ++k) {
      const Integral integral(&values_[cells.places[k]]);
      for (int j = 0; j < Integral::terms; ++j) rows[j][k] = integral.coefficient(j);
      centres[k] = values_[cells.places[k]];
    }
    const P missing = P::load(cells.missing.data());
    const P start = missing / P::load(centres.data()) - Scalar(0.5);
    P t = if_less(abs(start), 1, start, 0);
    P density = 0;
    for (int iteration = 0; iteration < most_newton_steps; ++iteration) {
      const auto [mass, slope] = Integral::at(t, [&](int j) { return P::load(rows[j].data()); });
      density = abs(slope);
      const P step = if_less(0, density, (missing - mass) / density, 0);
      t = min(max(t + step, -1), 1);
      // One step is seldom enough, and asking is a hard branch.
      if (iteration > 0 && abs(step).largest() < last_newton_step) break;
    }
    return {t.lanes(), density.lanes()};
  }

  std::span<const double> probabilities_;
  /// The marginals that wait, with a tile of zeros on either side for interpolation to read. Runs
  /// end where the density has died out, so they can be read as if they were adjacent.
  Buffer<Scalar> values_;
  static_assert(Cardinal::reach <= tile);
  std::vector<double> before_;  // each tile, in its own marginal
  Index end_ = 1;               // in tiles
  std::vector<Search> searches_;
};

}  // namespace saltus::detail
