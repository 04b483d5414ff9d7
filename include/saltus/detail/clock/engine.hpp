#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include <saltus/detail/clock/backward_sampler.hpp>
#include <saltus/detail/clock/filter.hpp>
#include <saltus/detail/clock/smoother.hpp>
#include <saltus/detail/engine/mixture_marginal.hpp>
#include <saltus/detail/kalman/state_model.hpp>
#include <saltus/detail/trace/units.hpp>

namespace saltus::detail {

/// A Gaussian-mixture filter and smoother on the state of one process, where `LoneProcess` would
/// lose accuracy.
///
/// Observed points get their results from a run over the observations alone, so that asking about
/// other times changes nothing there. Steps are recomputed block by block from checkpoints.
template <int N>
class ClockEngine {
 public:
  ClockEngine(const StateModel& state, const ClockModel& model, const Timeline& line,
              double noise_sd, double tolerance)
      : state_(state),
        model_(model),
        line_(line),
        noise_sd_(noise_sd),
        resolution_(resolve()),
        filter_(state.system, model, resolution_, tolerance) {}

  double log_likelihood() {
    build_nodes(false);
    return forward(std::ssize(nodes_), [](double) {});
  }

  Marginals smooth(const Request& request) {
    Marginals out(line_.size(), request);
    out.exact = false;
    const bool has_gaps = !line_.is_complete();
    for (const bool with_gaps : {true, false}) {
      if (with_gaps && !has_gaps) continue;
      build_nodes(with_gaps);
      const auto report = [&](double done) {
        if (request.progress) request.progress(has_gaps ? (done + (with_gaps ? 0 : 1)) / 2 : done);
      };
      out.log_likelihood =
          forward(std::ssize(nodes_), [&](double done) { report(forward_share * done); });
      backward(request, with_gaps == has_gaps, out,
               [&](double done) { report(forward_share + backward_share * done); });
    }
    if (contradicted_) out.error = infinity;
    return out;
  }

  /// Draws of the whole signal: each path picks, backwards, the member that its state came from.
  Eigen::MatrixXd sample_paths(Index count, Random& random,
                               const std::function<void(double)>& progress) {
    // A choice: a path takes under a µs a node, so many paths need reports within a block.
    constexpr Index draws_between_reports = 1 << 16;
    const Index interval = std::clamp<Index>(draws_between_reports / count, 1, block);
    build_nodes(true);
    forward(std::ssize(nodes_), [&](double done) {
      if (progress) progress(forward_share * done);
    });
    const int n = state_.system.order();
    Eigen::MatrixXd paths(line_.size(), count);
    std::vector<std::pair<Index, SmallVector<N>>> states(count);
    std::vector<double> logs;
    for (const Component<N>& component : last_) logs.push_back(std::log(component.weight));
    for (auto& [group, x] : states) {
      group = draw_index(logs, random);
      x = drawn<N>(n, last_[group].mean, last_[group].covariance, random);
    }
    replay([&](const FilterNode& node, const ClockStep<N>& step, double) {
      for (Index path = 0; node.point >= 0 && path < count; ++path)
        paths(node.point, path) = state_.reference + states[path].second[0];
      BackwardSampler<N> sampler(step);
      for (auto& [group, x] : states) sampler.step_back(group, x, random);
      if (progress && index_of(node) % interval == 0)
        progress(forward_share + backward_share * share_from(node));
    });
    return paths;
  }

 private:
  using Report = std::function<void(double)>;
  /// Steps between checkpoints, whose records are all held at once. They are far larger where the
  /// order is dynamic. It affects memory alone.
  static constexpr Index block = N < 0 ? 16 : 128;
  /// For progress: roughly the forward pass's share of the time, and the nodes between reports.
  static constexpr double forward_share = 0.3;
  static constexpr double backward_share = 0.7;
  static constexpr Index report_interval = 1024;

  [[nodiscard]] bool merges_repeats() const { return model_.noise.size() == 1; }

  [[nodiscard]] Index index_of(const FilterNode& node) const { return &node - nodes_.data(); }

  /// The fraction of a backward pass that is done at a node.
  [[nodiscard]] double share_from(const FilterNode& node) const {
    return 1 - double(index_of(node)) / double(nodes_.size());
  }

  [[nodiscard]] Resolution resolve() const {
    // Clocks are clipped at this many times the data's largest difference; a margin.
    constexpr double range_margin = 100;
    const Units units(line_, state_.system, state_.reference);
    const double sd = noise_sd_ * units.level;
    return {units.step, sd, range_margin * (units.largest + sd),
            units.step * double(line_.observed_points())};
  }

  void build_nodes(bool with_gaps) {
    nodes_.clear();
    reserve_long(nodes_, line_.size());
    const bool from_first_point = with_gaps || state_.start == Start::zero;
    const Index first = from_first_point ? 0 : state_.first_observed;
    double size = resolution_.noise_sd;
    for (Index i = first, previous = first, seen = 0; i < line_.size(); ++i) {
      if (!with_gaps && !line_.observed(i) && i > first) continue;
      const bool settles = i == first && state_.start == Start::stationary;
      const double step =
          settles ? state_.system.settling_time() : line_.time(i) - line_.time(previous);
      append_step(nodes_, step, state_.system);
      const auto observe = [&](double value, double level) {
        if (!std::isnan(nodes_.back().value)) nodes_.push_back({0});
        nodes_.back().value = value - state_.reference;
        nodes_.back().noise_sd = noise_sd_ * level;
      };
      if (merges_repeats()) {
        observe(line_.value(i), line_.level(i));
      } else {
        line_.for_each_measurement(i, observe);
      }
      nodes_.back().point = i;
      previous = i;
      if (line_.observed(i) && seen++ <= state_.system.order()) {
        size = std::max(size, std::abs(line_.value(i) - line_.value(state_.first_observed)));
      }
    }
    initial_ = {ClockFilter<N>::at_rest(), 0};
    if (state_.start == Start::free) {
      initial_ = filter_.flat(line_.value(state_.first_observed) - state_.reference, size,
                              with_gaps ? state_.lead(line_) : 0);
    }
  }

  double forward(Index count, const Report& report) {
    ClockStep<N> step;
    checkpoints_.clear();
    last_ = initial_.first;
    double log_likelihood =
        (merges_repeats() ? line_.log_likelihood_of_repeats(noise_sd_) : 0) - initial_.second;
    for (Index k = 0; k < count; ++k) {
      if (k % block == 0) checkpoints_.push_back(last_), report(double(k) / double(count));
      log_likelihood += filter_.advance(step, last_, nodes_[k]);
      last_ = step.result();
    }
    return log_likelihood;
  }

  /// Calls visit(node, step, log density of its observation) for every node, from the last down.
  void replay(const std::function<void(const FilterNode&, const ClockStep<N>&, double)>& visit) {
    std::vector<ClockStep<N>> steps(std::min(block, std::ssize(nodes_)));
    std::vector<double> logs(steps.size());
    for (Index b = std::ssize(checkpoints_) - 1; b >= 0; --b) {
      const Index count = std::min(block, std::ssize(nodes_) - b * block);
      for (Index k = 0; k < count; ++k) {
        logs[k] = filter_.advance(steps[k], k > 0 ? steps[k - 1].result() : checkpoints_[b],
                                  nodes_[b * block + k]);
      }
      for (Index k = count - 1; k >= 0; --k) visit(nodes_[b * block + k], steps[k], logs[k]);
    }
  }

  /// So unlikely an observation lies beyond the widest branch, where the mixture is not the law.
  [[nodiscard]] bool is_beyond_branches(double log_density) const {
    // A branch as wide as the range, of the least mass that a clock keeps, gives log 1e-14 = −32.
    constexpr double least_log_density = -40;
    return log_density + std::log(resolution_.range) < least_log_density;
  }

  void backward(const Request& request, bool with_jumps, Marginals& out, const Report& report) {
    ClockSmoother<N> smoother(state_.system.order(), last_);
    std::vector<QuantileSearch> searches(request.probabilities.begin(),
                                         request.probabilities.end());
    Index later = -1;  // the next wanted point
    Index observations_later = 0;
    replay([&](const FilterNode& node, const ClockStep<N>& step, double log_density) {
      const Index i = node.point;
      if (i >= 0 && line_.wanted(i)) {
        record(i, smoother.posterior(), request, searches, observations_later, out);
        if (request.jumps && with_jumps && later >= 0)
          out.jump[later] = std::clamp(1 - smoother.rest(), 0.0, 1.0);
        smoother.restart_rest();
        later = i;
      }
      if (i >= 0 && line_.observed(i)) ++observations_later;
      contradicted_ =
          contradicted_ || (i >= 0 && line_.observed(i) && is_beyond_branches(log_density));
      if (index_of(node) % report_interval == 0) report(share_from(node));
      if (&node != nodes_.data()) smoother.step_back(step);
    });
  }

  void record(Index i, const GaussianSum<N>& posterior, const Request& request,
              std::vector<QuantileSearch>& searches, Index observations_later, Marginals& out) {
    // A tail index up to 1 leaves no mean, so the median stands in. The excess is a margin.
    constexpr double least_index_with_mean = 1 + 1e-6;
    const bool pinned = i == 0 && state_.start == Start::zero;
    // A jump that no later observation would see keeps the tail of its law.
    const bool unbounded = std::isinf(model_.tail.variance) && !pinned;
    const bool outside = observations_later == 0 || i < state_.first_observed;
    for (int k = request.derivatives; k >= 0; --k) {
      marginal_.clear();
      for (const Component<N>& one : posterior) {
        if (one.weight > 0) marginal_.add(one.weight, one.mean[k], variance_of(one.covariance, k));
      }
      marginal_.sum_up();
      const bool infinite = unbounded && outside && !line_.observed(i);
      const double centre = infinite && model_.tail.index < least_index_with_mean
                                ? marginal_.quantile(0.5)
                                : marginal_.mean();
      const double sd = pinned ? 0 : marginal_.sd();
      (k > 0 ? out.derivatives(i, k - 1) : out.mean[i]) =
          k > 0 ? centre : state_.reference + centre;
      (k > 0 ? out.derivative_sds(i, k - 1) : out.sd[i]) = infinite ? infinity : sd;
    }
    for (std::size_t q = 0; q < searches.size(); ++q) {
      out.quantiles(i, Index(q)) = state_.reference + (pinned ? 0 : searches[q](marginal_));
    }
    if (out.densities.contains(i))
      out.densities[i] = pinned ? DensityTable{{}, 1} : marginal_.tabulate(state_.reference);
  }

  const StateModel& state_;
  const ClockModel& model_;
  const Timeline& line_;
  double noise_sd_;
  Resolution resolution_;
  ClockFilter<N> filter_;
  std::vector<FilterNode> nodes_;
  std::pair<GaussianSum<N>, double> initial_;
  std::vector<GaussianSum<N>> checkpoints_;
  GaussianSum<N> last_;
  MixtureMarginal marginal_;
  bool contradicted_ = false;
};

}  // namespace saltus::detail
