#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <optional>
#include <stdexcept>
#include <utility>
#include <vector>

#include <saltus/detail/engine/marginals.hpp>
#include <saltus/detail/kalman/information_step.hpp>
#include <saltus/detail/kalman/state_model.hpp>
#include <saltus/detail/numerics/buffer.hpp>
#include <saltus/detail/numerics/log_product.hpp>

namespace saltus::detail {

/// The noise sd that stands for none. Its precision, 1e150, can still be squared.
inline constexpr double no_noise = 1e-75;

/// Reports the fraction done of several passes over a timeline, which may skip points.
class PassReporter {
 public:
  /// Points between reports. A choice: an uneven step takes some µs.
  static constexpr Index interval = 4096;

  PassReporter() = default;

  /// `progress` may be empty, and must outlive this.
  PassReporter(const std::function<void(double)>& progress, Index points, Index passes)
      : progress_(&progress), points_(points), passes_(passes), next_(progress ? 0 : never) {}

  void reach(Index pass, Index point) {
    const Index done = pass * points_ + point;
    if (done < next_) return;
    next_ = done + interval;
    (*progress_)(double(done) / double(passes_ * points_));
  }

 private:
  static constexpr Index never = std::numeric_limits<Index>::max();

  const std::function<void(double)>* progress_ = nullptr;
  Index points_ = 0, passes_ = 0, next_ = never;
};

/// The exact posterior for Gaussian innovations and noise, under any operator.
///
/// A backward pass gathers information. Given all the data the state is again a Markov chain,
/// which a forward pass follows from the start. Over even steps both passes settle, and then
/// cost a few multiplications a sample.
template <int N>
class Kalman {
 public:
  /// The chain from point i − 1 to each point i in [begin, end), but for its offsets.
  struct Link {
    Index begin, end;
    SmallMatrix<N> gain;
    Factors<N> spread;
  };

  Kalman(const StateModel& model, const Timeline& line, double diffusion, double noise_sd)
      : model_(model), line_(line), diffusion_(diffusion), noise_sd_(noise_sd) {}

  double log_likelihood() {
    backward_pass<false>();
    return log_likelihood_;
  }

  /// `request.derivatives` must be the order less one, or 0.
  Marginals smooth(const Request& request) {
    Marginals out(line_.size(), request);
    Buffer<double> spare(request.derivatives > 0 ? 0 : (n() - 1) * line_.size());
    offsets_[0] = out.mean.data();  // the outputs' own memory holds the offsets until they are used
    for (int k = 1; k < n(); ++k)
      offsets_[k] =
          (spare.empty() ? out.derivatives.data() : spare.data()) + (k - 1) * line_.size();
    PassReporter reporter(request.progress, line_.size(), 2);
    backward_pass<true>(reporter);
    out.log_likelihood = log_likelihood_;

    SmallVector<N> mean = start_mean_;
    Factors<N> covariance = start_covariance_;
    SmallVector<N> sds{};
    const auto take_roots = [&] {
      repeat<N>(0, n(), [&](int k) { sds[k] = std::sqrt(variance_of(covariance, k)); });
    };
    const auto record = [&](Index i) {
      out.mean[i] = model_.reference + mean[0];
      out.sd[i] = sds[0];
      for (int k = 0; k < std::min(request.derivatives, n() - 1); ++k) {
        out.derivatives(i, k) = mean[k + 1];
        out.derivative_sds(i, k) = sds[k + 1];
      }
    };
    take_roots();
    record(0);
    for (auto link = links_.rbegin(); link != links_.rend(); ++link) {
      reporter.reach(1, link->begin);
      Index i = link->begin;
      for (bool settled = false; i < link->end && !settled; ++i) {
        const Factors<N> before =
            std::exchange(covariance, propagated<N>(n(), link->gain, covariance, link->spread));
        settled = i + 1 < link->end && is_settled(before, covariance);
        take_roots();
        mean = follow(link->gain, mean, i);
        record(i);
      }
      for (const SmallMatrix<N> gain = link->gain; i < link->end; ++i) {
        mean = follow(gain, mean, i);
        record(i);
      }
    }
    complete_gaussian(out, request);
    return out;
  }

  /// Independent draws of the whole signal, one in each column.
  Eigen::MatrixXd sample_paths(Index count, Random& random,
                               const std::function<void(double)>& progress) {
    Buffer<double> offsets(n() * line_.size());
    for (int k = 0; k < n(); ++k) offsets_[k] = offsets.data() + k * line_.size();
    PassReporter reporter(progress, line_.size(), 1 + count);
    backward_pass<true>(reporter);
    Eigen::MatrixXd paths(line_.size(), count);
    for (Index path = 0; path < count; ++path) {
      SmallVector<N> state = drawn<N>(n(), start_mean_, start_covariance_, random);
      paths(0, path) = model_.reference + state[0];
      for (auto link = links_.rbegin(); link != links_.rend(); ++link) {
        for (Index i = link->begin; i < link->end;) {
          reporter.reach(1 + path, i);
          for (const Index end = std::min(link->end, i + PassReporter::interval); i < end; ++i) {
            state = drawn<N>(n(), follow(link->gain, state, i), link->spread, random);
            paths(i, path) = model_.reference + state[0];
          }
        }
      }
    }
    return paths;
  }

  /// The posterior mean of the state at each point, and the costate of the step that ends there,
  /// point after point: all that defines the mean in between.
  std::pair<std::vector<double>, std::vector<double>> mean_path() {
    Buffer<double> offsets(n() * line_.size());
    for (int k = 0; k < n(); ++k) offsets_[k] = offsets.data() + k * line_.size();
    with_costates_ = true;
    backward_pass<true>();
    std::vector<double> states(start_mean_.begin(), start_mean_.begin() + n());
    std::vector<double> costates(n());
    SmallVector<N> state = start_mean_;
    for (Index i = 1; i < line_.size(); ++i) {
      const auto& [pull, stiffness] = costates_[line_.size() - 1 - i];
      for (int k = 0; k < n(); ++k)
        costates.push_back(pull[k] - times<N>(n(), stiffness, state)[k]);
      state = follow(links_[line_.size() - 1 - i].gain, state, i);
      states.insert(states.end(), state.begin(), state.begin() + n());
    }
    return {std::move(states), std::move(costates)};
  }

 private:
  [[nodiscard]] int n() const { return size_of<N>(model_.system.order()); }

  [[nodiscard]] SmallVector<N> follow(const SmallMatrix<N>& gain, const SmallVector<N>& state,
                                      Index i) const {
    SmallVector<N> next;
    repeat<N>(0, n(), [&](int k) {
      next[k] = offsets_[k][i];
      repeat<N>(0, n(), [&](int j) { next[k] += gain[k][j] * state[j]; });
    });
    return next;
  }

  template <int M>
  [[nodiscard]] bool is_settled(const Factors<M>& a, const Factors<M>& b) const {
    // A relative change of 18 ulps, a margin over a step's own rounding. Factors that converge at
    // the rate ρ are then within this over 1 − ρ of their limit.
    constexpr double tolerance = 4e-15;
    constexpr double squared_tolerance = 16e-30;
    bool settled = true;
    repeat<N>(0, n(), [&](int i) {
      settled = settled && std::abs(a.diagonal[i] - b.diagonal[i]) < tolerance * b.diagonal[i];
      repeat<N>(0, i, [&](int j) {
        const double scale = square(b.lower[i][j]) + b.diagonal[i] / b.diagonal[j];
        settled = settled && square(a.lower[i][j] - b.lower[i][j]) <= squared_tolerance * scale;
      });
    });
    return settled;
  }

  [[nodiscard]] InformationStep<N> step_of(double duration) const {
    Factors<N> noise = narrowed<N>(model_.system.covariance(duration));
    for (double& variance : noise.diagonal) variance *= diffusion_;
    return {n(), narrowed<N>(model_.system.transition(duration)), noise};
  }

  [[nodiscard]] double precision(Index i) const { return 1 / square(noise_sd_ * line_.level(i)); }

  void observe(Information<N>& information, double value, double weight) const {
    SmallVector<stacked<N>(1, 1)> row{1};
    row[n()] = value;
    add_outer_product<stacked<N>(1, 1)>(n() + 1, information, weight, row);
  }

  template <bool Keep>
  void backward_pass(PassReporter reporter = {}) {
    // Finding the steady map costs n + 1 full steps, so the run must look at least this long.
    constexpr Index shortest_run = 8;
    Information<N> information{};
    Information<N> previous{};
    std::optional<InformationStep<N>> step;
    double duration = 0;
    determinants_ = {};
    for (Index i = line_.size() - 1; i >= 0; --i) {
      if constexpr (Keep) reporter.reach(0, line_.size() - 1 - i);
      if (i > 0 && std::abs(line_.step(i) - duration) > same_step * duration) {
        step = step_of(duration = line_.step(i));
      } else if (i > shortest_run && !with_costates_ && is_settled(previous, information) &&
                 is_like_next(i, duration) && is_like_next(i - shortest_run, duration)) {
        i = steady_state_steps<Keep>(information, step.value(), i, duration);
        previous = {};
        continue;
      }
      previous = information;
      if (line_.observed(i)) {
        observe(information, line_.value(i) - model_.reference, precision(i));
        determinants_.multiply(2 * pi / precision(i));
      }
      if (i == 0) break;
      determinants_.multiply(step.value().propagate_back(information));
      if constexpr (Keep) {
        links_.push_back({i, i + 1, step->gain(), step->spread()});
        if (with_costates_) costates_.push_back(step->costate());
        const SmallVector<N> offset = step->offset();
        repeat<N>(0, n(), [&](int k) { offsets_[k][i] = offset[k]; });
      }
    }
    start(information);
  }

  [[nodiscard]] bool is_like_next(Index i, double duration) const {
    return line_.observed(i) && line_.observed(i + 1) && line_.level(i) == line_.level(i + 1) &&
           std::abs(line_.step(i) - duration) <= same_step * duration;
  }

  /// While only the targets z change, a step is a fixed linear map of z and the value y.
  struct SteadyMap {
    using Row = SmallVector<stacked<N>(1, 1)>;  // the coefficients of z, then of y
    std::array<Row, capacity<N>> targets{}, offsets{};
    Row error{};  ///< Of the prediction of y.
    double error_precision = 0, determinant = 1;
  };

  /// Finds the map by taking unit vectors through a step.
  [[nodiscard, gnu::always_inline]] SteadyMap steady_map(const Information<N>& information,
                                                         InformationStep<N>& step,
                                                         double weight) const {
    SteadyMap map;
    for (int k = 0; k <= n(); ++k) {
      Information<N> probe = information;
      for (int j = 0; j < n(); ++j) probe.lower[n()][j] = j == k ? 1 : 0;
      SmallVector<N> unit{};
      if (k < n()) unit[k] = 1;
      map.error[k] = k < n() ? -transposed_solve<N>(n(), probe, unit)[0] : 1;
      probe.diagonal[n()] = 0;
      observe(probe, k == n() ? 1 : 0, weight);
      if (k == n()) map.error_precision = probe.diagonal[n()];
      map.determinant = step.propagate_back(probe);
      for (int j = 0; j < n(); ++j)
        map.targets[j][k] = probe.lower[n()][j], map.offsets[j][k] = step.offset()[j];
    }
    return map;
  }

  /// Applies that map from point `last` down, while the points are alike. Returns the lowest done.
  template <bool Keep>
  Index steady_state_steps(Information<N>& information, InformationStep<N>& step, Index last,
                           double duration) {
    const double weight = precision(last);
    const SteadyMap steady = steady_map(information, step, weight);
    SmallVector<N> z{};
    repeat<N>(0, n(), [&](int j) { z[j] = information.lower[n()][j]; });
    const auto apply = [&](const typename SteadyMap::Row& map, double y) {
      double sum = map[n()] * y;
      repeat<N>(0, n(), [&](int j) { sum += map[j] * z[j]; });
      return sum;
    };
    const double reference = model_.reference;
    double squares = 0;
    Index i = last;
    for (; i > 0 && is_like_next(i, duration); --i) {
      const double y = line_.value(i) - reference;
      squares += square(apply(steady.error, y));
      SmallVector<N> next{};
      repeat<N>(0, n(), [&](int j) { next[j] = apply(steady.targets[j], y); });
      if constexpr (Keep)
        repeat<N>(0, n(), [&](int j) { offsets_[j][i] = apply(steady.offsets[j], y); });
      z = next;
    }
    repeat<N>(0, n(), [&](int j) { information.lower[n()][j] = z[j]; });
    information.diagonal[n()] += steady.error_precision * squares;
    determinants_.add_log(double(last - i) *
                          (std::log(steady.determinant) + std::log(2 * pi / weight)));
    if constexpr (Keep) links_.push_back({i + 1, last + 1, step.gain(), step.spread()});
    return i + 1;
  }

  /// Under a flat prior, the information at the first point is the posterior there.
  void solve_free_start(const Information<N>& information, const SmallVector<N>& targets) {
    start_mean_ = transposed_solve<N>(n(), information, targets);
    // Less counts as none: its inverse, a variance, would be within 1e28 of overflow.
    constexpr double least_information = 1e-280;
    for (int j = 0; j < n(); ++j) {
      if (!(information.diagonal[j] > least_information)) {
        throw std::range_error(
            "the data do not determine a free start; choose a zero or stationary one");
      }
      SmallVector<N> unit{};
      unit[j] = 1;
      add_outer_product<N>(n(), start_covariance_, 1 / information.diagonal[j],
                           transposed_solve<N>(n(), information, unit));
      determinants_.multiply(information.diagonal[j] / (2 * pi));
    }
    determinants_.add_log(2 * model_.system.coefficients()[n() - 1] * model_.lead(line_));
  }

  /// The posterior at the first point, and the likelihood.
  void start(Information<N> information) {
    if (model_.start == Start::stationary) {  // a step from rest, long ago
      InformationStep<N> step = step_of(model_.system.settling_time());
      determinants_.multiply(step.propagate_back(information));
      start_mean_ = step.offset();
      start_covariance_ = step.spread();
    }
    double squares = information.diagonal[n()];
    SmallVector<N> targets{};
    for (int j = 0; j < n(); ++j) targets[j] = information.lower[n()][j];
    if (model_.start == Start::free) {
      solve_free_start(information, targets);
    } else {
      for (int j = 0; j < n(); ++j) squares += information.diagonal[j] * square(targets[j]);
    }
    log_likelihood_ =
        line_.log_likelihood_of_repeats(noise_sd_) - 0.5 * (squares + determinants_.log());
  }

  const StateModel& model_;
  const Timeline& line_;
  double diffusion_, noise_sd_;
  std::array<double*, capacity<N>> offsets_{};
  std::vector<Link> links_;  // latest first
  bool with_costates_ = false;
  std::vector<std::pair<SmallVector<N>, SmallMatrix<N>>> costates_;  // likewise
  LogProduct determinants_;
  SmallVector<N> start_mean_{};
  Factors<N> start_covariance_{};
  double log_likelihood_ = 0;
};

}  // namespace saltus::detail
