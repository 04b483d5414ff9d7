#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <vector>

#include <saltus/detail/numerics/buffer.hpp>
#include <saltus/detail/numerics/pack.hpp>
#include <saltus/detail/state/branches.hpp>
#include <saltus/model/noise.hpp>

namespace saltus::detail {

template <int N, Real T = double>
struct Component {
  T weight;
  SmallVector<N, T> mean;
  Factors<N, T> covariance;
};

template <int N>
using Mixture = std::vector<Component<N>>;

/// One step of the mixture filter, with the record that smoothing needs.
///
/// Every component takes every branch and every noise node, with components across the lanes of
/// a pack. These candidates are then grouped about a few seeds, each new seed being the candidate
/// that the earlier ones represent worst, and each group is replaced by its mean and covariance.
template <int N>
class MixtureStep {
 public:
  using P = Pack<double>;

  /// `value` is NaN if nothing is observed. Returns the log density of the observation.
  double advance(int order, const Mixture<N>& parents, std::shared_ptr<const Branches<N>> branches,
                 double value, std::span<const NoiseNode> noise, double noise_scale,
                 const Fineness& fineness) {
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
  [[nodiscard]] const Mixture<N>& parents() const { return parents_; }
  [[nodiscard]] const Mixture<N>& result() const { return result_; }
  [[nodiscard]] const SmallMatrix<N>& transition() const { return branches_->transition; }

  /// Candidates are numbered through their packs; those of padding have no weight.
  struct Member {
    int candidate, group;
  };
  [[nodiscard]] const std::vector<Member>& members() const { return members_; }
  [[nodiscard]] Index parent_of(Index candidate) const {
    return candidate / P::size / per_pack_ * P::size + candidate % P::size;
  }
  [[nodiscard]] const auto& branch_of(Index candidate) const {
    return branches_->all[candidate / P::size % per_pack_ / noise_count_];
  }
  [[nodiscard]] Index noise_of(Index candidate) const { return candidate / P::size % noise_count_; }

  [[nodiscard]] Component<N> candidate(Index index) const {
    const Component<N, P>& pack = candidates_[index / P::size];
    Component<N> one;
    for_each_number(one, pack,
                    [lane = index % P::size](double& to, const P& from) { to = from.lane(lane); });
    return one;
  }

 private:
  template <class To, class From, class Copy>
  void for_each_number(To& to, const From& from, const Copy& copy) const {
    copy(to.weight, from.weight);
    repeat<N>(0, n(), [&](int i) {
      copy(to.mean[i], from.mean[i]);
      copy(to.covariance.diagonal[i], from.covariance.diagonal[i]);
      repeat<N>(0, i, [&](int j) { copy(to.covariance.lower[i][j], from.covariance.lower[i][j]); });
    });
  }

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
    Component<N, P>* out = make_room(candidates_, packs_);
    P* exponents = make_room(costs_, packs_);
    P peak = -infinity;
    for (Index first = 0; first < count; first += P::size) {
      Component<N, P> parents;
      for (Index lane = 0; lane < P::size; ++lane) {
        for_each_number(parents, parents_[std::min(first + lane, count - 1)],
                        [lane](P& to, double from) { to.set_lane(lane, from); });
      }
      parents.weight = if_less(P::ramp(double(first)), double(count), parents.weight, 0.0);
      const SmallVector<N, P> mean = times<N>(n(), transition(), parents.mean);
      const P surprise = value - mean[0];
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
            const P pull = predicted.diagonal[0] * precision * surprise;
            repeat<N>(0, n(),
                      [&](int i) { out->mean[i] += i == 0 ? pull : predicted.lower[i][0] * pull; });
            out->covariance.diagonal[0] = predicted.diagonal[0] * precision * variance;
            out->weight = out->weight * sqrt(precision);
            *exponents = -0.5 * surprise * surprise * precision;
          }
          peak = max(peak, *exponents++);
          ++out;
        }
      }
    }
    const double log_scale = peak.largest();
    for (Index p = 0; p < packs_; ++p) {
      candidates_[p].weight = candidates_[p].weight * exp(max(costs_[p] - log_scale, -300.0));
    }
    return log_scale - 0.5 * log_two_pi;
  }

  /// Twice the symmetric Kullback–Leibler divergence, but a narrow candidate costs a wide seed
  /// little.
  [[nodiscard]] P divergence(const Component<N, P>& candidate, const SmallVector<N, P>& precisions,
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
    return outward + min(inward - 2.0 * n(), outward + 8.0);
  }

  /// Chooses the seeds and each candidate's group. Returns the total weight.
  [[gnu::flatten]] double group(const Fineness& fineness) {
    make_room(groups_, packs_);
    make_room(precisions_, packs_);
    make_room(urgencies_, packs_);
    P sums = 0.0;
    for (Index p = 0; p < packs_; ++p) sums += costs_[p] = candidates_[p].weight;
    const double total = sums.sum();
    const auto costliest = [&] {
      P best = -1.0;
      P where = 0.0;
      for (Index p = 0; p < packs_; ++p) {
        where = if_less(best, costs_[p], P::ramp(double(p * P::size)), where);
        best = max(best, costs_[p]);
      }
      const double cost = best.largest();
      return std::pair{Index(if_less(best, cost, 0.0, where).largest()), cost};
    };
    Index next = costliest().first;
    for (Index p = 0; p < packs_; ++p) {
      // The root lets light components, which later data may favour, keep some shape of their own.
      urgencies_[p] = sqrt(candidates_[p].weight * (1 / total));
      repeat<N>(0, n(), [&](int i) {
        precisions_[p][i] = 1.0 / (candidates_[p].covariance.diagonal[i] + 1e-280);
      });
      costs_[p] = infinity;
      groups_[p] = 0.0;
    }
    result_.clear();
    for (double cost = infinity;
         cost > fineness.merge_cost && std::ssize(result_) < fineness.components;) {
      const auto number = double(result_.size());
      const Component<N>& seed = result_.emplace_back(candidate(next));
      const Factors<N, P> covariance = broadcast(seed.covariance);
      SmallVector<N> inverses;
      repeat<N>(0, n(),
                [&](int i) { inverses[i] = precisions_[next / P::size][i].lane(next % P::size); });
      for (Index p = 0; p < packs_; ++p) {
        const P here =
            urgencies_[p] * divergence(candidates_[p], precisions_[p], seed, covariance, inverses);
        groups_[p] = if_less(here, costs_[p], number, groups_[p]);
        costs_[p] = min(costs_[p], here);
      }
      groups_[next / P::size].set_lane(next % P::size, number);
      costs_[next / P::size].set_lane(next % P::size, -infinity);
      std::tie(next, cost) = costliest();
    }
    return total;
  }

  /// Moments are summed in each seed's own coordinates, where nothing is ill-conditioned.
  [[gnu::flatten]] void merge(double total) {
    sums_.assign(result_.size(), {});
    members_.clear();
    for (Index index = 0; index < packs_ * P::size; ++index) {
      if (!(candidates_[index / P::size].weight.lane(index % P::size) > 1e-40 * total)) continue;
      const auto group = int(groups_[index / P::size].lane(index % P::size));
      members_.push_back({int(index), group});
      const Component<N> member = candidate(index);
      const Component<N>& seed = result_[group];
      Sums& sums = sums_[group];
      SmallVector<N> gap;
      repeat<N>(0, n(), [&](int i) { gap[i] = member.mean[i] - seed.mean[i]; });
      gap = decorrelated<N>(n(), seed.covariance, gap);
      sums.weight += member.weight;
      repeat<N>(0, n(), [&](int i) { sums.first[i] += member.weight * gap[i]; });
      add_square<N>(n(), sums.second, member.weight, gap);
      repeat<N>(0, n(), [&](int j) {
        add_square<N>(
            n(), sums.second, member.weight * member.covariance.diagonal[j],
            decorrelated<N>(n(), seed.covariance, column_of<N>(n(), member.covariance, j)));
      });
    }
    for (std::size_t k = 0; k < result_.size(); ++k) {
      auto& [weight, first, second] = sums_[k];
      Component<N>& merged = result_[k];
      merged.weight = weight / total;
      if (weight == 0) continue;
      repeat<N>(0, n(), [&, inverse = 1 / sums_[k].weight](int i) {
        sums_[k].first[i] *= inverse;
        repeat<N>(0, i + 1, [&](int j) { sums_[k].second[i][j] *= inverse; });
      });
      add_square<N>(n(), second, -1, first);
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

  struct Sums {
    double weight;
    SmallVector<N> first;
    SmallMatrix<N> second;
  };

  int order_ = 1;
  Mixture<N> parents_, result_;
  std::shared_ptr<const Branches<N>> branches_;
  Index packs_ = 0, per_pack_ = 1, noise_count_ = 1;
  Buffer<Component<N, P>> candidates_;
  Buffer<SmallVector<N, P>> precisions_;
  Buffer<P> costs_, groups_, urgencies_;
  std::vector<Sums> sums_;
  std::vector<Member> members_;
};

}  // namespace saltus::detail
