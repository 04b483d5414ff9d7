#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <stdexcept>
#include <vector>

#include <saltus/detail/sum/correction.hpp>
#include <saltus/detail/sum/generation.hpp>
#include <saltus/detail/sum/grouping.hpp>
#include <saltus/detail/sum/tilted.hpp>

namespace saltus::detail {

/// A Gaussian-mixture filter whose hypotheses are told apart by their latest jump.
///
/// At each sample every survivor goes on by the likeliest branch, and every source by each of the
/// others. Neighbours in age are then merged. The first lane decides what is merged for all, so
/// differences between lanes are smooth in the model.
template <Lanewise T>
class HypothesisFilter {
 public:
  explicit HypothesisFilter(System<T>& system)
      : system_(system), n_(system.size()), length_(n_ + triangle(n_)) {
    for (int k = 0; k < std::ssize(system.terms()); ++k) {
      const Term& term = system.terms()[k];
      if (term.part < 0) has_correlated_noise_ = true;
      if (term.jumps()) jumps_ = true;
      if (term.shape == Term::Shape::drift && system.effort().is_exhaustive)
        term_forms_.push_back({{system.layout().offset(k), 1}});
      if (!term.jumps() || (term.order() == 1 && term.zero_poles() == 1)) continue;
      // For L = D·M, it is M·s that rests between jumps.
      Form& form = term_forms_.emplace_back();
      for (int i = term.zero_poles() > 0 ? 0 : term.order() - 1; i < term.order(); ++i)
        form.push_back({system.layout().offset(k) + i, lane(system.polynomial(k)[i + 1])});
    }
    term_forms_.resize(std::min<Index>(std::ssize(term_forms_), Grouping::most_marginals - 1));
  }

  /// The generation before the first sample, from a mean and a packed covariance.
  [[nodiscard]] Generation<T> start(const std::vector<T>& moments) const {
    Generation<T> first;
    first.stride = length_ + n_;
    first.reserve(1);
    first.all[first.size++].weight = 1.0;
    first.survivors = first.sources = {0};
    std::ranges::copy(moments, first.moments(0));
    return first;
  }

  /// Returns the sample's log predictive density, in the layout's units.
  T advance(const Generation<T>& previous, const Sample& sample, bool opens_window,
            Generation<T>& next) {
    next.size = 0;
    next.inputs.clear();
    next.stride = previous.stride;
    next.sample = system_.seen(sample);
    next.opens_window = opens_window;
    const auto& move =
        system_.move(std::isnan(previous.sample.time) ? 0 : sample.time - previous.sample.time);
    if (next.move != move) next.move = move;
    system_.layout().read(Layout::measurement, next.sample, next.measurement);

    predict(previous, next);
    if (sample.chance > 0) favour_jumps(next);
    const T log_density = measure(next);
    reduce(next);
    return log_density;
  }

  /// The mean of the latest prediction's error, over its sd, in the first lane.
  [[nodiscard]] static double standardised_error(const Generation<T>& generation,
                                                 double noise_variance, bool has_instrument) {
    constexpr double least_shrinkage = 1e-9;  // spares a division by 0 where a datum says nothing
    double error = 0;
    for (int k = 0; k < generation.children; ++k) {
      const Hypothesis<T>& child = generation.all[k];
      const double variance =
          lane(child.predicted_variance) + noise_variance * square(generation.sample.level);
      error += lane(child.weight) *
               (has_instrument ? lane(child.shift) /
                                     std::sqrt(std::abs(lane(child.shrinkage)) + least_shrinkage)
                               : lane(child.prediction_error) / std::sqrt(variance));
    }
    return error;
  }

 private:
  /// Far below any jump's prior weight, even for jumps 1e7 times the noise at a rate of 1e-9.
  static constexpr double least_weight = 1e-18;

  /// A source is moved once, and its other children differ only in what their branches add.
  void predict(const Generation<T>& previous, Generation<T>& next) {
    const auto& branches = next.move->branches;
    const int sources = int(previous.sources.size());
    // Each child may split by the noise's scales, and there are fewer mergers than children.
    next.reserve(2 * int(system_.noise().size()) *
                 int(previous.survivors.size() + sources * (branches.size() - 1)));
    const auto is_taken = [&](int branch) {
      return !next.sample.must_jump || branches[branch].is_jump;
    };
    for (const int parent : previous.survivors) {
      if (!is_taken(0)) break;
      move_freely(next, previous.moments(parent), next.moments(next.size));
      add_child(previous, parent, 0, next);
    }
    const bool shares = branches.size() > 2;
    T* moved = make_room(moved_, sources * length_);
    for (int k = 0; shares && k < sources; ++k)
      move_freely(next, previous.moments(previous.sources[k]), moved + k * length_);
    for (int branch = 1; branch < std::ssize(branches); ++branch) {
      for (int k = 0; k < sources && is_taken(branch); ++k) {
        T* child = next.moments(next.size);
        shares ? copy_moments(n_, moved + k * length_, child)
               : move_freely(next, previous.moments(previous.sources[k]), child);
        add_child(previous, previous.sources[k], branch, next);
      }
    }
  }

  /// The model's own chance of a jump, J, becomes J + c (1 − J).
  static void favour_jumps(Generation<T>& next) {
    const auto& branches = next.move->branches;
    const double c = next.sample.chance;
    double own = 0;
    for (const Branch<T>& branch : branches) own += branch.is_jump ? lane(branch.probability) : 0;
    for (int k = 0; k < next.size && own > 0; ++k) {
      Hypothesis<T>& child = next.all[k];
      child.weight =
          child.weight * (branches[child.branch].is_jump ? 1 + c * (1 - own) / own : 1 - c);
    }
  }

  void move_freely(const Generation<T>& next, const T* from, T* to) const {
    copy_moments(n_, from, to);
    if (next.opens_window && system_.watch().totals) clear_last_state(n_, to);
    if (!next.move->transition.empty()) transform_moments(n_, next.move->transition, to);
  }

  /// Completes the next hypothesis, whose moments have moved freely.
  void add_child(const Generation<T>& previous, int parent, int branch, Generation<T>& next) const {
    const Branch<T>& taken = next.move->branches[branch];
    T* moments = next.moments(next.size);
    taken.add_to(moments + n_, next.sample.move_scale);
    taken.add_shift_to(moments, next.sample.move_scale);
    multiply(n_, moments + n_, next.measurement, moments + length_);
    Hypothesis<T>& child = next.all[next.size++];
    child.weight = previous.all[parent].weight * taken.probability;
    child.predicted_variance = larger(evaluate(next.measurement, moments + length_), 0.0);
    child.prediction_error = next.sample.observed() ? system_.scaled(next.sample.value) -
                                                          evaluate(next.measurement, moments)
                                                    : T(0.0);
    child.parent = parent, child.branch = branch;
    child.first_noise = 0, child.last_noise = int(system_.noise().size());
  }

  /// Outliers are merged within their hypothesis at once, unless that would blur one that matters:
  /// if it is in doubt whether a sample that would move it far is an outlier, or if nothing else
  /// vouches for the sample, as for the first. `heaviest` is the greatest weight so far.
  [[nodiscard]] bool needs_split(const Generation<T>& next, int k, const Correction<T>& merged,
                                 double heaviest) const {
    // Choices that trade children for accuracy. Merging every outlier at once cost up to 8 % in
    // mean squared error beside jumps.
    constexpr double least_relative_weight = 0.01;
    // Of the merged variance, the share that is disagreement between the noise's scales.
    constexpr double most_disagreement = 0.2;
    // Over the narrowest scale's variance: twice its sd.
    constexpr double most_variance_ratio = 4;
    const Hypothesis<T>& child = next.all[k];
    if (system_.effort().is_exhaustive) return true;
    if (lane(child.weight) * lane(merged.likelihood) < least_relative_weight * heaviest)
      return false;
    const double predicted_variance = lane(child.predicted_variance);
    const double variance = predicted_variance * (1 - lane(merged.shrinkage) * predicted_variance);
    const double usual = lane(system_.noise()[0].variance) * square(next.sample.level) +
                         square(next.sample.datum.reading_sd / system_.layout().unit());
    return lane(merged.shift_variance) * square(predicted_variance) >
               most_disagreement * variance ||
           (child.branch == 0 && variance > most_variance_ratio * usual);
  }

  T measure(Generation<T>& next) {
    T peak = 0.0;
    // An instrument's probabilities have no unit to be taken out again.
    if (next.sample.observed())
      peak = has_instrument_ ? correct_all(next, tilts_) + std::log(system_.layout().unit())
                             : correct_all(next, residuals_);
    next.children = next.size;
    T total = 0.0;
    for (int k = 0; k < next.size; ++k) total += next.all[k].weight;
    const T inverse = 1.0 / total;
    for (int k = 0; k < next.size; ++k) next.all[k].weight = next.all[k].weight * inverse;
    return next.sample.observed() ? log_of(total) + peak - 0.5 * log_two_pi : T(0.0);
  }

  /// Returns the logarithm of the factor that is left out of every weight. Each stage is a loop of
  /// its own, so that the children's roots and exponentials overlap in the processor.
  template <std::copyable R>
  T correct_all(Generation<T>& next, Buffer<R>& room) {
    constexpr bool is_tilted = std::same_as<R, TiltedResidual<T>>;
    const std::span<const Scale<T>> noise = system_.noise();
    const int scales = int(noise.size());
    const int predicted = next.size;
    R* residuals = make_room(room, predicted * scales);
    T peak = -infinity;
    for (int k = 0; k < predicted; ++k) {
      for (int j = 0; j < scales; ++j) {
        R& residual = residuals[k * scales + j];
        const T variance =
            next.all[k].predicted_variance + noise[j].variance * square(next.sample.level);
        const T error = next.all[k].prediction_error - noise[j].mean * next.sample.level;
        if constexpr (is_tilted) {
          residual = tilted_residual(system_, next.sample, error, variance);
        } else {
          residual = {error, variance};
        }
        peak = larger(peak, residual.exponent);
      }
    }
    Correction<T>* merged = make_room(corrections_, predicted);
    for (int k = 0; k < predicted; ++k)
      merged[k] = correction_for(noise, residuals + k * scales, peak);
    double heaviest = 0;
    for (int k = 0; k < predicted; ++k) {
      heaviest = std::max(heaviest, lane(next.all[k].weight) * lane(merged[k].likelihood));
      scales > 1 && needs_split(next, k, merged[k], heaviest)
          ? split_by_noise(next, k, residuals + k * scales, peak)
          : correct(next, k, merged[k]);
    }
    return peak;
  }

  template <std::copyable R>
  void split_by_noise(Generation<T>& next, int k, const R* residuals, const T& peak) {
    for (int j = next.all[k].last_noise - 1; j >= 0; --j) {
      const int twin = j > 0 ? next.size++ : k;
      if (twin != k) std::copy_n(next.moments(k), next.stride, next.moments(twin));
      Hypothesis<T>& child = next.all[twin] = next.all[k];
      child.first_noise = j, child.last_noise = j + 1;
      correct(next, twin,
              correction_for(std::span(system_.noise()).subspan(j, 1), residuals + j, peak));
    }
  }

  void correct(Generation<T>& next, int k, const Correction<T>& correction) const {
    Hypothesis<T>& child = next.all[k];
    child.weight = child.weight * correction.likelihood;
    if (has_instrument_) child.shift = correction.shift, child.shrinkage = correction.shrinkage;
    if (const auto& jump = next.move->branches[child.branch].one_way)
      child.weight = child.weight *
                     jump->truncation_factor(correction.shift * next.sample.move_scale,
                                             correction.shrinkage * square(next.sample.move_scale));
    update_moments(n_, next.moments(k), correction.shift, correction.shrinkage);
  }

  void set_marginal(int item, int which, const T* moments, const Form& form) {
    double mean = 0;
    double variance = 0;
    for (const auto& [i, a] : form) {
      mean += a * lane(moments[i]);
      for (const auto& [j, b] : form) variance += a * b * lane(moments[n_ + packed_row(i)[j]]);
    }
    grouping_.set_marginal(item, which, mean, variance);
  }

  void reduce(Generation<T>& next) {
    order_.clear();
    for (int k = 0; k < next.children; ++k) {
      if (lane(next.all[k].weight) >= least_weight) order_.push_back(k);
    }
    if (order_.size() <= 1) {
      if (order_.empty())
        throw std::range_error("the model cannot explain the data within floating-point range");
      next.survivors = next.sources = order_;
      return;
    }
    describe_children(next);
    merge_into_survivors(next);
    merge_into_sources(next);
  }

  /// Gives the grouping each child's weight and the marginals by which it is compared.
  void describe_children(const Generation<T>& next) {
    if (has_correlated_noise_) system_.layout().read(Layout::signal, next.sample, signal_);
    grouping_.reset(int(order_.size()), 1 + int(term_forms_.size()));
    for (int item = 0; const int k : order_) {
      grouping_.set_weight(item, lane(next.all[k].weight));
      set_marginal(item, 0, next.moments(k), has_correlated_noise_ ? signal_ : next.measurement);
      for (int which = 1; const Form& form : term_forms_)
        set_marginal(item, which++, next.moments(k), form);
      ++item;
    }
  }

  void merge_into_survivors(Generation<T>& next) {
    // Without jumps, only an outlier that is still in doubt needs a second hypothesis. Pairs
    // merge while they cost less than this over the number of hypotheses; a choice.
    constexpr double negligible_cost = 1e-4;
    merge_groups(next, order_,
                 grouping_.sizes_for(system_.effort().hypotheses,
                                     jumps_ ? 0 : negligible_cost / system_.effort().hypotheses),
                 next.survivors);
  }

  void merge_into_sources(Generation<T>& next) {
    if (!jumps_ || system_.effort().sources >= std::ssize(next.survivors)) {
      next.sources = next.survivors;
    } else if (system_.effort().sources == 1) {
      next.sources.resize(1);
      next.sources[0] = merge(next, next.survivors);
    } else {
      merge_groups(next, next.survivors, grouping_.sizes_for(system_.effort().sources, 0),
                   next.sources);
    }
  }

  void merge_groups(Generation<T>& next, std::span<const int> members, std::span<const int> sizes,
                    std::vector<int>& merged) const {
    merged.clear();
    for (const int size : sizes) {
      merged.push_back(merge(next, members.first(size)));
      members = members.subspan(size);
    }
  }

  /// The Gaussian with the mixture's mean and covariance.
  int merge(Generation<T>& next, std::span<const int> members) const {
    if (members.size() == 1) return members[0];
    const int index = next.size++;
    Hypothesis<T>& merger = next.all[index];
    merger.first_input = int(next.inputs.size());
    merger.weight = 0.0;
    for (const int k : members) next.inputs.push_back(k), merger.weight += next.all[k].weight;
    merger.last_input = int(next.inputs.size());
    const T inverse = 1.0 / merger.weight;
    match_moments(
        n_, int(members.size()), [&](int j) -> const T* { return next.moments(members[j]); },
        [&](int j) { return next.all[members[j]].weight * inverse; }, next.moments(index));
    return index;
  }

  System<T>& system_;
  int n_, length_;
  bool has_instrument_ = system_.model().instrument.has_value();
  bool has_correlated_noise_ = false, jumps_ = false;
  std::vector<Form> term_forms_;
  Form signal_;
  std::vector<int> order_;
  Grouping grouping_;
  Buffer<T> moved_;
  Buffer<Residual<T>> residuals_;
  Buffer<TiltedResidual<T>> tilts_;
  Buffer<Correction<T>> corrections_;
};

}  // namespace saltus::detail
