#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <utility>
#include <vector>

#include <saltus/detail/engine/mixture_marginal.hpp>
#include <saltus/detail/mixture/filter.hpp>
#include <saltus/detail/mixture/message.hpp>

namespace saltus::detail {

/// The mixture filter, run backwards.
///
/// Each hypothesis gets its posterior mass and a message (r, N): the gradient and the negative
/// curvature, in its mean, of the log-likelihood of the later data. Its smoothed moments are then
/// m + P r and P − P N P, as in the Bryson–Frazier smoother. Messages combine exactly where the
/// filter branched. Where it merged, the later data are taken to be a Gaussian factor.
template <std::same_as<double> T>
class MixtureSmoother {
 public:
  using Layer = Mixture<T>;

  explicit MixtureSmoother(const System<T>& system)
      : system_(system), n_(system.size()), no_jump_(1 + n_ + triangle(n_)) {}

  /// Starts at a mixture with no later data.
  void start(const Layer& last) {
    children_.resize(last.children.size(), no_jump_ + 1);
    children_.clear_numbers();
    for (int b = 0; b < children_.bundles(); ++b)
      children_[b][0] = children_[b][no_jump_] = last.children[b][0];
  }

  /// Adds the Gaussians in the posterior of a form.
  [[gnu::flatten]] void add_marginal(const Layer& layer, const Form& form,
                                     MixtureMarginal& marginal) const {
    with_states(n_, [&]<int N>(std::integral_constant<int, N>) {
      for (int b = 0; b < children_.bundles(); ++b) {
        const auto [mean, variance] =
            smoothed<N>(n_, layer.children[b] + 1, children_[b] + 1, form);
        marginal.add(children_[b][0], mean, larger(variance, 0.0));
      }
    });
  }

  /// The probability of no watched jump from here to the end of the window, which now ends here.
  double close_window() {
    Lanes no_jump = 0.0;
    for (int b = 0; b < children_.bundles(); ++b)
      no_jump += std::exchange(children_[b][no_jump_], children_[b][0]);
    return no_jump.sum();
  }

  /// Moves from `layer` to the mixture before it. Returns the mean of the watched term's jump
  /// between them, in the layout's units.
  double step_back(const Layer& layer, const Layer& previous) {
    return with_states(n_, [&]<int N>(std::integral_constant<int, N>) {
      const double mean_jump = undo_step<N>(layer);
      add_at_parents<N>(layer, previous);
      unmerge<N>(previous);
      return mean_jump;
    });
  }

  /// After `step_back`: the slope of the log-likelihood in that sample's signal.
  [[nodiscard]] double score() const { return scores_.sum(); }

  /// After `start`: a child of the last mixture, at random.
  [[nodiscard]] int draw_child(Random& random) const {
    return draw(children_.size(), [&](int k) { return children_.item(k)[0]; }, random);
  }

  /// After `step_back`, takes a child of `layer` back to one of the previous mixture at random.
  /// Returns what was chosen on the way.
  TracedStep trace_back(const Layer& layer, const Layer& previous, int& k, Random& random) const {
    const int child = k;
    const Descent& descent = layer.components->descents[child];
    const int role = int(descent.parent >= previous.survivors);
    const Buffer<int>& groups = role == 0 ? previous.survivor_of : previous.source_of;
    k = draw(
        previous.children.size(),
        [&](int j) { return groups[j] == descent.parent ? unmerged_[role].item(j)[0] : 0; },
        random);
    const std::vector<Scale<T>>& noise = system_.noise();
    if (!layer.sample.observed() || !system_.model().instrument) {
      const bool chooses = layer.sample.observed() && noise.size() > 1;
      const auto share = [&](int j) { return noise_shares_.item(child)[j]; };
      const Scale<T>& scale = noise[chooses ? draw(int(noise.size()), share, random) : 0];
      return {descent.branch, scale.variance * square(layer.sample.level),
              -scale.mean * layer.sample.level};
    }
    // The Gaussian measurement that would have made the same correction. The floors are margins
    // that keep its variance finite and positive where the datum says nothing, or all.
    constexpr double least_relative_precision = 1e-9;
    constexpr double least_noise_variance = 1e-12;
    const Innovation& all = layer.innovations[child / width];
    const auto own = [child](const Lanes& x) { return lane(x, child % width); };
    const double precision =
        std::max(own(all.shrinkage), least_relative_precision / (1 + own(all.variance)));
    return {descent.branch, std::max(1 / precision - own(all.variance), least_noise_variance),
            own(all.shift) / precision - own(all.error)};
  }

 private:
  using Family = ChildComponents<T>;
  static constexpr int width = Bundles<T>::width;

  /// One of `count`, in proportion to its weight.
  template <std::invocable<int> Weight>
  static int draw(int count, const Weight& weight, Random& random) {
    double total = 0;
    for (int k = 0; k < count; ++k) total += weight(k);
    double remaining = total * open_uniform(random);
    int chosen = 0;
    for (int k = 0; k < count && remaining > 0; ++k) {
      if (weight(k) > 0) chosen = k, remaining -= weight(k);
    }
    return chosen;
  }

  /// Takes each child's message back through the measurement and the move.
  template <int N>
  [[gnu::flatten]] double undo_step(const Layer& layer) {
    const int n = size_of<N>(n_);
    const Move<T>& move = *layer.components->move;
    const double scale = layer.sample.move_scale;
    Lanes jumps = scores_ = 0.0;
    noise_shares_.resize(children_.size(), int(system_.noise().size()));
    for (int b = 0; b < children_.bundles(); ++b) {
      const Lanes* branch = layer.components->rows[b];
      const Lanes& mass = children_[b][0];
      Lanes* message = children_[b] + 1;
      if (layer.sample.observed()) scores_ += mass * undo_measurement<N>(layer, b, message);
      children_[b][no_jump_] = children_[b][no_jump_] * (1.0 - branch[Family::is_jump]);
      jumps +=
          mass * (branch[Family::jump_mean] +
                  branch[Family::jump_variance] * inner(n, message, move.impulse.data()) * scale);
      move.adjoint.template apply_to_moments<N>(n, message);
      if (layer.watching.opens_window && system_.watch().totals) clear_last_state(n, message);
    }
    return scale * jumps.sum();
  }

  /// Returns the slope of the log-likelihood in the sample's signal.
  template <int N>
  Lanes undo_measurement(const Layer& layer, int b, Lanes* message) {
    const int n = size_of<N>(n_);
    const Innovation& innovation = layer.innovations[b];
    const Lanes* gain = layer.children[b] + 1 + n + triangle(n);
    SmallVector<N, Lanes> u;
    multiply<N>(n, message + n, gain, u.data());
    const Lanes slope = inner(n, gain, message);
    const Lanes curvature = inner(n, gain, u.data());
    MeasurementAdjoint<Lanes> adjoint(innovation.shift, innovation.shrinkage, slope, curvature);
    if (const int scales = int(system_.noise().size()); scales > 1 && !system_.model().instrument) {
      std::array<Residual, most_noise_scales> residuals;
      for (int j = 0; const Scale<T>& noise : system_.noise())
        residuals[j++] =
            gaussian_residual(innovation.error - noise.mean * layer.sample.level,
                              innovation.variance + noise.variance * square(layer.sample.level));
      reweigh_noise(scales, layer.components->rows[b] + Family::noise_probability, residuals.data(),
                    innovation.variance, slope, curvature, adjoint, noise_shares_[b]);
    }
    adjoint.template apply<N>(n, layer.measurement, u.data(), message);
    return adjoint.b;
  }

  /// A mixture of futures: masses add, and the gradients' spread lessens the curvature.
  template <int N>
  [[gnu::flatten]] void add_at_parents(const Layer& layer, const Layer& previous) {
    mergers_.resize(previous.mergers.size(), no_jump_ + 1);
    for (int b = 0; b < mergers_.bundles(); ++b) {
      const Pool<T, 1> pool(children_, {layer.components->parents.data()}, b, room_);
      const Lanes no_jump = pool.total(no_jump_);
      pool.template match<N, -1>(n_, mergers_[b]);
      mergers_[b][no_jump_] = no_jump;
    }
  }

  /// Shares each merger's mass among its children, by how well they foretell the later data.
  template <int N>
  [[gnu::flatten]] void unmerge(const Layer& layer) {
    constexpr double least_mass = 1e-30;  // less is 0, before it can become subnormal
    const int n = size_of<N>(n_);
    const int roles = layer.first_source > 0 ? 2 : 1;
    for (int role = 0; role < roles; ++role) move_to_children<N>(layer, role);
    children_.resize(layer.children.size(), no_jump_ + 1);
    for (int role = 0; role < roles; ++role) {
      const Buffer<int>& groups = role == 0 ? layer.survivor_of : layer.source_of;
      totals_.resize(mergers_.size(), 1);
      for (int b = 0; b < totals_.bundles(); ++b)
        totals_[b][0] = Pool<T, 1>(unmerged_[role], {groups.data()}, b, room_).total(0);
      for (int b = 0; b < children_.bundles(); ++b) {
        const Lanes* own = unmerged_[role][b];
        Lanes total;
        totals_.gather(&groups[b * width], 1, &total);
        const Lanes share = own[0] / total;
        const Lanes mass =
            if_less(share * own[no_jump_ + 1], least_mass, 0.0, share * own[no_jump_ + 1]);
        Lanes* sum = children_[b];
        if (role == 0) {
          sum[0] = mass, sum[no_jump_] = if_less(0.0, mass, share * own[no_jump_], 0.0);
          for (int row = 1; row <= n + triangle(n); ++row) sum[row] = own[row];
        } else {
          sum[0] += mass, sum[no_jump_] += share * own[no_jump_];
          blend<N>(n, sum + 1, own + 1, mass / larger(sum[0], least_mass));
        }
      }
    }
  }

  /// Gives each child the message of its survivor (role 0) or of its source. Its first row gets its
  /// weight in that merger's mass, and its last two the merger's masses.
  template <int N>
  [[gnu::flatten, gnu::noinline]] void move_to_children(const Layer& layer, int role) {
    constexpr int most_rows = 2 + capacity<N> + triangle(capacity<N>);
    const int rows = 2 + size_of<N>(n_) + triangle(size_of<N>(n_));
    const Buffer<int>& groups = role == 0 ? layer.survivor_of : layer.source_of;
    unmerged_[role].resize(layer.children.size(), rows + 1);
    for (int b = 0; b < layer.children.bundles(); ++b) {
      std::array<Lanes, most_rows> merger;
      std::array<Lanes, most_rows> belief;
      layer.mergers.gather(&groups[b * width], rows - 1, merger.data());
      mergers_.gather(&groups[b * width], rows, belief.data());
      const Lanes* child = layer.children[b];
      Lanes* own = unmerged_[role][b];
      const Lanes prior = child[0] / merger[0];
      own[0] = prior * move_message<N>(n_, &belief[1], &merger[1], child + 1, prior, own + 1);
      own[rows - 1] = belief[rows - 1], own[rows] = belief[0];
    }
  }

  const System<T>& system_;
  int n_;
  /// A belief's rows are its mass, its message, and this one: the part of its mass that has no
  /// watched jump in the rest of the window.
  int no_jump_;
  Bundles<T> children_, mergers_;
  std::array<Bundles<T>, 2> unmerged_;
  Bundles<T> totals_, noise_shares_;
  Buffer<int> room_;
  Lanes scores_ = 0.0;
};

}  // namespace saltus::detail
