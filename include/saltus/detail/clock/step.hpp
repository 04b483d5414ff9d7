#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <vector>

#include <saltus/detail/clock/branches.hpp>
#include <saltus/detail/clock/component.hpp>
#include <saltus/detail/numerics/buffer.hpp>
#include <saltus/model/noise.hpp>

namespace saltus::detail {

/// One step of the mixture filter, with the record that smoothing needs.
///
/// Every component takes every branch and every noise node, with components across the lanes of
/// a pack. These candidates are then grouped about a few seeds, each new seed being the candidate
/// that the earlier ones represent worst, and each group is replaced by its mean and covariance.
template <int N>
class ClockStep {
 public:
  using P = Pack<double>;

  /// `value` is NaN if nothing is observed. Returns the log density of the observation.
  double advance(int order, const GaussianSum<N>& parents,
                 std::shared_ptr<const Branches<N>> branches, double value,
                 std::span<const NoiseNode> noise, double noise_scale, const Fineness& fineness) {
    order_ = order;
    parents_ = parents;
    branches_ = std::move(branches);
    const double log_scale = std::isnan(value) ? expand(0, std::array{NoiseNode{1, infinity}}, 1)
                                               : expand(value, noise, noise_scale);
    const double total = group(fineness);
    merge(total);
    return std::isnan(value) ? 0 : log_scale + std::log(total);
  }

  [[nodiscard]] int n() const { return size_of<N>(order_); }
  [[nodiscard]] const GaussianSum<N>& parents() const { return parents_; }
  [[nodiscard]] const GaussianSum<N>& result() const { return result_; }
  [[nodiscard]] const SmallMatrix<N>& transition() const { return branches_->transition; }

  /// Candidates are numbered through their packs; those of padding have no weight.
  struct Member {
    unsigned candidate, group;
  };
  [[nodiscard]] const std::vector<Member>& members() const { return members_; }
  [[nodiscard]] Index parent_of(Index candidate) const {
    return candidate / P::size / per_pack_ * P::size + candidate % P::size;
  }
  [[nodiscard]] const auto& branch_of(Index candidate) const {
    return branches_->all[candidate / P::size % per_pack_ / noise_count_];
  }
  [[nodiscard]] Index noise_of(Index candidate) const { return candidate / P::size % noise_count_; }

  [[nodiscard]] std::size_t group_of(std::size_t candidate) const {
    return std::size_t(int(groups_[candidate / P::size].lane(candidate % P::size)));
  }
  [[nodiscard]] Component<N> candidate(Index index) const {
    return unpacked<N>(n(), candidates_.data(), index);
  }

  /// A pack of parents has consecutive packs of candidates.
  [[nodiscard]] Index packs() const { return packs_; }
  [[nodiscard]] Index packs_per_parent() const { return per_pack_; }
  [[nodiscard]] const Components<N>& packed_parents(Index p) const { return packed_parents_[p]; }
  [[nodiscard]] const Components<N>& candidates(Index p) const { return candidates_[p]; }
  [[nodiscard]] const SmallVector<N, P>& precisions(Index p) const { return precisions_[p]; }

 private:
  /// The floor on a candidate's log-likelihood below the best. At e^−300 = 5e-131, products of
  /// weights stay clear of subnormal numbers.
  static constexpr double least_log_ratio = -300;
  /// A candidate with less of the total weight joins no group. A margin: a later observation would
  /// have to favour it by 92 nats.
  static constexpr double least_share = 1e-40;
  /// The seed's size in a candidate's frame counts for at most the reverse plus this. A choice.
  static constexpr double inward_allowance = 8;

  [[nodiscard]] Factors<N, P> broadcast(const Factors<N>& factors) const {
    Factors<N, P> packs;
    repeat<N>(0, n(), [&](int i) {
      packs.diagonal[i] = factors.diagonal[i];
      repeat<N>(0, i, [&](int j) { packs.lower[i][j] = factors.lower[i][j]; });
    });
    return packs;
  }

  /// Fills the candidates; their weights are relative to e^(the result).
  [[gnu::flatten]] double expand(double value, std::span<const NoiseNode> noise,
                                 double noise_scale) {
    const Index count = std::ssize(parents_);
    noise_count_ = std::ssize(noise);
    per_pack_ = std::ssize(branches_->all) * noise_count_;
    packs_ = (count + P::size - 1) / P::size * per_pack_;
    Components<N>* out = make_room(candidates_, packs_);
    P* exponents = make_room(costs_, packs_);
    P peak = -infinity;
    const Index lanes = packs_ / per_pack_ * P::size;
    make_room(packed_parents_, lanes / P::size);
    for (Index k = 0; k < lanes; ++k)
      pack_into<N>(n(), packed_parents_.data(), k, parents_[std::min(k, count - 1)]);
    for (Index first = 0; first < count; first += P::size) {
      Components<N>& parents = packed_parents_[first / P::size];
      parents.weight = if_less(P::ramp(double(first)), double(count), parents.weight, 0.0);
      const SmallVector<N, P> mean = times<N>(n(), transition(), parents.mean);
      const P prediction_error = value - mean[0];
      for (const auto& branch : branches_->all) {
        const Factors<N, P> predicted =
            propagated<N>(n(), transition(), parents.covariance, broadcast(branch.covariance));
        for (const auto& [probability, relative] : noise) {
          out->weight = parents.weight * (branch.probability * probability);
          out->mean = mean;
          out->covariance = predicted;
          *exponents = 0.0;
          if (relative < infinity) {
            const double variance = relative * noise_scale * noise_scale;
            const P precision = 1.0 / (predicted.diagonal[0] + variance);
            const P pull = predicted.diagonal[0] * precision * prediction_error;
            repeat<N>(0, n(),
                      [&](int i) { out->mean[i] += i == 0 ? pull : predicted.lower[i][0] * pull; });
            out->covariance.diagonal[0] = predicted.diagonal[0] * precision * variance;
            out->weight = out->weight * sqrt(precision);
            *exponents = -0.5 * prediction_error * prediction_error * precision;
          }
          peak = max(peak, *exponents++);
          ++out;
        }
      }
    }
    const double log_scale = peak.largest();
    for (Index p = 0; p < packs_; ++p) {
      candidates_[p].weight =
          candidates_[p].weight * exp(max(costs_[p] - log_scale, least_log_ratio));
    }
    return log_scale - 0.5 * log_two_pi;
  }

  /// Twice the symmetric Kullback–Leibler divergence, but a narrow candidate costs a wide seed
  /// little.
  [[nodiscard]] P divergence(const Components<N>& candidate, const SmallVector<N, P>& precisions,
                             const Component<N>& seed, const Factors<N, P>& seed_covariance,
                             const SmallVector<N>& seed_precisions) const {
    SmallVector<N, P> gap;
    repeat<N>(0, n(), [&](int i) { gap[i] = candidate.mean[i] - seed.mean[i]; });
    const auto size_in = [&](const Factors<N, P>& frame, const auto& inverses,
                             const Factors<N, P>& other) {
      const SmallVector<N, P> z = decorrelated<N>(n(), frame, gap);
      SmallVector<N, P> squares;
      repeat<N>(0, n(), [&](int i) { squares[i] = multiply_add(z[i], z[i], other.diagonal[i]); });
      repeat<N>(0, n() - 1, [&](int j) {
        SmallVector<N, P> column;  // of frame⁻¹·other, which is unit lower triangular too
        repeat<N>(j + 1, n(), [&](int i) {
          column[i] = other.lower[i][j] - frame.lower[i][j];
          repeat<N>(j + 1, i,
                    [&](int k) { column[i] = column[i] - frame.lower[i][k] * column[k]; });
          squares[i] = multiply_add(column[i] * column[i], other.diagonal[j], squares[i]);
        });
      });
      P sum = 0.0;
      repeat<N>(0, n(), [&](int i) { sum = multiply_add(squares[i], P(inverses[i]), sum); });
      return sum;
    };
    const P outward = size_in(seed_covariance, seed_precisions, candidate.covariance);
    const P inward = size_in(candidate.covariance, precisions, seed_covariance);
    return outward + min(inward - 2.0 * n(), outward + inward_allowance);
  }

  /// The candidate of the greatest cost, and that cost.
  [[nodiscard]] std::pair<Index, double> costliest() const {
    P best = -1.0;
    P where = 0.0;
    for (Index p = 0; p < packs_; ++p) {
      where = if_less(best, costs_[p], P::ramp(double(p * P::size)), where);
      best = max(best, costs_[p]);
    }
    const double cost = best.largest();
    return std::pair{Index(if_less(best, cost, 0.0, where).largest()), cost};
  }

  /// With no seeds yet, every candidate's cost is infinite.
  void reset_costs(double total) {
    for (Index p = 0; p < packs_; ++p) {
      // The root lets light components, which later data may favour, keep some shape of their own.
      cost_weights_[p] = sqrt(candidates_[p].weight * (1 / total));
      repeat<N>(0, n(), [&](int i) {
        precisions_[p][i] = 1.0 / (candidates_[p].covariance.diagonal[i] + zero_variance_guard);
      });
      costs_[p] = infinity;
      groups_[p] = 0.0;
    }
  }

  /// Makes a candidate the seed of a new group, which takes those that it represents best.
  void add_seed(Index index) {
    const auto number = double(result_.size());
    const Component<N>& seed = result_.emplace_back(candidate(index));
    const Factors<N, P> covariance = broadcast(seed.covariance);
    SmallVector<N> inverses;
    repeat<N>(0, n(),
              [&](int i) { inverses[i] = precisions_[index / P::size][i].lane(index % P::size); });
    for (Index p = 0; p < packs_; ++p) {
      const P here =
          cost_weights_[p] * divergence(candidates_[p], precisions_[p], seed, covariance, inverses);
      groups_[p] = if_less(here, costs_[p], number, groups_[p]);
      costs_[p] = min(costs_[p], here);
    }
    groups_[index / P::size].set_lane(index % P::size, number);
    costs_[index / P::size].set_lane(index % P::size, -infinity);
  }

  /// Chooses the seeds and each candidate's group. Returns the total weight.
  [[gnu::flatten]] double group(const Fineness& fineness) {
    make_room(groups_, packs_);
    make_room(precisions_, packs_);
    make_room(cost_weights_, packs_);
    P sums = 0.0;
    for (Index p = 0; p < packs_; ++p) sums += costs_[p] = candidates_[p].weight;
    const double total = sums.sum();
    Index next = costliest().first;
    reset_costs(total);
    result_.clear();
    for (double cost = infinity;
         cost > fineness.merge_cost && std::ssize(result_) < fineness.components;) {
      add_seed(next);
      std::tie(next, cost) = costliest();
    }
    return total;
  }

  template <Real T>
  struct Moments {
    T weight;
    SmallVector<N, T> first;
    SmallMatrix<N, T> second;
  };

  /// In each seed's own coordinates, where nothing is ill-conditioned.
  [[nodiscard]] Moments<P> moments_about(const Components<N>& seeds,
                                         const Components<N>& members) const {
    Moments<P> moments;
    moments.weight = members.weight;
    SmallVector<N, P> gap;
    repeat<N>(0, n(), [&](int i) { gap[i] = members.mean[i] - seeds.mean[i]; });
    gap = decorrelated<N>(n(), seeds.covariance, gap);
    repeat<N>(0, n(), [&](int i) {
      moments.first[i] = members.weight * gap[i];
      repeat<N>(0, i + 1, [&](int j) { moments.second[i][j] = moments.first[i] * gap[j]; });
    });
    repeat<N>(0, n(), [&](int j) {
      add_square<N>(
          n(), moments.second, members.weight * members.covariance.diagonal[j],
          decorrelated<N>(n(), seeds.covariance, column_of<N>(n(), members.covariance, j)));
    });
    return moments;
  }

  /// Lists the members, and sums their moments by group.
  void sum_groups(double total) {
    make_room(seeds_, packs_);
    make_room(terms_, packs_);
    for (Index k = 0; k < packs_ * P::size; ++k)
      pack_into<N>(n(), seeds_.data(), k, result_[group_of(k)]);
    for (Index p = 0; p < packs_; ++p) terms_[p] = moments_about(seeds_[p], candidates_[p]);
    sums_.assign(result_.size(), {});
    members_.clear();
    for (unsigned index = 0; index < packs_ * P::size; ++index) {
      const Moments<P>& terms = terms_[index / P::size];
      const Index lane = index % P::size;
      if (!(terms.weight.lane(lane) > least_share * total)) continue;
      Moments<double>& sums =
          sums_[members_.emplace_back(Member{index, unsigned(group_of(index))}).group];
      sums.weight += terms.weight.lane(lane);
      repeat<N>(0, n(), [&](int i) {
        sums.first[i] += terms.first[i].lane(lane);
        repeat<N>(0, i + 1, [&](int j) { sums.second[i][j] += terms.second[i][j].lane(lane); });
      });
    }
  }

  /// Replaces each seed by the Gaussian with its group's mean and covariance.
  void match_group_moments(double total) {
    for (std::size_t k = 0; k < result_.size(); ++k) {
      auto& [weight, first, second] = sums_[k];
      Component<N>& merged = result_[k];
      merged.weight = weight / total;
      if (weight == 0) continue;
      repeat<N>(0, n(), [&, inverse = 1 / sums_[k].weight](int i) {
        sums_[k].first[i] *= inverse;
        repeat<N>(0, i + 1, [&](int j) { sums_[k].second[i][j] *= inverse; });
      });
      add_square<N>(n(), second, -1.0, first);
      const Factors<N> inner = factorised<N>(n(), second);
      const Factors<N> frame = merged.covariance;
      const SmallVector<N> shift = correlated<N>(n(), frame, first);
      repeat<N>(0, n(), [&](int j) {
        merged.mean[j] += shift[j];
        merged.covariance.diagonal[j] = inner.diagonal[j];
        const SmallVector<N> column = correlated<N>(n(), frame, column_of<N>(n(), inner, j));
        repeat<N>(j + 1, n(), [&](int i) { merged.covariance.lower[i][j] = column[i]; });
      });
    }
  }

  [[gnu::flatten]] void merge(double total) {
    sum_groups(total);
    match_group_moments(total);
  }

  int order_ = 1;
  GaussianSum<N> parents_, result_;
  std::shared_ptr<const Branches<N>> branches_;
  Index packs_ = 0, per_pack_ = 1, noise_count_ = 1;
  Buffer<Components<N>> packed_parents_, candidates_;
  Buffer<SmallVector<N, P>> precisions_;
  Buffer<P> costs_, groups_, cost_weights_;
  Buffer<Components<N>> seeds_;
  Buffer<Moments<P>> terms_;
  std::vector<Moments<double>> sums_;
  std::vector<Member> members_;
};

}  // namespace saltus::detail
