#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include <saltus/detail/state/mixture_step.hpp>

namespace saltus::detail {

/// The law of a state given the next one, under one parent and one branch.
template <int N>
class Retrodiction {
 public:
  Retrodiction(int order, const Component<N>& parent, const SmallMatrix<N>& transition,
               const Factors<N>& noise)
      : order_(order),
        parent_mean_(parent.mean),
        predicted_(times<N>(order, transition, parent.mean)) {
    repeat<N>(0, n(), [&](int i) {
      joint_.diagonal[i] = noise.diagonal[i];
      repeat<N>(0, i, [&](int j) { joint_.lower[i][j] = noise.lower[i][j]; });
    });
    repeat<N>(0, n(), [&](int j) {
      const SmallVector<N> column = column_of<N>(n(), parent.covariance, j);
      const SmallVector<N> moved = times<N>(n(), transition, column);
      SmallVector<2 * N> both;
      repeat<N>(0, n(), [&](int i) { both[i] = moved[i], both[n() + i] = column[i]; });
      add_outer_product<2 * N>(2 * n(), joint_, parent.covariance.diagonal[j], both);
    });
  }

  /// The change in the state's mean for a change in the next state.
  [[nodiscard]] SmallVector<N> response(SmallVector<N> change) const {
    SmallVector<N> result{};
    repeat<N>(0, n(), [&](int j) {
      repeat<N>(j + 1, n(), [&](int i) { change[i] -= joint_.lower[i][j] * change[j]; });
      repeat<N>(0, n(), [&](int i) { result[i] += joint_.lower[n() + i][j] * change[j]; });
    });
    return result;
  }

  [[nodiscard]] SmallVector<N> mean_given(SmallVector<N> next) const {
    repeat<N>(0, n(), [&](int i) { next[i] -= predicted_[i]; });
    SmallVector<N> mean = response(next);
    repeat<N>(0, n(), [&](int i) { mean[i] += parent_mean_[i]; });
    return mean;
  }

  [[nodiscard]] Factors<N> covariance() const {
    Factors<N> rest{};
    repeat<N>(0, n(), [&](int i) {
      rest.diagonal[i] = joint_.diagonal[n() + i];
      repeat<N>(0, i, [&](int j) { rest.lower[i][j] = joint_.lower[n() + i][n() + j]; });
    });
    return rest;
  }

 private:
  [[nodiscard]] int n() const { return size_of<N>(order_); }

  int order_;
  SmallVector<N> parent_mean_, predicted_;
  Factors<2 * N> joint_{};  // of (next state, state)
};

/// The posterior given all the data, as one Gaussian for each component of the filter, carried
/// backwards through the filter's steps.
///
/// A group's posterior is shared among its members in proportion to their filtered densities,
/// evaluated at a few cubature points. Each share goes back to its parent by the Rauch–Tung–
/// Striebel formula. Weights stay positive and moments are conserved, whatever was merged.
template <int N>
class MixtureSmoother {
 public:
  MixtureSmoother(int order, Mixture<N> filtered)
      : order_(order), posterior_(std::move(filtered)), resting_(posterior_.size(), 1.0) {
    place_points();
  }

  [[nodiscard]] const Mixture<N>& posterior() const { return posterior_; }

  /// The probability that no branch has jumped since the latest `restart_rest`.
  [[nodiscard]] double rest() const {
    double sum = 0;
    for (std::size_t k = 0; k < posterior_.size(); ++k) sum += posterior_[k].weight * resting_[k];
    return sum;
  }
  void restart_rest() { resting_.assign(posterior_.size(), 1.0); }

  /// Moves the posterior from the end of `step` to its start.
  [[gnu::flatten]] void step_back(const MixtureStep<N>& step) {
    weigh_members(step);
    sums_.assign(step.parents().size(), {});
    for (std::size_t m = 0; m < relevant_.size(); ++m)
      return_to_parent(step, relevant_[m], &shares_[m * packs_]);
    double total = 0;
    for (const Sums& sums : sums_) total += sums.weight;
    posterior_.resize(sums_.size());
    resting_.resize(sums_.size());
    for (std::size_t k = 0; k < sums_.size(); ++k) {
      Sums& sums = sums_[k];
      const double inverse = 1 / (sums.weight + 1e-300);
      repeat<N>(0, n(),
                [&](int i) { repeat<N>(0, i + 1, [&](int j) { sums.scatter[i][j] *= inverse; }); });
      posterior_[k] = {sums.weight / total, sums.mean, factorised<N>(n(), sums.scatter)};
      resting_[k] = sums.resting * inverse;
    }
  }

 private:
  using P = Pack<double>;
  using Member = typename MixtureStep<N>::Member;
  static constexpr double negligible = 1e-7;

  struct Sums {
    double weight, resting;
    SmallVector<N> mean;
    SmallMatrix<N> scatter;
  };

  [[nodiscard]] int n() const { return size_of<N>(order_); }

  /// Standard normal cubature: Gauss–Hermite, a heptagon about its centre, or the axes.
  void place_points() {
    const int count = n() <= 2 ? 3 * n() + 2 : 2 * n() + 1;
    packs_ = (count + P::size - 1) / P::size;
    points_.assign(packs_, {0.0, {}, {}});
    for (int k = 0; k < packs_ * P::size; ++k) {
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

  /// Fills `shares_` with each relevant member's probability at each of its group's points.
  void weigh_members(const MixtureStep<N>& step) {
    const Index slots = std::ssize(posterior_) * packs_;
    make_room(places_, slots);
    std::fill_n(make_room(peaks_, slots), slots, P(-infinity));
    std::fill_n(make_room(totals_, slots), slots, P(0.0));
    for (Index slot = 0; slot < slots; ++slot) {
      const Component<N>& group = posterior_[slot / packs_];
      if (group.weight < negligible) continue;
      SmallVector<N, P>& place = places_[slot];
      repeat<N>(0, n(), [&](int i) { place[i] = group.mean[i]; });
      repeat<N>(0, n(), [&](int j) {
        const P along = points_[slot % packs_].mean[j] * std::sqrt(group.covariance.diagonal[j]);
        repeat<N>(j, n(), [&](int i) {
          place[i] += i == j ? along : along * group.covariance.lower[i][j];
        });
      });
    }
    relevant_.clear();
    for (const Member& member : step.members()) {
      if (posterior_[member.group].weight >= negligible) relevant_.push_back(member);
    }
    make_room(shares_, std::ssize(relevant_) * packs_);
    heights_.resize(relevant_.size());
    for (std::size_t m = 0; m < relevant_.size(); ++m) {
      const Component<N> member = step.candidate(relevant_[m].candidate);
      const Factors<N>& seed = step.result()[relevant_[m].group].covariance;
      SmallVector<N> precisions;
      double volume = 1;
      repeat<N>(0, n(), [&](int i) {
        precisions[i] = 1 / (member.covariance.diagonal[i] + 1e-280);
        volume *= precisions[i] * seed.diagonal[i];
      });
      heights_[m] = member.weight * std::sqrt(volume);
      for (Index p = 0; p < packs_; ++p) {
        const Index slot = relevant_[m].group * packs_ + p;
        SmallVector<N, P> z = places_[slot];
        P exponent = 0.0;
        repeat<N>(0, n(), [&](int i) {
          z[i] = z[i] - member.mean[i];
          repeat<N>(0, i, [&](int j) { z[i] = z[i] - z[j] * member.covariance.lower[i][j]; });
          exponent = multiply_add(z[i] * z[i], P(-0.5 * precisions[i]), exponent);
        });
        peaks_[slot] = max(peaks_[slot], shares_[m * packs_ + p] = exponent);
      }
    }
    for (Index k = 0; k < std::ssize(relevant_) * packs_; ++k) {
      const Index slot = relevant_[k / packs_].group * packs_ + k % packs_;
      totals_[slot] += shares_[k] =
          exp(max(shares_[k] - peaks_[slot], -300.0)) * heights_[k / packs_];
    }
    for (Index slot = 0; slot < slots; ++slot)
      totals_[slot] = points_[slot % packs_].weight / (totals_[slot] + 1e-300);
  }

  void return_to_parent(const MixtureStep<N>& step, const Member& member, const P* shares) {
    const Component<N>& group = posterior_[member.group];
    P masses = 0.0;
    for (Index p = 0; p < packs_; ++p) masses += shares[p] * totals_[member.group * packs_ + p];
    const double share = masses.sum();
    const double weight = share * group.weight;
    if (!(weight > negligible)) return;

    const auto& branch = step.branch_of(member.candidate);
    const Index parent = step.parent_of(member.candidate);
    const Retrodiction<N> back(n(), step.parents()[parent], step.transition(), branch.covariance);
    // The points' images at the parent, relative to that of the group's mean.
    SmallMatrix<N> images;
    repeat<N>(0, n(), [&](int j) {
      images[j] = back.response(column_of<N>(n(), group.covariance, j));
      repeat<N>(0, n(), [&, root = std::sqrt(group.covariance.diagonal[j])](int i) {
        images[j][i] *= root;
      });
    });
    SmallVector<N> shift{};
    SmallMatrix<N> scatter{};
    for (Index p = 0; p < packs_; ++p) {
      const P mass = shares[p] * totals_[member.group * packs_ + p] * (1 / share);
      SmallVector<N, P> image;
      repeat<N>(0, n(), [&](int i) {
        image[i] = 0.0;
        repeat<N>(0, n(), [&](int j) {
          image[i] = multiply_add(points_[p].mean[j], P(images[j][i]), image[i]);
        });
        shift[i] += (mass * image[i]).sum();
        repeat<N>(0, i + 1, [&](int j) { scatter[i][j] += (mass * image[i] * image[j]).sum(); });
      });
    }
    add_square<N>(n(), scatter, -1, shift);
    const Factors<N> rest = back.covariance();
    repeat<N>(0, n(), [&](int j) {
      add_square<N>(n(), scatter, rest.diagonal[j], column_of<N>(n(), rest, j));
    });

    Sums& sums = sums_[parent];
    SmallVector<N> gap = back.mean_given(group.mean);
    const double before = std::exchange(sums.weight, sums.weight + weight);
    const double fraction = weight / sums.weight;
    repeat<N>(0, n(), [&](int i) {
      gap[i] += shift[i] - sums.mean[i];
      sums.mean[i] += fraction * gap[i];
      repeat<N>(0, i + 1, [&](int j) { sums.scatter[i][j] += weight * scatter[i][j]; });
    });
    add_square<N>(n(), sums.scatter, before * fraction, gap);
    if (branch.rests) sums.resting += weight * resting_[member.group];
  }

  int order_;
  Mixture<N> posterior_;
  std::vector<double> resting_;  // each component's probability of no jump from here on
  Index packs_ = 1;
  std::vector<Component<N, P>> points_;
  Buffer<SmallVector<N, P>> places_;
  Buffer<P> peaks_, totals_, shares_;
  std::vector<double> heights_;
  std::vector<Member> relevant_;
  std::vector<Sums> sums_;
};

}  // namespace saltus::detail
