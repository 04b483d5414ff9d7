#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <memory>
#include <stdexcept>
#include <tuple>
#include <vector>

#include <saltus/detail/mixture/reduction.hpp>
#include <saltus/detail/mixture/tilted.hpp>

namespace saltus::detail {

[[noreturn, gnu::noinline]] inline void refuse_range() {
  throw std::range_error("the model cannot explain the data within floating-point range");
}

/// A Gaussian-mixture filter whose hypotheses are told apart by their latest jump.
///
/// At each sample every survivor goes on by the likeliest branch, and every source by each of the
/// others. Neighbours in age are then merged. The lanes hold eight hypotheses of one model, or one
/// hypothesis of eight models.
template <Lanewise T>
class MixtureFilter {
 public:
  explicit MixtureFilter(System<T>& system)
      : system_(system), reduction_(system), n_(system.size()) {}

  /// The mixture before the first sample, from a mean and a packed covariance.
  [[nodiscard]] Mixture<T> start(const std::vector<T>& moments) const {
    Mixture<T> first;
    first.mergers.resize(1, 1 + int(moments.size()));
    first.mergers[0][0] = Bundles<T>::lanes_of(0, 0);
    std::ranges::copy(moments, first.mergers[0] + 1);
    first.children = first.mergers;
    first.survivor_of = first.source_of = Buffer<int>(width, 0);
    return first;
  }

  [[gnu::always_inline]] void advance(const Mixture<T>& previous, const Sample& sample,
                                      Mixture<T>& next, Watching watching = {}) {
    next.sample = system_.seen(sample);
    next.watching = watching;
    step(previous, next);
  }

  /// The mean of the latest prediction's error, over its sd.
  [[nodiscard]] static T standardised_error(const Mixture<T>& mixture, double noise_variance,
                                            bool has_instrument) {
    constexpr double least_shrinkage = 1e-9;  // spares a division by 0 where a datum says nothing
    Lanes sum = 0.0;
    for (int b = 0; b < mixture.children.bundles(); ++b) {
      const auto& [variance, error, shift, shrinkage] = mixture.innovations[b];
      sum +=
          mixture.children[b][0] *
          (has_instrument
               ? shift * inverse_root_of(magnitude_of(shrinkage) + least_shrinkage)
               : error * inverse_root_of(variance + noise_variance * square(mixture.sample.level)));
    }
    return Bundles<T>::total(sum);
  }

 private:
  using Family = ChildComponents<T>;
  /// The move, the survivors, all the mergers, and whether the step must jump.
  using Key = std::tuple<const Move<T>*, int, int, bool>;
  static constexpr int width = Bundles<T>::width;
  /// Keeps a lost hypothesis clear of underflow until it is merged. Far below any jump's prior
  /// weight, and adds no variance even at a distance of 1e9.
  static constexpr double least_weight = 1e-40;

  /// The children that a step has before any is split by the noise.
  const std::shared_ptr<const Family>& usual_components(const Mixture<T>& previous,
                                                        const Mixture<T>& next) {
    const auto& move = system_.move_into(next.sample, previous.sample.time);
    const Key key{move.get(), previous.survivors, previous.mergers.size(), next.watching.must_jump};
    return key == latest_key_ ? latest_
                              : find_components(key, move, previous, next.watching.must_jump);
  }

  const std::shared_ptr<const Family>& find_components(const Key& key,
                                                       const std::shared_ptr<const Move<T>>& move,
                                                       const Mixture<T>& previous, bool must_jump) {
    constexpr std::size_t most_kept = 256;  // bounds the memory where every step differs
    if (known_components_.size() == most_kept) known_components_.clear();
    std::shared_ptr<const Family>& known = known_components_[latest_key_ = key];
    if (known) return latest_ = known;
    std::vector<Descent> descents;
    for (int branch = 0; branch < std::ssize(move->branches); ++branch) {
      if (must_jump && !move->branches[branch].is_jump) continue;
      const int end = branch == 0 ? previous.survivors : previous.mergers.size();
      for (int parent = branch == 0 ? 0 : previous.first_source; parent < end; ++parent)
        descents.push_back({parent, branch});
    }
    if (descents.empty()) refuse_range();
    return latest_ = known =
               std::make_shared<const Family>(move, std::move(descents), system_.noise(), n_);
  }

  void step(const Mixture<T>& previous, Mixture<T>& next) {
    system_.layout().read(Layout::measurement, next.sample, next.measurement);
    if (const auto& components = usual_components(previous, next); next.components != components)
      next.components = components;
    with_states(n_,
                [&]<int N>(std::integral_constant<int, N>) { step_of_size<N>(previous, next); });
  }

  template <int N>
  [[gnu::flatten, gnu::noinline]] void step_of_size(const Mixture<T>& previous, Mixture<T>& next) {
    next.log_scale = 0.0;
    for (bool may_split = system_.noise().size() > 1;; may_split = false) {
      predict<N>(previous, next);
      if (!next.sample.observed()) break;
      next.log_scale = weigh(next) - 0.5 * log_two_pi;
      if (!may_split || !split_by_noise(next)) break;
    }
    const T total = correct<N>(next);
    next.density = next.sample.observed() ? total : T(1.0);
    reduction_.template reduce<N>(n_, next);
  }

  template <int N>
  void predict(const Mixture<T>& previous, Mixture<T>& next) const {
    const int n = size_of<N>(n_);
    const int length = n + triangle(n);
    const Family& components = *next.components;
    const double scale = next.sample.move_scale;
    const double* h = next.measurement.data();
    next.children.resize(components.size(), 1 + length + n);
    make_room(next.innovations, next.children.bundles());
    for (int b = 0; b < next.children.bundles(); ++b) {
      const Lanes* branch = components.rows[b];
      Lanes* child = next.children[b];
      Lanes* moments = child + 1;
      previous.mergers.gather(&components.parents[b * width], 1 + length, child);
      child[0] = child[0] * branch[Family::probability];
      if (next.sample.chance > 0) child[0] = child[0] * favour_of_jumps(next, branch);
      if (next.watching.opens_window && system_.watch().totals) clear_last_state(n, moments);
      components.move->transition.template apply_to_moments<N>(n, moments);
      for (const Lanes* added = branch + components.first_addition;
           const int place : components.places)
        moments[place] += *added++ * (place < n ? scale : scale * scale);
      multiply<N>(n, moments + n, h, moments + length);
      next.innovations[b].variance = variance_with_rounding<N>(n, moments, h);
      // A lost hypothesis is left as it is, lest data that it cannot explain make it overflow.
      repeat<N>(0, n, [&](int i) {
        moments[length + i] = if_less(child[0], 2 * least_weight, 0.0, moments[length + i]);
      });
      next.innovations[b].error = system_.scaled(next.sample.value) - inner(n, moments, h);
    }
  }

  /// hᵀP h, but no less than its rounding error, of which a negative value is one measure. A
  /// correction would otherwise square that error, where the noise is smaller still.
  template <int N>
  static Lanes variance_with_rounding(int n, const Lanes* moments, const double* h) {
    constexpr double rounding = 1e-15;  // a few ulps
    Lanes error = 0.0;
    repeat<N>(0, n, [&](int i) {
      error += magnitude_of(moments[n + triangle(i) + i]) * (rounding * h[i] * h[i]);
    });
    return magnitude_of(inner(n, moments + n + triangle(n), h)) + error;
  }

  /// The model's own chance of a jump, J, becomes J + c (1 − J).
  [[gnu::noinline]] static Lanes favour_of_jumps(const Mixture<T>& next, const Lanes* branch) {
    const double c = next.sample.chance;
    double own = 0;
    for (const Branch<T>& one : next.components->move->branches)
      own += one.is_jump ? lane(one.probability) : 0;
    return own > 0 ? 1 - c + branch[Family::is_jump] * (c / own) : 1.0;
  }

  /// Finds each child's correction. Returns the logarithm of the factor that is left out of every
  /// likelihood.
  [[gnu::flatten, gnu::noinline]] T weigh(const Mixture<T>& next) {
    const std::vector<Scale<T>>& noise = system_.noise();
    const int scales = int(noise.size());
    const int bundles = next.children.bundles();
    Residual* residuals = make_room(residuals_, bundles * scales);
    Lanes peaks = -infinity;
    for (int b = 0; b < bundles; ++b) {
      for (int j = 0; j < scales; ++j) {
        const Innovation& own = next.innovations[b];
        const Lanes variance = own.variance + noise[j].variance * square(next.sample.level);
        const Lanes error = own.error - noise[j].mean * next.sample.level;
        Residual& residual = residuals[b * scales + j];
        residual = has_instrument_
                       ? tilted_residual(system_, next.sample, error, variance,
                                         (next.children.size() - b * width) * lane_count<T>)
                       : gaussian_residual(error, variance);
        peaks = larger(peaks, residual.exponent);
      }
    }
    const T peak = Bundles<T>::greatest(peaks);
    Correction* corrections = make_room(corrections_, bundles);
    std::array<Lanes, most_noise_scales> shares;
    for (int b = 0; b < bundles; ++b)
      corrections[b] = correction_for(scales, next.components->rows[b] + Family::noise_probability,
                                      residuals + b * scales, peak, shares.data());
    // An instrument's probabilities have no unit to be taken out again.
    return has_instrument_ ? peak + std::log(system_.layout().unit()) : peak;
  }

  /// Outliers are merged within their hypothesis at once, unless that would blur one that matters:
  /// if it is in doubt whether a sample that would move it far is an outlier, or if nothing else
  /// vouches for the sample, as for the first. The result is positive for those.
  [[nodiscard]] Lanes needs_split(const Mixture<T>& next, int b, const T& heaviest) const {
    // Choices that trade children for accuracy. Merging every outlier at once cost up to 8 % in
    // mean squared error beside jumps.
    constexpr double least_relative_weight = 0.01;
    // Of the merged variance, the share that is disagreement between the noise's scales.
    constexpr double most_disagreement = 0.2;
    // Over the narrowest scale's variance: twice its sd.
    constexpr double most_variance_ratio = 4;
    const Lanes* branch = next.components->rows[b];
    if (system_.effort().is_exhaustive) return branch[Family::probability];
    const Correction& merged = corrections_[b];
    const Lanes& predicted = next.innovations[b].variance;
    const Lanes variance = predicted * (1.0 - merged.shrinkage * predicted);
    const T usual = system_.noise()[0].variance * square(next.sample.level) +
                    square(next.sample.datum.reading_sd / system_.layout().unit());
    return if_less(
        next.children[b][0] * merged.likelihood, heaviest * least_relative_weight, 0.0,
        larger(merged.shift_variance * predicted * predicted - most_disagreement * variance,
               branch[Family::is_likeliest] * (variance - usual * most_variance_ratio)));
  }

  /// Gives the mixture child components in which those that need it have a twin for each scale of
  /// the noise; false if none does.
  [[gnu::flatten, gnu::noinline]] bool split_by_noise(Mixture<T>& next) const {
    Lanes weights = 0.0;
    for (int b = 0; b < next.children.bundles(); ++b)
      weights = larger(weights, next.children[b][0] * corrections_[b].likelihood);
    const T heaviest = Bundles<T>::greatest(weights);
    std::vector<Descent> descents;
    for (int b = 0; b < next.children.bundles(); ++b) {
      const Lanes need = needs_split(next, b, heaviest);
      if (!(lane(Bundles<T>::greatest(need)) > 0)) continue;
      if (descents.empty()) descents = next.components->descents;
      for (int k = b * width; k < std::min((b + 1) * width, next.children.size()); ++k) {
        if (!(lane(need, k % width) > 0)) continue;
        for (int j = int(system_.noise().size()) - 1; j > 0; --j)
          descents.push_back({descents[k].parent, descents[k].branch, j});
        descents[k].noise = 0;
      }
    }
    if (descents.empty()) return false;
    next.components = std::make_shared<const Family>(next.components->move, std::move(descents),
                                                     system_.noise(), n_);
    return true;
  }

  /// Returns the total weight, which is divided out.
  template <int N>
  T correct(Mixture<T>& next) const {
    const double scale = next.sample.move_scale;
    Lanes weights = 0.0;
    for (int b = 0; b < next.children.bundles(); ++b) {
      Lanes* child = next.children[b];
      if (next.sample.observed()) {
        const auto& [likelihood, shift, shrinkage, unused] = corrections_[b];
        const Lanes* branch = next.components->rows[b];
        child[0] = child[0] * likelihood;
        if (next.components->has_one_way)
          child[0] = child[0] * OneWayJump<Lanes>{branch[Family::one_way_mean],
                                                  branch[Family::one_way_variance],
                                                  branch[Family::one_way_reach]}
                                    .truncation_factor(shift * scale, shrinkage * (scale * scale));
        update_moments<N>(n_, child + 1, shift, shrinkage);
        next.innovations[b].shift = shift, next.innovations[b].shrinkage = shrinkage;
      }
      weights += child[0];
    }
    const T total = Bundles<T>::total(weights);
    if (!std::isnormal(lane(total))) refuse_range();
    const T inverse = 1.0 / total;
    for (int b = 0; b < next.children.bundles(); ++b)
      next.children[b][0] =
          larger(next.children[b][0] * inverse,
                 if_less(0.0, next.components->rows[b][Family::probability], least_weight, 0.0));
    return total;
  }

  System<T>& system_;
  Reduction<T> reduction_;
  int n_;
  bool has_instrument_ = system_.model().instrument.has_value();
  std::map<Key, std::shared_ptr<const Family>> known_components_;
  std::shared_ptr<const Family> latest_;
  Key latest_key_;
  Buffer<Residual> residuals_;
  Buffer<Correction> corrections_;
};

}  // namespace saltus::detail
