#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <vector>

#include <saltus/detail/sum/discretise.hpp>
#include <saltus/detail/sum/moments.hpp>
#include <saltus/detail/sum/samples.hpp>
#include <saltus/detail/sum/terms.hpp>

namespace saltus::detail {

/// The data's own scales, in which the state is counted.
struct Frame {
  double step = 1, span = 1, origin = 0;  ///< Of several traces, the span is their mean.
  double level = 1;                       ///< The typical relative noise level.
  double reading_sd = 0;                  ///< The typical sd of an instrument's readings.
  double first = 0;                       ///< Where the data start.
  double spread = 0;                      ///< How far they go, but for outliers.
  double lead = 0;                        ///< How far the very first value lies from `first`.
  double range = infinity;
  std::vector<double> regressor_first, regressor_spread;

  Frame() = default;
  explicit Frame(const Samples& samples)
      : step(samples.typical_step()),
        span(samples.span() / double(samples.trace_count())),
        origin(samples[0].time) {
    constexpr Index opening_values = 5;       // their median withstands two outliers
    constexpr Index values_per_trimmed = 50;  // 2 % at each end; a choice
    constexpr double least_spread = 1e-300;   // spares a division by 0 for a regressor of zeros
    constexpr Index most_ranked = 20000;      // a sample of the values is as good as all
    const Index stride = 1 + samples.observations() / most_ranked;
    std::vector<double> opening;
    std::vector<double> values;
    std::vector<double> levels;
    double lowest = infinity;
    double highest = -infinity;
    for (Index i = 0, skip = 0; i < samples.size(); ++i) {
      const Sample sample = samples[i];
      if (!sample.observed()) continue;
      lowest = std::min(lowest, sample.value), highest = std::max(highest, sample.value);
      if (std::ssize(opening) < opening_values) opening.push_back(sample.value);
      if (skip-- > 0) continue;
      // An uneven stride follows no cycle.
      skip = stride == 1 ? 0 : stride - 1 + std::ssize(values) % 3;
      values.push_back(sample.value), levels.push_back(sample.level);
    }
    if (samples.has_instrument()) reading_sd = typical_reading_sd(samples);
    level = median(std::move(levels));
    first = median(opening), lead = std::abs(opening[0] - first);
    const auto ranked = [&](Index rank) {
      std::ranges::nth_element(values, values.begin() + rank);
      return values[rank];
    };
    const Index last = std::ssize(values) - 1;
    range = highest - lowest;
    spread = ranked(last - last / values_per_trimmed) - ranked(last / values_per_trimmed);
    if (spread == 0) spread = range;
    for (Index k = 0; k < samples.regressor_count(); ++k) {
      const std::vector<double> column = samples.regressor(k);
      const auto [low, high] = std::ranges::minmax(column);
      regressor_first.push_back(column[0]);
      regressor_spread.push_back(high > low ? high - low : std::max(std::abs(high), least_spread));
    }
  }

 private:
  static double typical_reading_sd(const Samples& samples) {
    std::vector<double> sds;
    for (Index i = 0; i < samples.size(); ++i) {
      if (samples[i].observed()) sds.push_back(samples[i].datum.reading_sd);
    }
    return median(std::move(sds));
  }
};

/// One direction of the starting state about which nothing is known.
struct FreeDirection {
  int term;
  std::vector<double> vector;  ///< Over the term's own states.
  double unit;                 ///< The user's units in one of this direction.
  double rate;                 ///< How far the direction moves in a step, for each unit of signal.
};

/// Where each term lies in the stacked state, and how the signal is read from it.
///
/// Time is counted in typical steps, and values in the sd of one step's Gaussian noise and motion.
/// A term's states are its value and derivatives; a drift's or a regressor's is its coefficient.
///
/// Terms that share a pole share its free start. A drift holds the slope and a cycle its phases;
/// otherwise the first term with the pole does. That includes the constant, which a drift holds
/// only if no process can. Drift is counted from the first time.
class Layout {
 public:
  static constexpr int signal = -1, measurement = -2;

  Layout(const SumModel& model, const Frame& frame) : frame_(frame) {
    double variance = square(model.noise_level.sd() * frame.level) + square(frame.reading_sd);
    for (const Term& term : model.terms) {
      slots_.push_back({term.shape, term.part, size_, term.jump_rate > 0, term.since});
      size_ += term.order();
      variance += term.diffused(frame.step);
    }
    unit_ = std::sqrt(variance);
    for (const bool is_process : {false, true}) {
      for (int k = 0; k < std::ssize(model.terms); ++k) {
        if ((model.terms[k].shape == Term::Shape::process) == is_process)
          add_free_start(model.terms[k], k);
      }
    }
    const auto drift = std::ranges::find(slots_, Term::Shape::drift, &Slot::shape);
    if (constant_ < 0 && drift != slots_.end()) {
      constant_ = int(slots_.size());
      slots_.push_back({Term::Shape::process, drift->part, size_++});
      free_.push_back({constant_, {1}, unit_, 1});
    }
    leave_room_in_constant();
    if (size_ > most_states)
      refuse("the model has ", size_, " states, but the limit is ", most_states);
  }

  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] int offset(int term) const { return slots_[term].offset; }
  [[nodiscard]] double unit() const { return unit_; }
  [[nodiscard]] const Frame& frame() const { return frame_; }
  [[nodiscard]] const std::vector<FreeDirection>& free_directions() const { return free_; }
  /// The term that holds the free constant, or one past the last if a drift does; −1 if none.
  [[nodiscard]] int constant() const { return constant_; }

  /// The sd of a proper prior for a start that may be of this size.
  [[nodiscard]] double prior_width(double size) const {
    constexpr double widest = 3e6;  // a wider one's rounding would swamp the differences
    return std::clamp(size / unit_, 1.0, widest);
  }

  /// The user's units in one of a term's k-th state.
  [[nodiscard]] double unit_of(int term, int k) const {
    const Slot& slot = slots_[term];
    if (slot.shape == Term::Shape::drift || slot.shape == Term::Shape::ramp)
      return unit_ / frame_.span;
    if (slot.shape == Term::Shape::regressor)
      return unit_ / frame_.regressor_spread[slot.regressor];
    return unit_ * std::pow(frame_.step, -k);
  }

  /// The user's units in one of a term's jumps.
  [[nodiscard]] double jump_unit(const SumModel& model, int term) const {
    return unit_of(term, model.terms[term].order() - 1) / model.terms[term].gain;
  }

  /// What is added to the state's reading of a part, or of the signal.
  [[nodiscard]] double baseline(const SumModel& model, int part) const {
    double all = 0;
    double own = 0;
    for (const Term& term : model.terms) {
      all += term.level;
      own += term.part == part ? term.level : 0;
    }
    if (part < 0) return constant_ < 0 ? all : frame_.first;
    return own + (constant_ >= 0 && slots_[constant_].part == part ? frame_.first - all : 0);
  }

  /// The form that reads a part, the `signal` or the `measurement` at a sample. It writes
  /// only the weights that some reading has, so the others must be 0.
  [[gnu::always_inline]] void read(int part, const Sample& sample, Form& form) const {
    const auto includes = [part](const Slot& slot) {
      return part == measurement || (part == signal ? slot.part >= 0 : slot.part == part);
    };
    for (const Slot& slot : slots_) {
      double weight = includes(slot) ? 1 : 0;
      if (slot.part == -1) weight *= sample.profile;
      form[slot.offset] = weight;
      if (slot.shape == Term::Shape::process) continue;
      if (slot.shape == Term::Shape::step) weight *= double(sample.time >= slot.since);
      if (slot.shape == Term::Shape::ramp)
        weight *= std::max(sample.time - slot.since, 0.0) * per_span_;
      if (slot.shape == Term::Shape::drift)
        weight *= (sample.time - std::max(frame_.origin, sample.begin)) * per_span_;
      if (slot.shape == Term::Shape::regressor) {
        // The constant's state absorbs the first value, so that the two are not confounded.
        const bool absorbs = !slot.jumps && constant_ >= 0 && includes(slots_[constant_]);
        weight = (weight * sample.regressors[slot.regressor] -
                  (absorbs ? frame_.regressor_first[slot.regressor] : 0)) /
                 frame_.regressor_spread[slot.regressor];
      }
      form[slot.offset] = weight;
    }
  }

  /// Whether a reading is the same at every sample, but for the noise's profile.
  [[nodiscard]] bool is_read_alike() const {
    return std::ranges::none_of(slots_, [](const Slot& slot) {
      return slot.shape != Term::Shape::process && slot.shape != Term::Shape::sinusoid;
    });
  }

 private:
  struct Slot {
    Term::Shape shape;
    int part, offset;
    bool jumps = false;
    double since = 0;
    int regressor = 0;
  };

  /// A coefficient that jumps turns about the regressor's 0, so the constant is the signal there,
  /// which may lie far from the data.
  void leave_room_in_constant() {
    const auto level = std::ranges::find(free_, constant_, &FreeDirection::term);
    for (const Slot& slot : slots_) {
      if (slot.shape == Term::Shape::regressor && slot.jumps && level != free_.end())
        level->rate += std::abs(frame_.regressor_first[slot.regressor]) /
                       frame_.regressor_spread[slot.regressor];
    }
  }

  void add_free_start(const Term& term, int index) {
    if (term.is_constant()) {
      if (term.shape == Term::Shape::regressor) slots_[index].regressor = regressors_++;
      if (term.shape == Term::Shape::drift) claimed_.emplace_back(0.0, 1);
      free_.push_back({index, {1}, unit_of(index, 0), 1});
      return;
    }
    if (term.start != Start::free) return;
    std::vector<Mode> own;
    for (auto pole = term.poles.begin(); pole != term.poles.end() - term.response_order; ++pole) {
      const Mode mode{*pole, int(std::count(term.poles.begin(), pole, *pole))};
      if (std::ranges::count(claimed_, mode) == 0) own.push_back(mode);
    }
    claimed_.insert(claimed_.end(), own.begin(), own.end());
    if (std::ranges::count(own, Mode{0.0, 0}) > 0) constant_ = index;
    double rate = 0;
    for (const std::complex<double> pole : term.own_poles())
      rate = std::max(rate, std::abs(pole) * frame_.step);
    // A slope on the data's scale crosses their spread some ten times in their span; a choice.
    constexpr double crossings = 10;
    rate = std::max(rate, std::min(1.0, crossings * frame_.step / frame_.span));
    for (int k = 0; k < std::ssize(own); ++k) {
      const bool shares = std::ssize(own) < term.order();
      const int power = shares ? own[k].second : k;
      free_.push_back({index, state_of(shares ? own[k] : Mode{0.0, k}, term.order()),
                       unit_of(index, power), std::pow(rate, power)});
    }
  }

  using Mode = std::pair<std::complex<double>, int>;  // (r, j): the solution tʲ e^{rt} / j!

  /// A mode's derivatives at 0. Of a conjugate pair, one gives the real part and one the imaginary.
  [[nodiscard]] std::vector<double> state_of(const Mode& mode, int order) const {
    const auto [pole, power] = mode;
    std::vector<double> state(order);
    std::complex<double> derivative = 1;
    for (int i = power; i < order; ++i) {
      state[i] = pole.imag() < 0 ? derivative.imag() : derivative.real();
      derivative *= pole * frame_.step * double(i + 1) / double(i + 1 - power);
    }
    return state;
  }

  Frame frame_;
  double per_span_ = 1 / frame_.span;
  std::vector<Slot> slots_;
  std::vector<FreeDirection> free_;
  std::vector<Mode> claimed_;
  int size_ = 0, constant_ = -1, regressors_ = 0;
  double unit_;
};

}  // namespace saltus::detail
