#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <memory>
#include <optional>
#include <vector>

#include <saltus/detail/lattice/smoother.hpp>
#include <saltus/detail/live/departure.hpp>
#include <saltus/detail/live/live_engine.hpp>

namespace saltus::detail {

/// The first-order filter. It solves the latest samples as a short chain, with the lattice's usual
/// checks. Now and then the oldest of them are replaced by their filtered density.
class LiveLattice final : public LiveEngine {
 public:
  /// Old samples at which a saved density is accepted whatever its error, which is then reported.
  /// A choice, which trades that error against the cost of a step.
  static constexpr Index usual_backlog = 2048;

  LiveLattice(LevyModel model, double noise_sd, NoiseShape shape, std::optional<double> origin,
              Request request, Index longest_backlog = usual_backlog)
      : model_(std::move(model)),
        noise_sd_(noise_sd),
        shape_(std::move(shape)),
        origin_(origin),
        request_(std::move(request)),
        longest_backlog_(longest_backlog) {}

  /// Without the tables, which it makes again.
  [[nodiscard]] std::unique_ptr<LiveEngine> copy() const override {
    auto other = std::make_unique<LiveLattice>(model_, noise_sd_, shape_, origin_, request_,
                                               longest_backlog_);
    other->samples_ = samples_, other->times_ = times_;
    other->prior_ = prior_, other->refused_ = refused_, other->error_ = error_;
    other->departure_ = departure_, other->waiting_ = waiting_;
    return other;
  }

  void push(const LiveSample& sample) override {
    waiting_.push_back({sample.time, sample.value, sample.level, nullptr});
    if (!std::isnan(sample.value) || (origin_ && times_.empty())) samples_.push_back(sample);
    times_.push_back(sample.time);
  }

  std::vector<LiveMarginal> marginals(Index age, Index count) override {
    // The time before the first one asked about stays, for its jump probability.
    while (std::ssize(times_) > age + 2) times_.pop_front();
    const Index before = std::ssize(times_) - age - 1;
    std::vector<LiveMarginal> results(
        count, {.quantiles = std::vector(request_.probabilities.size(), not_a_number)});
    while (std::ssize(waiting_) > age + 1) waiting_.pop_front();
    if (samples_.empty()) return results;
    forget_before(times_.front());

    const std::vector<double> at(times_.begin(), times_.begin() + before + count);
    const Timeline line = timeline(std::ssize(samples_), at);
    const Marginals all = smooth_on_lattice(chain_of(line), model_, request_, tools_);
    if (!has_steps_) tools_.clear();
    for (Index row = before; LiveMarginal & result : results) {
      const Index i = line.point_of_row(row++);
      result = {
          all.mean[i], all.sd[i], request_.jumps && i > line.point_of_row(0) ? all.jump[i] : 0,
          {},          true,      std::max(all.error, error_)};
      result.has_left_model = departure_(waiting_[row - 1 - before], result.mean);
      for (Index q = 0; q < all.quantiles.cols(); ++q)
        result.quantiles.push_back(all.quantiles(i, q));
    }
    return results;
  }

 private:
  /// Samples kept in full behind the one reported; the saved density's far tails matter less there.
  static constexpr Index margin = 6;
  /// Of a saved density, in lattice points: 800 kB.
  static constexpr double widest_saved = 1e5;
  /// Shares of the tolerance, both margins: what the saved density is solved to, since later data
  /// may fall in its tail, and the error at which it is still accepted.
  static constexpr double saving_share = 1e-3, accepted_share = 0.1;
  /// Bounds on the tolerance for saving: a margin above the cardinal function's truncation, 3e-11,
  /// and one that asks for double precision, since an atom is taken out by subtraction.
  static constexpr double least_tolerance = 1e-9, greatest_tolerance = 1e-5;
  /// What that subtraction may leave of the atom: some hundreds of ulps, as a margin.
  static constexpr double atom_rounding = 1e-13;

  [[nodiscard]] Timeline timeline(Index count, const Column& at) const {
    std::vector<double> times;
    std::vector<double> values;
    std::vector<double> levels;
    for (Index k = 0; k < count; ++k) {
      times.push_back(samples_[k].time);
      values.push_back(k == 0 && origin_ && std::isnan(samples_[k].value) ? *origin_
                                                                          : samples_[k].value);
      levels.push_back(std::isnan(samples_[k].value) ? 1 : samples_[k].level);
    }
    return {std::move(times), std::move(values), std::move(levels), at};
  }

  Chain chain_of(const Timeline& line) {
    Chain chain(line, noise_sd_, origin_, shape_, prior_ ? &*prior_ : nullptr);
    has_steps_ = has_steps_ || chain.size() > 1;
    return chain;
  }

  /// In lattice points, with the gaps between its runs.
  static double extent_of(Window window) {
    return window.runs.back().end() - window.runs.front().first;
  }

  /// The filtered density at the last sample of a solved chain, as one table and an atom. Positions
  /// are relative to the zero start if there is an atom, and to `value` if not.
  static SavedMessage saved_message(StretchSolver& solver, const Solution& solution, double value) {
    const Chain& chain = solver.chain();
    const Lattice& lattice = solution.plan.lattice;
    const Index last = chain.size() - 1;
    const Window window = lattice.window(last);
    SavedMessage saved{std::vector<double>(Index(extent_of(window))), 0, lattice.spacing()};
    const Buffer<double> values = solver.filtered(solution.plan, last).scaled(0);
    for (const Run& run : window.runs) {
      std::copy_n(&values[run.offset], run.count,
                  &saved.values[Index(run.first - window.runs.front().first)]);
    }
    if (std::ssize(solution.sweep.pinned) <= last) {
      saved.first = chain.value(last) - value + lattice.anchor(last) +
                    saved.spacing * window.runs.front().first;
      return saved;
    }
    double first = window.runs.front().first;
    for (Index i = 1; i <= last; ++i) first += lattice.shift(i);
    saved.first = saved.spacing * first;
    saved.atom = solution.sweep.pinned.back();
    saved.values[Index(-first)] -= saved.atom;
    return saved;
  }

  /// The error of a saved message's values, relative to their own mass, given that of its sweep.
  static double error_of(const SavedMessage& saved, double error, double atom_weight) {
    double mass = 0;
    // Negative values are dropped: they are ripples about the edge of one-way jumps from the start.
    double lost = 0;
    for (const double value : saved.values) (value < 0 ? lost : mass) += std::abs(value);
    // Beside a far heavier atom, no quantile would have fallen among them to test their spacing.
    constexpr double least_visible = 0.1;  // more than the tails that `resolving` asks for
    return mass > least_visible * atom_weight * saved.atom ? std::max(error, lost / mass) : 1;
  }

  /// What is left of the saved density's error after a solved chain. A signal that can rest forgets
  /// it only by jumping.
  [[nodiscard]] double inherited_error(StretchSolver& solver, const Solution& solution) const {
    if (!model_.has_atom() || error_ <= accepted_share * request_.tolerance) return 0;
    const Chain& chain = solver.chain();
    return error_ *
           probability_of_rest(solver, solution, chain.time(0), chain.time(chain.size() - 1));
  }

  /// Replaces the samples before `time`, but for a margin, by their filtered density, if that is
  /// accurate. After a refusal it waits for twice as many.
  void forget_before(double time) {
    Index old = 0;
    while (old < std::ssize(samples_) && samples_[old].time < time) ++old;
    if (old < std::max(2 * margin, 2 * refused_)) return;
    Index count = old - margin;
    while (count < old && samples_[count].time == samples_[count - 1].time) ++count;

    const Timeline line = timeline(count, {});
    const Chain chain = chain_of(line);
    const Request fine = resolving({.tolerance = std::clamp(saving_share * request_.tolerance,
                                                            least_tolerance, greatest_tolerance),
                                    .work_limit = request_.work_limit},
                                   true);
    if (!saving_tools_)
      saving_tools_ = std::make_unique<LatticeTools>(chain, model_, fine.tolerance);
    // Later data may rule the atom out, so the rest must be accurate however little it weighs now.
    const double atom_weight = atom_rounding / fine.tolerance;
    StretchSolver solver(chain, *saving_tools_, atom_weight);
    const Solution solution = solver.solve({0, chain.size()}, fine);
    refused_ = std::min(old, longest_backlog_);
    // Levels far apart are not worth tabulating.
    if (extent_of(solution.plan.lattice.window(chain.size() - 1)) > widest_saved) return;
    SavedMessage saved = saved_message(solver, solution, samples_[count - 1].value);
    const double error = error_of(saved, solution.error, atom_weight);
    if (error > accepted_share * request_.tolerance && old < longest_backlog_) return;
    error_ = std::max(error, inherited_error(solver, solution));
    prior_ = std::move(saved);
    if (prior_->atom == 0) origin_.reset();
    refused_ = 0;
    samples_.erase(samples_.begin(), samples_.begin() + count - 1);
  }

  LevyModel model_;
  double noise_sd_;
  NoiseShape shape_;
  std::optional<double> origin_;
  Request request_;
  Index longest_backlog_;
  std::deque<LiveSample> samples_;
  std::deque<double> times_;           // of the samples that may yet be asked about, missing or not
  std::optional<SavedMessage> prior_;  // stands for samples_[0] and all before it
  ToolBox tools_;
  std::unique_ptr<LatticeTools> saving_tools_;
  bool has_steps_ = false;
  Index refused_ = 0;
  double error_ = 0;
  Departure departure_{noise_sd_};
  std::deque<Sample> waiting_;  // for their marginals
};

}  // namespace saltus::detail
