#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <span>
#include <utility>
#include <vector>

#include <saltus/detail/sum/hypothesis_filter.hpp>
#include <saltus/detail/sum/message.hpp>

namespace saltus::detail {

/// The hypothesis filter, run backwards.
///
/// Each hypothesis gets its posterior mass and a message (r, N): the gradient and the negative
/// curvature, in its mean, of the log-likelihood of the later data. Its smoothed moments are then
/// m + P r and P − P N P, as in the Bryson–Frazier smoother. Messages combine exactly where the
/// filter branched. Where it merged, the later data are taken to be a Gaussian factor.
template <std::same_as<double> T>
class HypothesisSmoother {
 public:
  using Layer = Generation<T>;

  explicit HypothesisSmoother(const System<T>& system)
      : system_(system), n_(system.size()), length_(n_ + triangle(n_)) {}

  /// Starts at a generation with no later data.
  void start(const Layer& last) {
    current_.reset(last, length_);
    for (const int k : last.survivors) current_.masses[k] = {last.all[k].weight, 1};
    std::ranges::fill(current_.messages, 0);
  }

  /// Calls visit(mass, mean, variance) for each Gaussian in the posterior of a form.
  template <std::invocable<double, double, double> Visit>
  void marginal(const Layer& layer, const Form& form, const Visit& visit) const {
    for (const int k : layer.survivors) {
      if (current_.masses[k].mass == 0) continue;
      const auto [mean, variance] = smoothed(n_, layer.moments(k), current_.message(k), form);
      visit(current_.masses[k].mass, mean, std::max(variance, 0.0));
    }
  }

  /// The probability of no watched jump from here to the end of the window, which now ends here.
  double close_window(const Layer& layer) {
    double no_jump = 0;
    for (const int k : layer.survivors)
      no_jump += current_.masses[k].mass * std::exchange(current_.masses[k].no_jump, 1);
    return no_jump;
  }

  /// Moves from `layer` to the generation before it. Returns the mean of the watched term's jump
  /// between them, in the layout's units.
  double step_back(const Layer& layer, const Layer& previous) {
    unmerge_between(layer, layer.children, first_source(layer), current_);
    earlier_.reset(previous, length_);
    noise_shares_.resize(layer.children * system_.noise().size());
    double mean_jump = score_ = 0;
    for (int k = 0; k < layer.children; ++k) {
      Mass mass = current_.masses[k];
      if (mass.mass == 0) continue;
      T* message = current_.message(k);
      if (layer.sample.observed()) score_ += mass.mass * measurement_adjoint(layer, k, message);
      const Branch<T>& branch = layer.move->branches[layer.all[k].branch];
      if (branch.is_jump) {
        mass.no_jump = 0;
        mean_jump += mass.mass * layer.sample.move_scale *
                     (branch.jump_mean + layer.sample.move_scale * branch.jump_variance *
                                             evaluate(layer.move->impulse, message));
      }
      transform_moments(n_, layer.move->adjoint, message);
      if (layer.opens_window && system_.watch().totals) clear_last_state(n_, message);
      add_message(earlier_, layer.all[k].parent, mass, message);
    }
    unmerge_between(previous, first_source(previous), previous.size, earlier_);
    std::swap(current_, earlier_);
    return mean_jump;
  }

  /// After `step_back`: the slope of the log-likelihood in that sample's signal.
  [[nodiscard]] double score() const { return score_; }

  /// After `step_back`, takes a hypothesis of `layer` back to a survivor of the previous generation
  /// at random. Returns what was chosen on the way.
  TracedStep trace_back(const Layer& layer, const Layer& previous, int& k, Random& random) const {
    const auto unmerged = [&](const Layer& owner, const Beliefs& beliefs, int index) {
      const Hypothesis<T>& merger = owner.all[index];
      return owner.inputs[draw_between(beliefs.shares.data(), merger.first_input, merger.last_input,
                                       random)];
    };
    if (k >= layer.children) k = unmerged(layer, earlier_, k);
    const Hypothesis<T>& child = layer.all[k];
    const bool is_tilted = layer.sample.observed() && system_.model().instrument;
    const bool chooses =
        layer.sample.observed() && !is_tilted && child.last_noise - child.first_noise > 1;
    const int noise = chooses ? draw_between(&noise_shares_[k * system_.noise().size()],
                                             child.first_noise, child.last_noise, random)
                              : child.first_noise;
    k = child.parent >= first_source(previous) ? unmerged(previous, current_, child.parent)
                                               : child.parent;
    if (!is_tilted)
      return {child.branch, system_.noise()[noise].variance * square(layer.sample.level),
              -system_.noise()[noise].mean * layer.sample.level};
    // The Gaussian measurement that would have made the same correction. The floors are margins
    // that keep its variance finite and positive where the datum says nothing, or all.
    constexpr double least_relative_precision = 1e-9;
    constexpr double least_noise_variance = 1e-12;
    const double precision =
        std::max(child.shrinkage, least_relative_precision / (1 + child.predicted_variance));
    return {child.branch, std::max(1 / precision - child.predicted_variance, least_noise_variance),
            child.shift / precision - child.prediction_error};
  }

 private:
  struct Mass {
    double mass = 0;
    double no_jump = 1;  // the share of it with no watched jump in the rest of the window
  };

  struct Beliefs {
    std::vector<Mass> masses;
    std::vector<T> messages;
    std::vector<double> shares;  // of each merger's inputs
    int length = 0;

    void reset(const Layer& layer, int message_length) {
      length = message_length;
      masses.assign(layer.size, {});
      shares.resize(layer.inputs.size());
      if (messages.size() < masses.size() * length) messages.resize(masses.size() * length);
    }
    [[nodiscard]] T* message(int k) { return messages.data() + k * length; }
    [[nodiscard]] const T* message(int k) const { return messages.data() + k * length; }
  };

  static int first_source(const Layer& layer) {
    return std::max(layer.children, std::ranges::max(layer.survivors) + 1);
  }

  static int draw_between(const double* shares, int first, int last, Random& random) {
    double remaining = open_uniform(random);
    int chosen = first;
    for (int k = first; k < last && remaining > 0; ++k) {
      if (shares[k] > 0) chosen = k, remaining -= shares[k];
    }
    return chosen;
  }

  /// The mixture of two futures: masses add, and the gradients' spread lessens the curvature.
  void add_message(Beliefs& beliefs, int k, const Mass& added, const T* message) const {
    Mass& mass = beliefs.masses[k];
    T* sum = beliefs.message(k);
    if (mass.mass == 0) {
      mass = added;
      std::copy_n(message, length_, sum);
      return;
    }
    const double share = added.mass / (mass.mass += added.mass);
    mass.no_jump += share * (added.no_jump - mass.no_jump);
    blend(n_, sum, message, share, -share * (1 - share));
  }

  void unmerge_between(const Layer& layer, int first, int last, Beliefs& beliefs) {
    for (int k = first; k < last; ++k) {
      if (beliefs.masses[k].mass > 0) unmerge(layer, k, beliefs);
    }
  }

  /// Shares a merger's mass among its inputs, each by how well it foretells the later data.
  void unmerge(const Layer& layer, int index, Beliefs& beliefs) {
    // A choice, which shrinks below as the effort grows.
    constexpr double skipped_mass = 1e-2;
    // Nats below the best input at which another gets no share: e^−30 = 1e-13.
    constexpr double log_share_range = 30;
    const Hypothesis<T>& merger = layer.all[index];
    const auto inputs =
        std::span(layer.inputs).subspan(merger.first_input, merger.last_input - merger.first_input);
    const Mass mass = beliefs.masses[index];
    const int heaviest = std::ranges::max(inputs, {}, [&](int k) { return layer.all[k].weight; });
    // Less mass than this is left with the other inputs, which spares most of the work.
    const double least_mass =
        skipped_mass / square(system_.effort().hypotheses) / system_.effort().sources;
    double* shares = &beliefs.shares[merger.first_input];
    moved_.resize(std::max(moved_.size(), inputs.size() * length_));
    const double most_gain =
        log_gain_bound(quadratic(n_, layer.moments(index) + n_, beliefs.message(index)));
    double peak = -infinity;
    for (std::size_t j = 0; j < inputs.size(); ++j) {
      const double prior = layer.all[inputs[j]].weight / merger.weight;
      shares[j] = -infinity;
      if (inputs[j] != heaviest && prior * mass.mass < least_mass) continue;
      shares[j] = std::log(prior) + move_message(n_, beliefs.message(index), layer.moments(index),
                                                 layer.moments(inputs[j]),
                                                 inputs[j] == heaviest ? infinity : most_gain,
                                                 &moved_[j * length_]);
      peak = std::max(peak, shares[j]);
    }
    double total = 0;
    for (std::size_t j = 0; j < inputs.size(); ++j)
      total += shares[j] = shares[j] > peak - log_share_range ? std::exp(shares[j] - peak) : 0;
    for (std::size_t j = 0; j < inputs.size(); ++j) {
      shares[j] /= total;
      if (shares[j] > 0)
        add_message(beliefs, inputs[j], {mass.mass * shares[j], mass.no_jump},
                    &moved_[j * length_]);
    }
  }

  /// Takes a message back through the measurement. The noise's scales differ from their merger
  /// along K = P·h alone, so each has the message r − f·u + b·h, for u = N·K and numbers f and b.
  /// Returns the mean of b.
  double measurement_adjoint(const Layer& layer, int k, T* message) {
    const Hypothesis<T>& child = layer.all[k];
    const auto noise =
        std::span(system_.noise()).subspan(child.first_noise, child.last_noise - child.first_noise);
    const T* gain = layer.moments(k) + length_;
    StateVector<T> u;
    multiply(n_, message + n_, gain, u.data());
    const double slope = inner(n_, gain, message);
    const double curvature = inner(n_, gain, u.data());
    const MeasurementAdjoint adjoint =
        system_.model().instrument
            ? MeasurementAdjoint(child.shift, child.shrinkage, slope, curvature)
            : MeasurementAdjoint(noise, layer.sample.level, child.predicted_variance,
                                 child.prediction_error, slope, curvature,
                                 &noise_shares_[k * system_.noise().size() + child.first_noise]);
    adjoint.apply(n_, layer.measurement, u.data(), message);
    return adjoint.b;
  }

  const System<T>& system_;
  int n_, length_;
  double score_ = 0;
  Beliefs current_, earlier_;
  std::vector<T> moved_;
  std::vector<double> noise_shares_;
};

}  // namespace saltus::detail
