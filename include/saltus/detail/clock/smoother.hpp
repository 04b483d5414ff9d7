#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <saltus/detail/clock/retrodiction.hpp>
#include <saltus/detail/clock/step.hpp>

namespace saltus::detail {

/// The posterior given all the data, as one Gaussian for each component of the filter, carried
/// backwards through the filter's steps.
///
/// A group's posterior is shared among its members in proportion to their filtered densities,
/// evaluated at a few cubature points. Each share goes back to its parent by the Rauch–Tung–
/// Striebel formula. Weights stay positive and moments are conserved, whatever was merged.
template <int N>
class ClockSmoother {
 public:
  ClockSmoother(int order, GaussianSum<N> filtered)
      : order_(order), posterior_(std::move(filtered)), resting_(posterior_.size(), 1.0) {
    place_points();
  }

  [[nodiscard]] const GaussianSum<N>& posterior() const { return posterior_; }

  /// The probability that no branch has jumped since the latest `restart_rest`.
  [[nodiscard]] double rest() const {
    double sum = 0;
    for (std::size_t k = 0; k < posterior_.size(); ++k) sum += posterior_[k].weight * resting_[k];
    return sum;
  }
  void restart_rest() { resting_.assign(posterior_.size(), 1.0); }

  /// Moves the posterior from the end of `step` to its start.
  [[gnu::flatten]] void step_back(const ClockStep<N>& step) {
    standardise_candidates(step);
    share_points(step);
    const Index parent_packs = step.packs() / step.packs_per_parent();
    make_room(returned_, parent_packs);
    make_room(returned_resting_, parent_packs);
    P total = 0.0;
    for (Index p = 0; p < parent_packs; ++p) {
      return_to_parents(step, p);
      total += returned_[p].weight;
    }
    const double inverse = 1 / total.sum();
    posterior_.resize(step.parents().size());
    resting_.resize(posterior_.size());
    for (std::size_t k = 0; k < posterior_.size(); ++k) {
      posterior_[k] = unpacked<N>(n(), returned_.data(), k);
      posterior_[k].weight *= inverse;
      resting_[k] = returned_resting_[k / P::size].lane(k % P::size);
    }
  }

 private:
  using P = Pack<double>;
  using Member = typename ClockStep<N>::Member;
  /// A group or a share of less posterior mass is not carried back. A choice that saves work.
  static constexpr double negligible = 1e-7;
  /// Keeps a division or a logarithm finite in a lane of no weight; near the least normal number.
  static constexpr double tiny = 1e-300;

  /// A pack of candidates in the standard coordinates x of their groups' posteriors. The filtered
  /// density of each is exp(height − |offset + slope·x|²); the moments are those of its share.
  struct Standardised {
    P height, resting, zeroth;
    SmallVector<N, P> offset, first;
    SmallMatrix<N, P> slope, second;
  };

  [[nodiscard]] int n() const { return size_of<N>(order_); }

  [[nodiscard]] int point_count() const { return n() <= 2 ? 3 * n() + 2 : 2 * n() + 1; }
  [[nodiscard]] Index packs() const { return (point_count() + P::size - 1) / P::size; }

  /// e^x for x ≤ 0, within 2e-7·x⁴. Shares are normalised, so that is ample.
  static P rough_exp(P x) {
    // A cubic at x/2⁶, squared six times. The floor, e^−40, is under an ulp of the largest share,
    // and keeps the cubic positive.
    constexpr int squarings = 6;
    constexpr double least_argument = -40;
    x = max(x, least_argument) * (1.0 / (1 << squarings));
    P power = multiply_add(multiply_add(multiply_add(x, 1.0 / 6, 0.5), x, 1.0), x, 1.0);
    for (int k = 0; k < squarings; ++k) power = power * power;
    return power;
  }

  /// Standard normal cubature: Gauss–Hermite, a heptagon about its centre, or the axes.
  void place_points() {
    const int count = point_count();
    points_.assign(packs(), {0.0, {}, {}});
    for (int k = 0; k < packs() * P::size; ++k) {
      SmallVector<N> point{};
      double weight = k < count ? 1 : 0;
      if (k == 0) {
        weight = n() == 1 ? 8.0 / 15 : 2.0 / (n() + 2);
      } else if (k < count && n() == 1) {
        point[0] = (k % 2 == 0 ? 1 : -1) * std::sqrt(5 + (k > 2 ? 1 : -1) * std::sqrt(10.0));
        weight = (7 + (k > 2 ? -2 : 2) * std::sqrt(10.0)) / 60;
      } else if (k < count && n() == 2) {
        point[0] = 2 * std::sin(2 * pi * k / 7);
        point[n() - 1] = 2 * std::cos(2 * pi * k / 7);
        weight = 1.0 / 14;
      } else if (k < count) {
        point[(k - 1) / 2] = (k % 2 == 0 ? 1 : -1) * std::sqrt(n() + 2.0);
        weight = 0.5 / (n() + 2);
      }
      points_[k / P::size].weight.set_lane(k % P::size, weight);
      for (int i = 0; i < n(); ++i) points_[k / P::size].mean[i].set_lane(k % P::size, point[i]);
    }
  }

  /// Sets each candidate beside its group's posterior, whose diagonal becomes its square root.
  void standardise_candidates(const ClockStep<N>& step) {
    roots_ = posterior_;
    for (Component<N>& root : roots_) {
      repeat<N>(0, n(), [&, &diagonal = root.covariance.diagonal](int i) {
        diagonal[i] = std::sqrt(diagonal[i]);
      });
    }
    make_room(groups_, step.packs());
    make_room(standardised_, step.packs());
    for (Index k = 0; k < step.packs() * P::size; ++k)
      pack_into<N>(n(), groups_.data(), k, roots_[step.group_of(k)]);
    for (Index p = 0; p < step.packs(); ++p) {
      const Components<N>& candidates = step.candidates(p);
      const Components<N>& groups = groups_[p];
      Standardised& out = standardised_[p];
      SmallVector<N, P> scales;
      P height = candidates.weight;
      out.resting = out.zeroth = 0.0;
      repeat<N>(0, n(), [&](int i) {
        scales[i] = sqrt(0.5 * step.precisions(p)[i]);
        height = height * (scales[i] * groups.covariance.diagonal[i]);
        out.offset[i] = groups.mean[i] - candidates.mean[i];
        out.first[i] = 0.0;
        repeat<N>(0, i + 1, [&](int j) { out.second[i][j] = 0.0; });
      });
      out.height = max(height, tiny).log();
      out.offset = decorrelated<N>(n(), candidates.covariance, out.offset);
      repeat<N>(0, n(), [&](int j) {
        out.offset[j] = out.offset[j] * scales[j];
        const SmallVector<N, P> column =
            decorrelated<N>(n(), candidates.covariance, column_of<N>(n(), groups.covariance, j));
        repeat<N>(j, n(), [&](int i) {
          out.slope[i][j] = column[i] * groups.covariance.diagonal[j] * scales[i];
        });
      });
    }
  }

  /// Divides each cubature point of a group among its members, and sums each member's moments.
  void share_points(const ClockStep<N>& step) {
    const Index slots = std::ssize(posterior_) * packs();
    std::fill_n(make_room(peaks_, slots), slots, P(-infinity));
    std::fill_n(make_room(totals_, slots), slots, P(0.0));
    relevant_.clear();
    for (const Member& member : step.members()) {
      if (posterior_[member.group].weight >= negligible) relevant_.push_back(member);
    }
    evaluate_log_densities();
    normalise_shares(slots);
    const P* share = shares_.data();
    for (const Member& member : relevant_) {
      sum_moments(member, share);
      share += packs();
    }
  }

  /// Each member's log density at its group's points, and the greatest at each point.
  void evaluate_log_densities() {
    P* share = make_room(shares_, std::ssize(relevant_) * packs());
    for (const auto [candidate, group] : relevant_) {
      const Standardised& own = standardised_[candidate / P::size];
      const Index lane = candidate % P::size;
      for (Index p = 0; p < packs(); ++p) {
        P exponent = own.height.lane(lane);
        repeat<N>(0, n(), [&](int i) {
          P z = own.offset[i].lane(lane);
          repeat<N>(0, i + 1, [&](int j) {
            z = multiply_add(points_[p].mean[j], own.slope[i][j].lane(lane), z);
          });
          exponent -= z * z;
        });
        peaks_[group * packs() + p] = max(peaks_[group * packs() + p], *share++ = exponent);
      }
    }
  }

  /// Exponentiates them. `totals_` becomes what scales a point's shares to sum to its weight.
  void normalise_shares(Index slots) {
    P* share = shares_.data();
    for (const Member& member : relevant_) {
      for (Index slot = member.group * packs(); slot < (member.group + 1) * packs();
           ++slot, ++share)
        totals_[slot] += * share = rough_exp(*share - peaks_[slot]);
    }
    for (Index slot = 0; slot < slots; ++slot)
      totals_[slot] = points_[slot % packs()].weight / (totals_[slot] + tiny);
  }

  void sum_moments(Member member, const P* shares) {
    Standardised& own = standardised_[member.candidate / P::size];
    const Index lane = member.candidate % P::size;
    const auto sum = [&](const auto& factor) {
      P terms = 0.0;
      for (Index p = 0; p < packs(); ++p)
        terms = multiply_add(shares[p] * totals_[member.group * packs() + p],
                             factor(points_[p].mean), terms);
      return terms.sum();
    };
    const double zeroth = sum([](const auto&) { return P(1.0); });
    if (!(zeroth * posterior_[member.group].weight > negligible)) return;
    own.zeroth.set_lane(lane, zeroth);
    own.resting.set_lane(lane, resting_[member.group]);
    repeat<N>(0, n(), [&](int i) {
      own.first[i].set_lane(lane, sum([&](const auto& x) { return x[i]; }));
      repeat<N>(0, i + 1, [&](int j) {
        own.second[i][j].set_lane(lane, sum([&](const auto& x) { return x[i] * x[j]; }));
      });
    });
  }

  /// Collects, for one pack of parents, the shares of all their candidates.
  void return_to_parents(const ClockStep<N>& step, Index pack) {
    // Added to a share, which is 0 or above `negligible`: it changes no digit of the latter.
    constexpr double empty_share = 1e-30;
    // The excess, some 450 ulps, outweighs rounding where a share sits on one point.
    constexpr double diagonal_inflation = 1 + 1e-13;
    P total = 0.0;
    P resting = 0.0;
    SmallVector<N, P> mean;
    SmallMatrix<N, P> scatter;
    repeat<N>(0, n(), [&](int i) {
      mean[i] = 0.0;
      repeat<N>(0, i + 1, [&](int j) { scatter[i][j] = 0.0; });
    });
    for (Index p = pack * step.packs_per_parent(); p < (pack + 1) * step.packs_per_parent(); ++p) {
      const Standardised& own = standardised_[p];
      const Components<N>& groups = groups_[p];
      if (own.zeroth.largest() == 0) continue;
      const auto& branch = step.branch_of(p * P::size);
      const Retrodiction<N, P> back(n(), step.packed_parents(pack), step.transition(),
                                    branch.covariance);
      const P weight = own.zeroth * groups.weight;
      const P per_share = 1.0 / (own.zeroth + empty_share);
      // The images at the parent of the standard axes, and of the share's mean.
      SmallMatrix<N, P> images;
      SmallVector<N, P> gap = back.mean_given(groups.mean);
      const Factors<N, P> rest = back.covariance();
      repeat<N>(0, n(), [&](int j) {
        images[j] = back.response(column_of<N>(n(), groups.covariance, j));
        repeat<N>(0, n(), [&](int i) {
          images[j][i] = images[j][i] * groups.covariance.diagonal[j];
          gap[i] += images[j][i] * (own.first[j] * per_share);
        });
        add_square<N>(n(), scatter, weight * rest.diagonal[j], column_of<N>(n(), rest, j));
      });
      repeat<N>(0, n(), [&](int k) {
        repeat<N>(0, n(), [&](int l) {
          const P spread = groups.weight * (own.second[std::max(k, l)][std::min(k, l)] *
                                                (k == l ? diagonal_inflation : 1) -
                                            own.first[k] * own.first[l] * per_share);
          repeat<N>(0, n(), [&](int i) {
            repeat<N>(0, i + 1,
                      [&](int j) { scatter[i][j] += spread * images[k][i] * images[l][j]; });
          });
        });
      });
      const P before = std::exchange(total, total + weight);
      const P fraction = weight / (total + tiny);
      repeat<N>(0, n(), [&](int i) { mean[i] += fraction * (gap[i] -= mean[i]); });
      add_square<N>(n(), scatter, before * fraction, gap);
      if (branch.rests) resting += weight * own.resting;
    }
    const P inverse = 1.0 / (total + tiny);
    repeat<N>(0, n(), [&](int i) {
      repeat<N>(0, i + 1, [&](int j) { scatter[i][j] = scatter[i][j] * inverse; });
    });
    returned_[pack] = {total, mean, factorised<N>(n(), scatter)};
    returned_resting_[pack] = resting * inverse;
  }

  int order_;
  GaussianSum<N> posterior_;
  std::vector<double> resting_;  // each component's probability of no jump from here on
  GaussianSum<N> roots_;
  std::vector<Components<N>> points_;
  Buffer<Components<N>> groups_, returned_;
  Buffer<Standardised> standardised_;
  Buffer<P> peaks_, totals_, shares_, returned_resting_;
  std::vector<Member> relevant_;
};

}  // namespace saltus::detail
