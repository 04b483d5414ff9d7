#pragma once

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include <saltus/detail/numerics/bundles.hpp>
#include <saltus/detail/sum/move.hpp>
#include <saltus/detail/sum/scale_mixture.hpp>

namespace saltus::detail {

/// How a child comes about.
struct Descent {
  static constexpr int any_noise = -1;

  int parent, branch;
  int noise = any_noise;  ///< Which of the noise's scales it takes the sample to have.
};

/// The children of one step, with what their branches do to them. It is the same at most steps.
/// Spare lanes repeat the last child, with a probability of 0.
template <Lanewise T>
class ChildComponents {
 public:
  /// The rows. Those of the noise's scales and of the `places` follow.
  enum Row : std::uint8_t {
    probability,
    is_jump,
    is_likeliest,
    jump_mean,
    jump_variance,
    one_way_mean,
    one_way_variance,
    one_way_reach,
    noise_probability
  };

  ChildComponents(std::shared_ptr<const Move<T>> taken, std::vector<Descent> children,
                  const std::vector<Scale<T>>& noise, int states)
      : move(std::move(taken)),
        descents(std::move(children)),
        first_addition(noise_probability + int(noise.size())) {
    for (const Branch<T>& branch : move->branches) {
      for (const auto& entry : branch.shift) places.push_back(entry.first);
      for (const auto& entry : branch.covariance) places.push_back(states + entry.first);
      has_one_way = has_one_way || branch.one_way;
    }
    std::ranges::sort(places);
    places.erase(std::unique(places.begin(), places.end()), places.end());
    rows.resize(size(), first_addition + int(places.size()));
    rows.clear_numbers();
    parents.resize(rows.bundles() * Bundles<T>::width);
    for (int k = 0; k < std::ssize(parents); ++k)
      describe(k, descents[std::min(k, size() - 1)], noise, states);
  }

  [[nodiscard]] int size() const { return int(descents.size()); }

  std::shared_ptr<const Move<T>> move;
  std::vector<Descent> descents;
  std::vector<int> parents;  ///< With the spare lanes'.
  std::vector<int> places;   ///< In a mean and its packed covariance, to which a branch adds.
  Bundles<T> rows;
  int first_addition;
  bool has_one_way = false;

 private:
  void describe(int k, const Descent& descent, const std::vector<Scale<T>>& noise, int states) {
    const Branch<T>& branch = move->branches[descent.branch];
    parents[k] = descent.parent;
    if (k < size()) rows.set(k, probability, branch.probability);
    rows.set(k, is_jump, double(branch.is_jump));
    rows.set(k, is_likeliest, double(descent.branch == 0));
    rows.set(k, jump_mean, branch.jump_mean);
    rows.set(k, jump_variance, branch.jump_variance);
    if (branch.one_way) {
      rows.set(k, one_way_mean, branch.one_way->mean);
      rows.set(k, one_way_variance, branch.one_way->variance);
      rows.set(k, one_way_reach, branch.one_way->reach);
    }
    for (int j = 0; j < std::ssize(noise); ++j) {
      if (descent.noise == Descent::any_noise || descent.noise == j)
        rows.set(k, noise_probability + j, noise[j].probability);
    }
    const auto add = [&](int place, const T& value) {
      const int row =
          first_addition + int(std::ranges::lower_bound(places, place) - places.begin());
      rows.set(k, row, rows.item(k)[row] + value);
    };
    for (const auto& [state, value] : branch.shift) add(state, value);
    for (const auto& [place, value] : branch.covariance) add(states + place, value);
  }
};

}  // namespace saltus::detail
