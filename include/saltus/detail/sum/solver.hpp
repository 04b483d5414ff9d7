#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <concepts>
#include <tuple>
#include <utility>
#include <vector>

#include <saltus/detail/mixture/smoother.hpp>
#include <saltus/detail/mixture/start_prior.hpp>
#include <saltus/detail/sum/replay.hpp>
#include <saltus/detail/sum/response.hpp>

namespace saltus::detail {

/// The posterior of a sum, by row and in the user's units.
struct SumMarginals {
  Marginals signal;
  Eigen::MatrixXd parts{}, part_sds{};
  std::vector<std::tuple<int, double, double>> coefficients{};  ///< Part, mean and sd.
  std::vector<std::vector<double>> start_states{};  ///< Each term's mean at the first time.
  /// Of a watched term's jumps since the previous row: the mean of their total, and its sd.
  Eigen::VectorXd total{}, total_sd{};
  /// If that term has a response: the sd of what jumps, as it would be without.
  Eigen::VectorXd input_sd{};
  /// For each sample: the slope of the log-likelihood in what is added to the signal there.
  Eigen::VectorXd scores{};
  bool has_medians = false;  ///< See `estimate_response`.
};

/// The density of a value is that of its logarithm, over the value.
inline double log_jacobian(const SumModel& model, const Samples& samples) {
  double sum = 0;
  for (Index i = 0; i < samples.size() && model.multiplies; ++i) {
    if (const Sample sample = samples[i]; sample.observed())
      sum += sample.value + model.seasons_at(sample.time).first;
  }
  return sum;
}

/// Gets each row's marginal of the signal, with the unit and the origin of its numbers.
using MarginalVisitor = std::function<void(Index, const MixtureMarginal&, double, double)>;

/// Runs the exact smoother or the hypothesis smoother, and reads the results off it.
///
/// It and they are templates so that only a program that has a sum compiles them.
template <std::same_as<double> T = double>
class SumSolver {
 public:
  SumSolver(const SumModel& model, const Samples& samples, const Request& request, bool wants_parts,
            const Watch& watch = {})
      : samples_(samples),
        request_(request),
        system_({&model, 1}, Frame(samples),
                model.effort(request.tolerance, samples.observations()), watch),
        layout_(system_.layout()),
        out_{Marginals(request.likelihood_only ? 0 : samples.rows(), request)} {
    for (const Term& term : model.terms) {
      if (term.start == Start::zero && samples[0].time < samples.origin())
        refuse("the time ", samples[0].time, " comes before the zero start at ", samples.origin());
    }
    out_.parts = out_.part_sds = Eigen::MatrixXd(samples.rows(), wants_parts ? model.parts : 0);
    out_.total = Eigen::VectorXd::Zero(watch.term >= 0 ? samples.rows() : 0);
    out_.total_sd = Eigen::VectorXd::Zero(watch.totals ? samples.rows() : 0);
    out_.scores = Eigen::VectorXd(watch.scores ? samples.size() : 0);
    if (watch.term > 0 || (watch.term == 0 && model.terms[0].order() > 1)) read_input(watch.term);
    for (int part = Layout::signal; part < model.parts; ++part)
      baselines_.push_back(layout_.baseline(model, part));
    for (const double probability : request.probabilities)
      quantile_searches_.emplace_back(probability);
  }

  MarginalVisitor on_marginal{};

  SumMarginals solve() && {
    out_.signal.exact = system_.model().is_gaussian();
    out_.signal.exact ? solve_exactly() : solve_by_mixtures();
    out_.signal.log_likelihood -= log_jacobian(system_.model(), samples_);
    if (!std::isfinite(out_.signal.log_likelihood)) refuse_range();
    return std::move(out_);
  }

 private:
  template <std::copyable Layer, std::invocable<Index, const Layer&, Layer&, bool> Advance,
            std::invocable<Index, const Layer&, const Layer&> StepBack>
  void sweep(const Layer& start, const Advance& advance, const StepBack& step_back) const {
    if (!request_.likelihood_only) {
      replay_backwards(samples_.size(), start, advance, step_back, request_.progress);
      return;
    }
    std::array<Layer, 2> layers{start};
    for (Index i = 0; i < samples_.size(); ++i) advance(i, layers[i % 2], layers[1 - i % 2], true);
  }

  void solve_exactly() {
    AugmentedKalman kalman(system_);
    FreeStart start(layout_);
    sweep(
        kalman.start(),
        [&](Index i, const KalmanStep& previous, KalmanStep& next, bool is_first_time) {
          kalman.advance(previous, samples_[i], next);
          if (is_first_time) AugmentedKalman<T>::add_evidence(next, start);
        },
        [&](Index i, const KalmanStep& layer, const KalmanStep& /*previous*/) {
          if (i + 1 == samples_.size())
            require_determined(system_, start), kalman.start_smoothing(start);
          record(i, [&](const Form& form) {
            const auto [mean, variance] = kalman.marginal(layer, form);
            marginal_.add(1, mean, variance);
          });
          keep_score(i, kalman.step_back(layer));
        });
    out_.signal.log_likelihood = start.log_likelihood();
    if (!system_.model().has_response()) complete_gaussian(out_.signal, request_);
  }

  void solve_by_mixtures() {
    using Layer = Mixture<T>;
    const StartPrior prior = nearly_flat_prior(system_, samples_);
    MixtureFilter<T> filter(system_);
    MixtureSmoother smoother(system_);
    LogProduct densities;
    densities.add_log(prior.flattening(layout_) -
                      double(samples_.observations()) * std::log(layout_.unit()));
    // A value ten sds from every child lies beyond the widest branch, where the mixture is not the
    // law: a law keeps no branch that is rarer than e^−35.
    constexpr double least_log_scale = -50;
    Index window_row = -1;
    sweep(
        filter.start(prior.moments(system_)),
        [&](Index i, const Layer& previous, Layer& next, bool is_first_time) {
          filter.advance(previous, samples_[i], next,
                         {i > 0 && samples_.row(i - 1) >= 0,
                          std::ranges::binary_search(system_.watch().given, i)});
          if (!is_first_time) return;
          densities.multiply(next.density), densities.add_log(next.log_scale);
          if (next.log_scale < least_log_scale) out_.signal.error = infinity;
        },
        [&](Index i, const Layer& layer, const Layer& previous) {
          if (i + 1 == samples_.size()) smoother.start(layer);
          record(i, [&](const Form& form) { smoother.add_marginal(layer, form, marginal_); });
          if (samples_.row(i) >= 0) {
            const double no_jump = smoother.close_window();
            if (request_.jumps && window_row >= 0)
              out_.signal.jump[window_row] = std::clamp(1 - no_jump, 0.0, 1.0);
            window_row = samples_.row(i);
          }
          const double mean_jump = smoother.step_back(layer, previous);
          if (system_.watch().scores) keep_score(i, smoother.score());
          if (system_.watch().term >= 0 && !system_.watch().totals && window_row >= 0)
            out_.total[window_row] += mean_jump * jump_unit();
        });
    out_.signal.log_likelihood = densities.log();
    if (request_.jumps && window_row >= 0) out_.signal.jump[window_row] = 0;
    if (request_.jumps) share_jumps_among_repeats();
  }

  /// Rows of one time have the same jump since the previous time.
  void share_jumps_among_repeats() {
    for (Index i = 0, before = -1; i < samples_.size(); ++i) {
      if (samples_.row(i) < 0) continue;
      if (before >= 0 && samples_[before].time == samples_[i].time)
        out_.signal.jump[samples_.row(i)] = out_.signal.jump[samples_.row(before)];
      before = i;
    }
  }

  void keep_score(Index i, double score) {
    if (system_.watch().scores) out_.scores[i] = score / layout_.unit();
  }

  [[nodiscard]] double jump_unit() const {
    return layout_.jump_unit(system_.model(), system_.watch().term);
  }

  /// What enters a response M is M·s, up to its gain.
  void read_input(int index) {
    const Term& term = system_.terms()[index];
    int state = layout_.offset(index) + term.own_order() - 1;
    for (const double weight : polynomial_of(term.response(), layout_.frame().step))
      input_[state++] = weight;
    out_.input_sd.resize(samples_.rows());
  }

  /// The data tell only the sum of a level and the other parts, so those are read with it.
  const Form& input_at(Index i) {
    const int index = system_.watch().term;
    if (system_.terms()[index].own_order() > 1) return input_;
    layout_.read(Layout::signal, samples_[i], form_);
    form_[layout_.offset(index)] = 0;
    for (int k = 0; k < layout_.size(); ++k)
      level_input_[k] = input_[k] + form_[k] * layout_.unit() / jump_unit();
    return level_input_;
  }

  /// `fill` adds the Gaussians of a form's posterior to marginal_.
  template <std::invocable<const Form&> Fill>
  void record(Index i, const Fill& fill) {
    const auto moments = [&](const Form& form, double unit, std::pair<double, double> season = {}) {
      marginal_.clear();
      fill(form);
      if (season != std::pair(0.0, 0.0))
        marginal_.add_independent(season.first / unit, season.second / square(unit));
      marginal_.sum_up();
      return std::pair{unit * marginal_.mean(), unit * marginal_.sd()};
    };
    const auto of_state = [&](int state, double unit) { return moments(form_of(state), unit); };
    if (i == 0 || i + 1 == samples_.size()) record_ends(i, of_state);
    const Index row = samples_.row(i);
    if (row < 0) return;
    Marginals& signal = out_.signal;
    layout_.read(system_.watch().is_predictive ? Layout::measurement : Layout::signal,
                 system_.seen(samples_[i]), form_);
    std::tie(signal.mean[row], signal.sd[row]) =
        moments(form_, layout_.unit(), system_.model().seasons_at(samples_[i].time));
    signal.mean[row] += baselines_[0];
    if (!signal.exact || system_.model().has_response()) record_shape(row);
    if (on_marginal) on_marginal(row, marginal_, layout_.unit(), baselines_[0]);
    if (system_.model().has_response()) record_response(row);
    if (!std::isfinite(signal.sd[row])) refuse_range();
    for (int part = 0; part < out_.parts.cols(); ++part) {
      layout_.read(part, samples_[i], form_);
      std::tie(out_.parts(row, part), out_.part_sds(row, part)) =
          moments(form_, layout_.unit(), system_.model().seasons_at(samples_[i].time, part));
      out_.parts(row, part) += baselines_[part + 1];
    }
    for (int k = 0; k < request_.derivatives; ++k)
      std::tie(signal.derivatives(row, k), signal.derivative_sds(row, k)) =
          of_state(k + 1, layout_.unit_of(0, k + 1));
    if (out_.input_sd.size() > 0) out_.input_sd[row] = moments(input_at(i), jump_unit()).second;
    if (!system_.watch().totals) return;
    const auto [mean, sd] = of_state(layout_.size(), jump_unit());
    out_.total[row] = mean;
    out_.total_sd[row] = sd;
  }

  /// Constants are read at the last sample, where the smoother has nothing to cancel.
  template <std::invocable<int, double> Read>
  void record_ends(Index i, const Read& of_state) {
    for (int k = 0; const Term& term : system_.terms()) {
      if (i + 1 == samples_.size() && term.is_constant()) {
        const auto [mean, sd] = of_state(layout_.offset(k), layout_.unit_of(k, 0));
        out_.coefficients.emplace_back(term.part, mean, sd);
      }
      if (i == 0) out_.start_states.emplace_back();
      for (int j = 0; i == 0 && j < term.order(); ++j)
        out_.start_states.back().push_back(
            of_state(layout_.offset(k) + j, layout_.unit_of(k, j)).first);
      ++k;
    }
  }

  void record_shape(Index row) {
    Marginals& signal = out_.signal;
    for (Index q = 0; q < signal.quantiles.cols(); ++q) {
      signal.quantiles(row, q) =
          signal.sd[row] > 0 ? baselines_[0] + layout_.unit() * quantile_searches_[q](marginal_)
                             : signal.mean[row];
    }
    if (!signal.densities.contains(row)) return;
    DensityTable& table = signal.densities[row] =
        signal.sd[row] > 0 ? marginal_.tabulate(0) : DensityTable{{}, 1};
    for (auto& [value, density] : table.curve)
      value = baselines_[0] + layout_.unit() * value, density /= layout_.unit();
  }

  /// Turns a row's results for the signal into those for the model's response to it.
  void record_response(Index row) {
    const SumModel& model = system_.model();
    Marginals& signal = out_.signal;
    const ResponseEstimate estimate =
        estimate_response(model, marginal_, layout_.unit(), baselines_[0]);
    if (signal.densities.contains(row)) {
      // For the response's slope by a central difference, which errs by about the step's square.
      constexpr double step_in_sds = 1e-4;
      const double step = step_in_sds * signal.sd[row];
      for (auto& [x, density] : signal.densities[row].curve) {
        density *= 2 * step / (model.response(x + step) - model.response(x - step));
        x = model.response(x);
      }
    }
    signal.mean[row] = estimate.value, signal.sd[row] = estimate.sd;
    out_.has_medians = out_.has_medians || estimate.is_median;
    for (double& quantile : signal.quantiles.row(row)) quantile = model.response(quantile);
  }

  const Samples& samples_;
  Request request_;
  System<T> system_;
  const Layout& layout_;
  SumMarginals out_;
  std::vector<double> baselines_;
  std::vector<QuantileSearch> quantile_searches_;
  Form form_{}, input_{}, level_input_{};
  MixtureMarginal marginal_;
};

template <std::same_as<double> T = double>
SumMarginals solve_sum(const SumModel& model, const Samples& samples, const Request& request,
                       bool wants_parts = false, const Watch& watch = {},
                       const MarginalVisitor& on_marginal = {}) {
  SumSolver<T> solver(model, samples, request, wants_parts, watch);
  solver.on_marginal = on_marginal;
  return std::move(solver).solve();
}

#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE SumMarginals solve_sum(const SumModel&, const Samples&, const Request&, bool,
                                       const Watch&, const MarginalVisitor&);
#endif

/// The log-likelihood that `mmse` reports, by one pass.
template <Deferred = void>
double flat_log_likelihood(const SumModel& model, const Samples& samples) {
  return solve_sum(model, samples, {.likelihood_only = true}).signal.log_likelihood;
}

/// The model with each free start set to its posterior mean, as `simulate` needs it.
template <Deferred = void>
SumModel with_estimated_start(SumModel model, const Samples& samples) {
  // A start rests on the whole trace, so half the usual hypotheses will do.
  const double tolerance = 10 * Effort::usual_tolerance(samples.observations());
  Samples unreported = samples;
  unreported.report_at({});
  const SumMarginals marginals = solve_sum(model, unreported, {.tolerance = tolerance});
  for (std::size_t k = 0; Term & term : model.terms) {
    if (term.start == Start::free)
      term.start_state = marginals.start_states[k], term.start_time = samples[0].time;
    ++k;
  }
  return model;
}

}  // namespace saltus::detail
