#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <stdexcept>
#include <vector>

#include <saltus/detail/sum/grouping.hpp>
#include <saltus/detail/sum/system.hpp>

namespace saltus::detail {

/// A Gaussian belief about the state: the child of an earlier one, or a merger of several.
template <Lanewise T>
struct Hypothesis {
  T weight;
  // A child:
  T spread, surprise;  ///< The variance of its prediction, and the measurement less its mean.
  int parent, branch, first_noise, last_noise;
  // A merger:
  int first_input, last_input;
};

/// The filter's work at one sample: the children, then their mergers.
template <Lanewise T>
struct Generation {
  std::vector<Hypothesis<T>> all;
  int children = 0;
  std::vector<int> inputs;     ///< Of the mergers.
  std::vector<int> survivors;  ///< The filtered mixture, in order of their latest jump.
  std::vector<int> sources;    ///< The same, merged further.
  std::shared_ptr<const Move<T>> move;
  Sample sample{not_a_number, not_a_number, 1, nullptr};
  bool opens_window = false;
  Form measurement;
  int stride = 0;
  std::vector<T> numbers;  ///< For each hypothesis: mean, covariance, and a child's P·h.

  [[nodiscard]] T* moments(int k) { return numbers.data() + k * stride; }
  [[nodiscard]] const T* moments(int k) const { return numbers.data() + k * stride; }

  int add(const Hypothesis<T>& hypothesis) {
    all.push_back(hypothesis);
    if (numbers.size() < all.size() * stride) numbers.resize((all.size() + 4) * stride);
    return int(all.size()) - 1;
  }
};

/// How a measurement moves a Gaussian prediction: the mean by shift·Ph, and the covariance by
/// −shrinkage·Ph hᵀP. Under noise with outliers these are the moments of a mixture.
template <Lanewise T>
struct Correction {
  T likelihood, shift, shrinkage;
  T doubt = 0.0;  ///< The variance of the shift among the noise's scales.

  /// The likelihood is that times √2π·e^−peak.
  Correction(std::span<const Scale<T>> noise, double level, const T& spread, const T& surprise,
             const T& peak)
      : likelihood(0.0), shift(0.0), shrinkage(0.0) {
    constexpr double least_exponent = -600;  // keeps weights clear of subnormal numbers
    T squares = 0.0;
    for (const Scale<T>& scale : noise) {
      const T precision = 1.0 / (spread + scale.variance * square(level));
      const T pull = surprise * precision;
      const T weight = scale.probability * root_of(precision) *
                       exp_of(larger(pull * surprise * -0.5 - peak, least_exponent));
      if (noise.size() == 1) {
        likelihood = weight, shift = pull, shrinkage = precision;
        return;
      }
      likelihood += weight;
      shift += weight * precision;
      squares += weight * precision * precision;
    }
    const T inverse = 1.0 / likelihood;
    const T mean_precision = shift * inverse;
    shift = mean_precision * surprise;
    doubt = (squares * inverse - mean_precision * mean_precision) * surprise * surprise;
    shrinkage = mean_precision - doubt;
  }
};

/// A Gaussian-sum filter whose hypotheses are told apart by their latest jump.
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
      if (term.shape == Term::Shape::drift && system.effort().is_exhaustive)
        term_probes_.push_back({{system.layout().offset(k), 1}});
      if (!term.jumps() || (term.order() == 1 && term.zero_poles() == 1)) continue;
      // For L = D·M, it is M·s that rests between jumps.
      Form& form = term_probes_.emplace_back();
      for (int i = term.zero_poles() > 0 ? 0 : term.order() - 1; i < term.order(); ++i)
        form.push_back({system.layout().offset(k) + i, lane(system.polynomial(k)[i + 1])});
    }
  }

  /// The generation before the first sample, from a mean and a packed covariance.
  [[nodiscard]] Generation<T> start(const std::vector<T>& moments) const {
    Generation<T> first;
    first.stride = length_ + n_;
    first.survivors = first.sources = {first.add({1.0})};
    std::ranges::copy(moments, first.moments(0));
    return first;
  }

  /// Returns the sample's log predictive density, in the layout's units.
  T advance(const Generation<T>& previous, const Sample& sample, bool opens_window,
            Generation<T>& next) {
    next.all.clear();
    next.inputs.clear();
    next.stride = previous.stride;
    next.sample = sample;
    next.opens_window = opens_window;
    const auto& move =
        system_.move(std::isnan(previous.sample.time) ? 0 : sample.time - previous.sample.time);
    if (next.move != move) next.move = move;
    system_.layout().read(Layout::measurement, sample, next.measurement);

    for (int branch = 0; branch < std::ssize(move->branches); ++branch) {
      if (sample.must_jump && !move->branches[branch].is_jump) continue;
      for (const int parent : branch == 0 ? previous.survivors : previous.sources)
        predict(previous, parent, branch, next);
    }
    const T log_density = measure(next);
    reduce(next);
    return log_density;
  }

  /// The mean of the latest prediction's error, over its sd, in the first lane.
  [[nodiscard]] static double standardised_error(const Generation<T>& generation,
                                                 double noise_variance) {
    double error = 0;
    for (int k = 0; k < generation.children; ++k) {
      const Hypothesis<T>& child = generation.all[k];
      error += lane(child.weight) * lane(child.surprise) /
               std::sqrt(lane(child.spread) + noise_variance * square(generation.sample.level));
    }
    return error;
  }

 private:
  /// Far below any jump's prior weight, even for jumps 1e7 times the noise at a rate of 1e-9.
  static constexpr double least_weight = 1e-18;

  void predict(const Generation<T>& previous, int parent, int branch, Generation<T>& next) const {
    const Branch<T>& taken = next.move->branches[branch];
    const int k = next.add({previous.all[parent].weight * taken.probability, 0.0, 0.0, parent,
                            branch, 0, int(system_.noise().size())});
    T* moments = next.moments(k);
    std::copy_n(previous.moments(parent), length_, moments);
    if (next.opens_window && system_.watch().totals) clear_last_state(n_, moments);
    transform_vector(next.move->transition, moments);
    transform_matrix(n_, next.move->transition, moments + n_);
    taken.add_to(moments + n_);
    multiply(n_, moments + n_, next.measurement, moments + length_);
    next.all[k].spread = larger(evaluate(next.measurement, moments + length_), 0.0);
    if (next.sample.observed())
      next.all[k].surprise =
          system_.scaled(next.sample.value) - evaluate(next.measurement, moments);
  }

  [[nodiscard]] Correction<T> correction(const Generation<T>& next, int k, const T& peak) const {
    const Hypothesis<T>& child = next.all[k];
    return {
        std::span(system_.noise()).subspan(child.first_noise, child.last_noise - child.first_noise),
        next.sample.level, child.spread, child.surprise, peak};
  }

  /// Outliers are merged within their hypothesis at once, unless that would blur one that matters:
  /// if it is in doubt whether a sample that would move it far is an outlier, or if nothing else
  /// vouches for the sample, as for the first. `heaviest` is the greatest weight so far.
  [[nodiscard]] bool blurs(const Generation<T>& next, int k, const Correction<T>& merged,
                           double heaviest) const {
    const Hypothesis<T>& child = next.all[k];
    if (child.last_noise - child.first_noise == 1) return false;
    if (system_.effort().is_exhaustive) return true;
    if (lane(child.weight) * lane(merged.likelihood) < 0.01 * heaviest) return false;
    const double spread = lane(child.spread);
    const double variance = spread * (1 - lane(merged.shrinkage) * spread);
    const double usual = lane(system_.noise()[0].variance) * square(next.sample.level);
    return lane(merged.doubt) * square(spread) > 0.2 * variance ||
           (child.branch == 0 && variance > 4 * usual);
  }

  T measure(Generation<T>& next) {
    const int predicted = int(next.all.size());
    T peak = -infinity;
    const T widest = system_.noise().back().variance * square(next.sample.level);
    for (const Hypothesis<T>& child : next.all)
      peak = larger(peak, child.surprise * child.surprise * -0.5 / (child.spread + widest));
    double heaviest = 0;
    for (int k = 0; k < predicted; ++k) {
      if (!next.sample.observed()) continue;
      Correction<T> merged = correction(next, k, peak);
      heaviest = std::max(heaviest, lane(next.all[k].weight) * lane(merged.likelihood));
      if (blurs(next, k, merged, heaviest)) {
        while (next.all[k].last_noise > 1) {
          const int twin = next.add(Hypothesis<T>(next.all[k]));
          std::copy_n(next.moments(k), next.stride, next.moments(twin));
          next.all[twin].first_noise = --next.all[k].last_noise;
          correct(next, twin, correction(next, twin, peak));
        }
        merged = correction(next, k, peak);
      }
      correct(next, k, merged);
    }
    next.children = int(next.all.size());
    T total = 0.0;
    for (const Hypothesis<T>& child : next.all) total += child.weight;
    const T inverse = 1.0 / total;
    for (Hypothesis<T>& child : next.all) child.weight = child.weight * inverse;
    return next.sample.observed() ? log_of(total) + peak - 0.5 * log_two_pi : T(0.0);
  }

  void correct(Generation<T>& next, int k, const Correction<T>& correction) const {
    T* moments = next.moments(k);
    const T* gain = moments + length_;
    next.all[k].weight = next.all[k].weight * correction.likelihood;
    for (int i = 0; i < n_; ++i) moments[i] += correction.shift * gain[i];
    add_outer(n_, moments + n_, 0.0 - correction.shrinkage, gain);
  }

  void probe(const T* moments, const Form& form) {
    double mean = 0;
    double variance = 0;
    for (const auto& [i, a] : form) {
      mean += a * lane(moments[i]);
      for (const auto& [j, b] : form) variance += a * b * lane(moments[n_ + packed_row(i)[j]]);
    }
    grouping_.describe(mean, variance);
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
    if (has_correlated_noise_) system_.layout().read(Layout::signal, next.sample, signal_);
    grouping_.clear();
    for (const int k : order_) {
      grouping_.add(lane(next.all[k].weight));
      probe(next.moments(k), has_correlated_noise_ ? signal_ : next.measurement);
      for (const Form& form : term_probes_) probe(next.moments(k), form);
    }
    // Without jumps, only an outlier that is still in doubt needs a second hypothesis.
    const bool jumps =
        next.move->branches.size() > 1 || std::ranges::any_of(system_.terms(), &Term::jumps);
    merge_groups(next, order_,
                 grouping_.sizes_for(system_.effort().hypotheses,
                                     jumps ? 0 : 1e-4 / system_.effort().hypotheses),
                 next.survivors);
    if (!jumps || system_.effort().sources >= std::ssize(next.survivors)) {
      next.sources = next.survivors;
    } else if (system_.effort().sources == 1) {
      next.sources = {merge(next, next.survivors)};
    } else {
      merge_groups(next, next.survivors, grouping_.sizes_for(system_.effort().sources, 0),
                   next.sources);
    }
  }

  void merge_groups(Generation<T>& next, std::span<const int> members,
                    const std::vector<int>& sizes, std::vector<int>& merged) const {
    merged.clear();
    for (const int size : sizes) {
      merged.push_back(merge(next, members.first(size)));
      members = members.subspan(size);
    }
  }

  /// The Gaussian with the mixture's mean and covariance.
  int merge(Generation<T>& next, std::span<const int> members) const {
    if (members.size() == 1) return members[0];
    Hypothesis<T> merger{next.all[members[0]].weight};
    merger.first_input = int(next.inputs.size());
    next.inputs.insert(next.inputs.end(), members.begin(), members.end());
    merger.last_input = int(next.inputs.size());
    const int index = next.add(merger);
    T& weight = next.all[index].weight;
    std::copy_n(next.moments(members[0]), length_, next.moments(index));
    for (const int k : members.subspan(1)) {
      const T inverse = 1.0 / (weight + next.all[k].weight);
      const T share = next.all[k].weight * inverse;
      blend(n_, next.moments(index), next.moments(k), share, share * weight * inverse);
      weight += next.all[k].weight;
    }
    return index;
  }

  System<T>& system_;
  int n_, length_;
  bool has_correlated_noise_ = false;
  std::vector<Form> term_probes_;
  Form signal_;
  std::vector<int> order_;
  Grouping grouping_;
};

}  // namespace saltus::detail
