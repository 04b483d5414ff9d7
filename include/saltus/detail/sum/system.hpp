#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include <saltus/detail/sum/effort.hpp>
#include <saltus/detail/sum/layout.hpp>
#include <saltus/detail/sum/move.hpp>
#include <saltus/detail/sum/scale_mixture.hpp>
#include <saltus/laws/clocks.hpp>

namespace saltus::detail {

/// Which jumps are counted, for `Posterior::jump` or for events.
struct Watch {
  int term = -1;               ///< The one term whose jumps count; −1 for all.
  bool totals = false;         ///< Whether an extra state adds up that term's jumps.
  std::vector<Index> given{};  ///< The samples, in order, to which such a jump is known to lead.
  bool scores = false;         ///< Whether to give `SumMarginals::scores`.
  /// Whether the signal's marginal includes the correlated noise, and jumps far beyond the data's
  /// range.
  bool is_predictive = false;
};

/// A sum of terms as one state-space model, in the units of its layout; one model in each lane.
///
/// A law is a mixture of Gaussians. Given which, a move strikes at a uniform time in the step.
template <Lanewise T>
class System {
 public:
  System(std::span<const SumModel> lanes, const Frame& frame, const Effort& effort,
         Watch watch = {})
      : lanes_(lanes.begin(), lanes.end()),
        layout_(lanes[0], frame),
        effort_(effort),
        watch_(std::move(watch)) {
    for (int k = 0; k < std::ssize(terms()); ++k) dynamics_.push_back(dynamics_of(k));
    baseline_ =
        each([&](const SumModel& model) { return layout_.baseline(model, Layout::signal); });
    std::vector<std::vector<ClockNode>> laws;
    laws.reserve(lanes_.size());
    for (const SumModel& model : lanes_) laws.push_back(model.noise_law);
    // Under Student's law of 4 degrees, it follows the density out to 300 scales.
    constexpr double far_tail = 1e-7;
    noise_ = ScaleMixture<T>(laws, {effort.noise_scales, tail_tightening * effort.scale_tolerance,
                                    noise_resolution, widest, far_tail})
                 .scales();
    if (!model().noise_modes.empty()) noise_ = modes();
    const T variance = each(
        [&](const SumModel& model) { return square(model.noise_level.sd() / layout_.unit()); });
    for (Scale<T>& scale : noise_) scale.variance = scale.variance * variance;
  }

  [[nodiscard]] const SumModel& model() const { return lanes_[0]; }
  [[nodiscard]] const std::vector<Term>& terms() const { return model().terms; }
  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] const Effort& effort() const { return effort_; }
  [[nodiscard]] const Watch& watch() const { return watch_; }
  [[nodiscard]] int size() const { return layout_.size() + int(watch_.totals); }
  /// The noise of a sample whose relative level is 1.
  [[nodiscard]] const std::vector<Scale<T>>& noise() const { return noise_; }
  [[nodiscard]] const T& baseline() const { return baseline_; }
  [[nodiscard]] const Instrument& instrument(int lane) const { return *lanes_[lane].instrument; }

  /// The sample, with the noise's profile applied as far as the model follows it.
  [[nodiscard, gnu::always_inline]] Sample seen(Sample sample) const {
    if (model().variation == Variation::none) sample.profile = 1;
    sample.level *= sample.profile;
    if (model().variation == Variation::all) sample.move_scale = std::exchange(sample.profile, 1);
    return sample;
  }

  [[nodiscard]] T scaled(double value) const { return (value - baseline_) * per_unit_; }
  [[nodiscard]] const std::vector<T>& polynomial(int term) const {
    return dynamics_[term].polynomial;
  }

  /// The packed covariance at the first time, apart from the free directions. A stationary start
  /// is taken to be Gaussian.
  [[nodiscard]] std::vector<T> start_covariance() {
    Branch<T> start;
    for (int k = 0; k < std::ssize(terms()); ++k) {
      if (terms()[k].start != Start::stationary) continue;
      const T intensity = dynamics_[k].diffusion + pooled(scales_of(k, 1)).variance;
      const double settled = StateSpace(terms()[k].poles).settling_time() / layout_.frame().step;
      add_covariance(k, over(k, settled), intensity, start);
    }
    std::vector<T> covariance(triangle(size()), T(0.0));
    start.add_to(covariance.data());
    return covariance;
  }

  /// The mean at the first time: that of each stationary term whose jumps have one.
  [[nodiscard]] std::vector<T> start_mean() {
    std::vector<T> mean(size(), T(0.0));
    for (int k = 0; k < std::ssize(terms()); ++k) {
      if (terms()[k].start == Start::stationary && terms()[k].mixture)
        mean[layout_.offset(k)] = pooled(scales_of(k, 1)).mean / dynamics_[k].polynomial[0];
    }
    return mean;
  }

  /// The move over a time in the user's units.
  const std::shared_ptr<const Move<T>>& move(double duration) {
    if (std::abs(duration - latest_duration_) <= same_step * duration) return latest_;
    latest_duration_ = duration;
    return find_move(duration / layout_.frame().step);
  }

  /// The move into a sample from the time `before`, which is NaN for the first.
  const std::shared_ptr<const Move<T>>& move_into(const Sample& sample, double before) {
    if (sample.begin > before) return restart();
    return move(std::isnan(before) ? 0 : sample.time - before);
  }

 private:
  /// Into another trace: the state is forgotten, and drawn anew on the data's scale.
  [[gnu::noinline]] const std::shared_ptr<const Move<T>>& restart() {
    if (restart_) return restart_;
    Move<T> move;
    for (int state = 0; state < layout_.size(); ++state) {
      for (StateMap<T>* map : {&move.transition, &move.adjoint})
        map->add(state, 1, [](int, int) { return T(0.0); });
    }
    std::vector<T> covariance = start_covariance();
    for (const auto& [term, direction, unit, rate] : layout_.free_directions()) {
      std::vector<T> vector(size(), T(0.0));
      std::ranges::copy(direction, vector.begin() + layout_.offset(term));
      add_outer(size(), covariance.data(),
                T(square(rate * layout_.prior_width(layout_.frame().spread))), vector.data());
    }
    for (int place = 0; place < triangle(layout_.size()); ++place)
      move.average.covariance.emplace_back(place, covariance[place]);
    move.branches = {move.average};
    return restart_ = std::make_shared<const Move<T>>(std::move(move));
  }

  const std::shared_ptr<const Move<T>>& find_move(double step) {
    const auto known = moves_.lower_bound(step * (1 - same_step));
    if (known != moves_.end() && known->first <= step * (1 + same_step))
      return latest_ = known->second;
    // Where every step differs, allocating costs more than building.
    std::swap(built_[0], built_[1]);
    if (built_[0].use_count() != 1) built_[0] = std::make_shared<Move<T>>();
    build(step, *built_[0]);
    latest_ = built_[0];
    if (moves_.size() < most_kept_moves) moves_.emplace(step, latest_);
    return latest_;
  }

  /// Bounds the memory where every step differs.
  static constexpr std::size_t most_kept_moves = 256;
  /// Scales the tolerance for the noise and for a law that never rests. Their rare, wide scales
  /// matter whatever their share of the moves. A choice.
  static constexpr double tail_tightening = 0.01;
  /// Noise variances well below this share of the level's look alike: 3 % of its sd. A choice.
  static constexpr double noise_resolution = 1e-3;
  /// A covariance this many times the noise's keeps two digits after a measurement.
  static constexpr double widest = 1e14;

  struct Dynamics {
    std::vector<T> polynomial;
    double fastest = 0;
    double settling = 0;  // steps, after which its response is constant to the last digit
    std::optional<Discretised<T>> settled{};
    T diffusion = 0.0;
    Coarseness coarseness{};
    int direction = 0;  // the sign of every jump, if they all have one
    std::map<double, std::vector<Scale<T>>> scales{};  // by the step's rung
  };

  template <std::invocable<const SumModel&> F>
  [[nodiscard]] T each(const F& value) const {
    return by_lane<T>([&](int k) { return value(lanes_[k]); });
  }

  [[nodiscard]] std::vector<Scale<T>> modes() const {
    std::vector<Scale<T>> all;
    all.reserve(model().noise_modes.size());
    for (std::size_t j = 0; j < model().noise_modes.size(); ++j)
      all.push_back({each([j](const SumModel& one) { return one.noise_modes[j].probability; }),
                     each([j](const SumModel& one) { return one.noise_modes[j].variance; }), false,
                     each([&](const SumModel& one) {
                       return one.noise_modes[j].mean * one.noise_level.sd() / layout_.unit();
                     })});
    return all;
  }

  [[nodiscard]] Dynamics dynamics_of(int index) const {
    constexpr double time_constants = 37;  // e⁻³⁷ is below an ulp; repeated poles need a few more
    const Frame& frame = layout_.frame();
    const int order = terms()[index].order();
    Dynamics dynamics;
    std::vector<std::vector<double>> polynomials;
    for (const SumModel& model : lanes_) {
      polynomials.push_back(polynomial_of(model.terms[index].poles, frame.step));
      for (int zeros = 0; const auto pole : model.terms[index].poles) {
        dynamics.fastest = std::max(dynamics.fastest, std::abs(pole) * frame.step);
        if (pole == 0.0 && ++zeros == 1) continue;
        dynamics.settling =
            std::max(dynamics.settling,
                     pole.real() < 0 ? (time_constants + 3 * order) / (-pole.real() * frame.step)
                                     : infinity);
      }
    }
    for (int j = 0; j <= order; ++j)
      dynamics.polynomial.push_back(by_lane<T>([&](int k) { return polynomials[k][j]; }));
    dynamics.diffusion = each([&](const SumModel& model) {
      return model.terms[index].diffusion * frame.step / square(layout_.jump_unit(model, index));
    });
    if (terms()[index].jumps()) dynamics.coarseness = coarseness_of(terms()[index], dynamics);
    return dynamics;
  }

  [[nodiscard]] Coarseness coarseness_of(const Term& term, const Dynamics& dynamics) const {
    // A move well below this variance, to the power of the order, is not resolved: each further
    // integration lets a smaller one build up over later samples. A choice.
    constexpr double resolution_per_order = 0.03;
    // Moves are clipped at an sd of ten times the data's range; a margin.
    constexpr double squared_range_margin = 100;
    // What a move of unit variance adds in a step, before any response.
    const double step = layout_.frame().step;
    const double unit_variance =
        Discretised<double>(polynomial_of(term.own_poles(), step), dynamics.fastest, 1)
            .covariance[0][0] /
        square(term.gain * std::pow(step, term.response_order));
    // Jumps with means never merge for free, and half as many Gaussians follow them well.
    const bool needs_few = term.mixture && term.rests() && !effort_.is_exhaustive;
    return {effort_.scales / (needs_few ? 2 : 1),
            effort_.scale_tolerance * (term.rests() ? 1 : tail_tightening),
            std::pow(resolution_per_order, term.own_order()) / unit_variance,
            std::min(widest, watch_.is_predictive
                                 ? infinity
                                 : squared_range_margin *
                                       (1 + square(layout_.frame().range / layout_.unit()))) /
                unit_variance};
  }

  [[nodiscard]] Discretised<T> over(int term, double step) {
    Dynamics& own = dynamics_[term];
    if (own.fastest == 0 || step < own.settling) return {own.polynomial, own.fastest, step};
    if (!own.settled) own.settled.emplace(own.polynomial, own.fastest, own.settling);
    return own.settled->prolonged(step - own.settling);
  }

  [[nodiscard]] std::vector<Scale<T>> tabulate(int index, double duration) {
    Dynamics& dynamics = dynamics_[index];
    std::vector<std::vector<ClockNode>> clocks;
    std::vector<std::vector<MixtureNode>> mixtures;
    for (const SumModel& model : lanes_) {
      const Term& term = model.terms[index];
      const double unit = layout_.jump_unit(model, index);
      if (term.clock) {
        clocks.push_back(scaled_clock(term.clock(duration), 1 / square(unit)));
        continue;
      }
      for (MixtureNode& node : mixtures.emplace_back(term.mixture(duration)))
        node.mean /= unit, node.variance /= square(unit);
    }
    if (mixtures.empty()) return ScaleMixture<T>(clocks, dynamics.coarseness).scales();
    dynamics.direction = direction_of(mixtures[0]);
    return ScaleMixture<T>(mixtures, dynamics.coarseness).scales();
  }

  /// Clocks are costly, so on all but short traces steps within 4 % share one. It is then adjusted
  /// to the step: in the chance of a jump if they are rare, and otherwise in scale.
  const std::vector<Scale<T>>& scales_of(int index, double step) {
    // In each octave of steps. Half a rung is 4.4 %, or 0.03 %.
    constexpr double usual_rungs = 8;
    constexpr double exhaustive_rungs = 1024;
    if (!terms()[index].jumps() || step == 0) return scales_ = {Scale<T>{1.0, 0.0, false}};
    Dynamics& dynamics = dynamics_[index];
    const double rungs = effort_.is_exhaustive ? exhaustive_rungs : usual_rungs;
    const double shared = std::exp2(std::round(rungs * std::log2(step)) / rungs);
    std::vector<Scale<T>>& known = dynamics.scales[shared];
    if (known.empty()) known = tabulate(index, shared * layout_.frame().step);
    if (shared == step) return known;
    std::vector<Scale<T>>& scales = scales_ = known;
    const bool is_rare = !scales[0].is_jump && lane(scales[0].probability) > 0.5;
    for (Scale<T>& scale : scales) {
      T& adjusted = is_rare ? scale.probability : scale.variance;
      adjusted = adjusted * (step / shared);
      if (!is_rare) scale.mean = scale.mean * (step / shared);
    }
    if (is_rare) scales[0].probability += 1 - step / shared;
    return scales;
  }

  void add_covariance(int term, const Discretised<T>& unit, const T& intensity,
                      Branch<T>& branch) const {
    const int first = layout_.offset(term);
    for (int i = 0; i < terms()[term].order(); ++i) {
      for (int j = 0; j <= i; ++j)
        branch.covariance.emplace_back(triangle(first + i) + first + j,
                                       intensity * unit.covariance[i][j]);
    }
  }

  /// A mean moves the state along the average response r, and its unknown time adds the variance
  /// mean²·(∫ g gᵀ / step − r rᵀ).
  void add_mean(int term, const Discretised<T>& unit, double step, const Scale<T>& scale,
                Branch<T>& branch) const {
    const int first = layout_.offset(term);
    const auto response = [&](int i) { return unit.response[i] * (1 / step); };
    for (int i = 0; i < terms()[term].order(); ++i) {
      branch.shift.emplace_back(first + i, scale.mean * response(i));
      for (int j = 0; j <= i; ++j)
        branch.covariance.emplace_back(
            triangle(first + i) + first + j,
            scale.mean * scale.mean *
                (unit.covariance[i][j] * (1 / step) - response(i) * response(j)));
    }
    if (const double sign = dynamics_[term].direction; sign != 0)
      branch.one_way = {scale.mean * sign, scale.variance, response(0) * sign};
  }

  void add_move(int term, const Discretised<T>& unit, double step, const Scale<T>& scale,
                Branch<T>& branch) const {
    branch.probability = branch.probability * scale.probability;
    const bool is_jump = scale.is_jump && (watch_.term < 0 || watch_.term == term);
    branch.is_jump = branch.is_jump || is_jump;
    if (is_jump) branch.jump_variance = scale.variance, branch.jump_mean = scale.mean;
    const T intensity = scale.variance * (1 / step) + dynamics_[term].diffusion;
    if (lane(intensity) > 0) add_covariance(term, unit, intensity, branch);
    if (lane(scale.mean) != 0) add_mean(term, unit, step, scale, branch);
    if (!watch_.totals || !is_jump) return;
    branch.shift.emplace_back(layout_.size(), scale.mean);
    const int row = triangle(layout_.size());
    branch.covariance.emplace_back(row + layout_.size(), scale.variance);
    for (int i = 0; i < terms()[term].order(); ++i)
      branch.covariance.emplace_back(row + layout_.offset(term) + i,
                                     scale.variance * unit.response[i] * (1 / step));
  }

  /// Into how many equal cells a step is divided, in one of which a move strikes. That matters for
  /// a single jump that the samples can time, and more as its effect varies over the step.
  [[nodiscard]] int cells_for(int term, const Discretised<T>& unit, double step,
                              const Scale<T>& scale) const {
    constexpr double several_jumps = 0.6;  // two equal jumps have a concentration of ½
    constexpr double longest_step = 3;     // time constants; see `cuts_of`
    if (effort_.cells == 1 || scale.concentration < several_jumps ||
        lane(scale.variance) * lane(unit.covariance[0][0]) < effort_.least_timed * step)
      return 1;
    const double variation = std::min(dynamics_[term].fastest * step, longest_step) +
                             (terms()[term].order() > 1 ? 1 : 0);
    return std::max(1, int(std::lround(effort_.cells * std::sqrt(variation))));
  }

  /// Replaces each branch by one for each scale. Rare moves of two terms at once are left out.
  void branch_out(int term, const Discretised<T>& unit, double step,
                  const std::vector<Scale<T>>& scales, std::vector<Branch<T>>& branches) {
    if (scales.size() == 1) {
      for (Branch<T>& branch : branches) add_move(term, unit, step, scales[0], branch);
      return;
    }
    // Both must be rarer than this, so that no term loses a move of its own; a choice.
    constexpr double rare = 0.1;
    std::vector<Branch<T>> product;
    for (const Scale<T>& scale : scales) {
      for (const Branch<T>& branch : branches) {
        const double one = lane(branch.probability);
        const double other = lane(scale.probability);
        if (std::max(one, other) < rare && one * other < effort_.scale_tolerance) continue;
        const int cells = cells_for(term, unit, step, scale);
        if (cells == 1) add_move(term, unit, step, scale, product.emplace_back(branch));
        for (int cell = 0; cells > 1 && cell < cells; ++cell) {
          Branch<T>& timed = product.emplace_back(branch);
          add_move(term, unit, step, {scale.probability * (1.0 / cells), 0.0, scale.is_jump},
                   timed);
          add_covariance(term,
                         over(term, step / cells).followed_by(over(term, step * cell / cells)),
                         scale.variance * (cells / step), timed);
        }
      }
    }
    branches = std::move(product);
  }

  /// Overwrites a move, and keeps its storage.
  [[gnu::noinline]] void build(double step, Move<T>& move) {
    move.transition.clear(), move.adjoint.clear(), move.average.clear(), move.impulse = {};
    move.branches.resize(1), move.branches[0].clear();
    for (int k = 0; step > 0 && k < std::ssize(terms()); ++k) {
      const int order = terms()[k].order();
      const Discretised<T> unit = over(k, step);
      if (order > 1 || dynamics_[k].fastest > 0) {
        move.transition.add(layout_.offset(k), order,
                            [&](int i, int j) { return unit.transition[i][j]; });
        if constexpr (std::same_as<T, double>)
          move.adjoint.add(layout_.offset(k), order,
                           [&](int i, int j) { return unit.transition[j][i]; });
      }
      const std::vector<Scale<T>>& scales = scales_of(k, step);
      branch_out(k, unit, step, scales, move.branches);
      if constexpr (std::same_as<T, double>) {
        add_move(k, unit, step, pooled(scales), move.average);
        for (int i = 0; k == watch_.term && i < order; ++i)
          move.impulse[layout_.offset(k) + i] = unit.response[i] / step;
      }
    }
    const auto likeliest = std::ranges::max_element(
        move.branches, {}, [](const Branch<T>& branch) { return lane(branch.probability); });
    std::rotate(move.branches.begin(), likeliest, likeliest + 1);
  }

  std::vector<SumModel> lanes_;
  Layout layout_;
  Effort effort_;
  Watch watch_;
  std::vector<Dynamics> dynamics_;
  T baseline_;
  double per_unit_ = 1 / layout_.unit();
  std::vector<Scale<T>> noise_;
  std::map<double, std::shared_ptr<const Move<T>>> moves_;
  std::shared_ptr<const Move<T>> latest_, restart_;
  std::array<std::shared_ptr<Move<T>>, 2> built_;  // the latest two
  std::vector<Scale<T>> scales_;                   // what `scales_of` last made
  double latest_duration_ = not_a_number;
};

}  // namespace saltus::detail
