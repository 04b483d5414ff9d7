#pragma once

#include <vector>

#include <saltus/detail/numerics/pack.hpp>
#include <saltus/detail/numerics/small_matrix.hpp>

namespace saltus::detail {

/// Added to a variance before it divides, since a state at rest can have none. The inverse leaves
/// a factor of 1e28 before overflow.
inline constexpr double zero_variance_guard = 1e-280;

/// A weighted Gaussian, or one in each lane of a pack.
template <int N, Real T = double>
struct Component {
  T weight;
  SmallVector<N, T> mean;
  Factors<N, T> covariance;
};

template <int N>
using GaussianSum = std::vector<Component<N>>;

template <int N>
using Components = Component<N, Pack<double>>;

template <int N, Real To, Real From, std::invocable<To&, const From&> Copy>
void for_each_number(int n, Component<N, To>& to, const Component<N, From>& from,
                     const Copy& copy) {
  copy(to.weight, from.weight);
  repeat<N>(0, size_of<N>(n), [&](int i) {
    copy(to.mean[i], from.mean[i]);
    copy(to.covariance.diagonal[i], from.covariance.diagonal[i]);
    repeat<N>(0, i, [&](int j) { copy(to.covariance.lower[i][j], from.covariance.lower[i][j]); });
  });
}

/// Component `index` of an array of packs.
template <int N>
Component<N> unpacked(int n, const Components<N>* packs, std::size_t index) {
  using P = Pack<double>;
  Component<N> one;
  for_each_number(n, one, packs[index / P::size],
                  [&](double& to, const P& from) { to = from.lane(index % P::size); });
  return one;
}

template <int N>
void pack_into(int n, Components<N>* packs, std::size_t index, const Component<N>& one) {
  using P = Pack<double>;
  for_each_number(n, packs[index / P::size], one,
                  [&](P& to, double from) { to.set_lane(index % P::size, from); });
}

}  // namespace saltus::detail
