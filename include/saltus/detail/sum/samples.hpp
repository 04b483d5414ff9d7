#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include <saltus/detail/sum/instrument.hpp>
#include <saltus/detail/trace/resolution.hpp>
#include <saltus/model/timeline.hpp>

namespace saltus::detail {

/// A value as an instrument gave it.
struct Datum {
  double value = 0;
  double offset = 0;      ///< What is known to add to the signal: a log exposure, or a season.
  double reading_sd = 0;  ///< The sd of its reading.
  double trials = 0;      ///< If the value is the successes in some.
};

/// The chance of a jump into a time, beside those of the model's own rate.
struct JumpChance {
  double time, chance;
};

/// One time, and what was measured there. Under an instrument, `value` is the datum's reading.
struct Sample {
  double time, value, level;
  const double* regressors;
  Datum datum{};
  /// The noise's profile. `System::seen` applies it to the level, and leaves here what is due to
  /// the correlated noise, or else in `move_scale` what is due to every move.
  double profile = 1, move_scale = 1;
  double chance = 0;  ///< Of a jump into it, beside the model's own.
  /// Of traces that are laid end to end: the first time of its own.
  double begin = -infinity;

  [[nodiscard]] bool observed() const { return !std::isnan(value); }

  void read_through(const Instrument& instrument) {
    if (!observed()) return;
    datum = {value};
    if (instrument.level == Instrument::Level::exposure)
      datum.offset = std::log(std::exchange(level, 1));
    if (instrument.level == Instrument::Level::trials) datum.trials = std::exchange(level, 1);
    const Reading reading = instrument.reading(value, datum.trials);
    datum.reading_sd = reading.sd;
    value = require_finite("a reading", reading.signal) - datum.offset;
  }

  void take_logarithm() {
    if (value <= 0) refuse("a model that multiplies needs values above 0, but one is ", value);
    value = std::log(value);
  }

  /// Takes out a known share of the signal.
  void take_out(double known) { value -= known, datum.offset += known; }
};

/// Checked data in order of time, with the times asked for among them. Repeated measurements stay
/// apart, since each has its own regressors and may be an outlier. Times that are in order
/// are not copied, so they must outlive it.
class Samples {
 public:
  Samples(const Column& times, const Column& values, const Column& levels,
          const std::vector<Column>& regressors = {}, const Column& at = {})
      : width_(std::ssize(regressors)), rows_(at.empty() ? values.size() : at.size()) {
    const Timeline line(times, values, levels);
    require_all_finite("at", at);
    const Index given = values.size();
    std::vector<Index> order;  // empty if the data are in order already
    if (!at.empty() || !std::ranges::is_sorted(times)) {
      std::vector<double> all(given + at.size());
      for (Index i = 0; i < given; ++i) all[i] = times.empty() ? double(i) : times[i];
      std::ranges::copy(at, all.begin() + given);
      order = row_of_ = time_order(all);
      std::ranges::sort(all);
      times_ = std::move(all);
      for (Index& row : row_of_) row = at.empty() ? row : std::max<Index>(row - given, -1);
    } else {
      times_ = times;
    }
    values_.resize(given + at.size());
    levels_.resize(levels.empty() ? 0 : size());
    for (Index k = 0; k < size(); ++k) {
      const Index i = order.empty() ? k : order[k];
      values_[k] = i < given ? values[i] : not_a_number;
      if (!levels.empty()) levels_[k] = std::isnan(values_[k]) ? 1 : levels[i];
    }
    regressors_.resize(width_ * size(), not_a_number);
    for (Index k = 0; k < width_; ++k) fill_regressor(k, regressors[k], order, given);
    origin_ = line.time(0);
    step_ = line.typical_step();
    observations_ = line.observation_count();
  }

  [[nodiscard]] Index size() const { return std::ssize(values_); }
  [[nodiscard]] double time(Index i) const { return times_.empty() ? double(i) : times_[i]; }
  [[nodiscard, gnu::always_inline]] Sample operator[](Index i) const {
    return {time(i),
            values_[i],
            levels_.empty() ? 1 : levels_[i],
            regressors_.data() + i * width_,
            data_.empty() ? Datum{} : data_[i],
            profile_.empty() ? 1 : profile_[i],
            1,
            chances_.empty() ? 0 : chances_[i],
            begins_.empty() ? -infinity : begins_[i]};
  }
  /// The row of the results that sample i fills; −1 for none.
  [[nodiscard]] Index row(Index i) const { return row_of_.empty() ? i : row_of_[i]; }
  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index regressor_count() const { return width_; }
  [[nodiscard]] Index observations() const { return observations_; }
  [[nodiscard]] double typical_step() const { return step_; }
  /// The data's first time.
  [[nodiscard]] double origin() const { return origin_; }
  [[nodiscard]] double span() const { return std::max(step_, time(size() - 1) - time(0)); }

  /// Whether sample i is the first of a trace that follows another.
  [[nodiscard]] bool restarts(Index i) const {
    return i > 0 && !begins_.empty() && begins_[i] > time(i - 1);
  }
  [[nodiscard]] Index trace_count() const {
    Index count = 1;
    for (Index i = 1; i < std::ssize(begins_); ++i) count += Index(restarts(i));
    return count;
  }

  /// The floor of every scale; see `resolution_of`.
  [[nodiscard]] double resolution() const {
    if (resolution_ > 0) return resolution_;
    return resolution_of(size() == observations_ ? values_ : observed_only().values_);
  }

  /// Takes known(time) out of each value. What is left keeps the resolution of the whole.
  template <std::invocable<double> Known>
  void take_out(const Known& known) {
    resolution_ = resolution();
    change_each([&, first = known(time(0))](Sample& sample) {
      const double share = known(sample.time);
      resolution_ = std::max(resolution_, resolved_share * std::abs(share - first));
      sample.take_out(share);
    });
  }

  /// The observations among the given samples, which must be in order.
  [[nodiscard]] Samples subset(std::span<const Index> chosen) const {
    Samples part(width_, step_);
    std::vector<double> times;
    times.reserve(chosen.size()), part.values_.reserve(chosen.size());
    for (const Index i : chosen) {
      if (!(*this)[i].observed()) continue;
      times.push_back(time(i)), part.values_.push_back(values_[i]);
      if (!levels_.empty()) part.levels_.push_back(levels_[i]);
      if (!data_.empty()) part.data_.push_back(data_[i]);
      if (!begins_.empty()) part.begins_.push_back(begins_[i]);
      if (!profile_.empty()) part.profile_.push_back(profile_[i]);
      part.regressors_.insert(part.regressors_.end(), (*this)[i].regressors,
                              (*this)[i].regressors + width_);
    }
    part.observations_ = part.rows_ = part.size();
    part.origin_ = times.at(0), part.times_ = std::move(times);
    part.resolution_ = resolution_;
    part.set_chances(given_chances_);
    return part;
  }

  /// Whether each sample has a value, and is the row of its own number.
  [[nodiscard]] bool is_all_observed() const { return size() == observations_ && row_of_.empty(); }

  /// The observations alone: all of them, or the middle `most`.
  [[nodiscard]] Samples observed_only(Index most = std::numeric_limits<Index>::max()) const {
    if (is_all_observed() && size() <= most) return *this;
    std::vector<Index> chosen;
    chosen.reserve(std::min(most, observations_));
    for (Index i = 0, skip = (observations_ - most) / 2; i < size() && std::ssize(chosen) < most;
         ++i) {
      if ((*this)[i].observed() && skip-- <= 0) chosen.push_back(i);
    }
    return subset(chosen);
  }

  [[nodiscard]] std::vector<double> column(double Sample::* field) const {
    std::vector<double> values(size());
    for (Index i = 0; i < size(); ++i) values[i] = (*this)[i].*field;
    return values;
  }
  [[nodiscard]] std::vector<double> regressor(Index k) const {
    std::vector<double> values(size());
    for (Index i = 0; i < size(); ++i) values[i] = regressors_[i * width_ + k];
    return values;
  }
  [[nodiscard]] Column times() const { return times_.empty() ? column(&Sample::time) : times_; }
  [[nodiscard]] Timeline timeline() const {
    return {times_, std::vector(values_), std::vector(levels_)};
  }

  /// Makes the given samples, and no others, the rows of the results.
  void report_at(std::span<const Index> chosen) {
    row_of_.assign(size(), -1);
    rows_ = 0;
    for (const Index i : chosen) row_of_[i] = rows_++;
  }

  /// For each sample, its row among so many; −1 for none.
  void set_rows(std::vector<Index> row_of, Index rows) {
    row_of_ = std::move(row_of), rows_ = rows;
  }

  void set_value(Index i, double value) { values_[i] = value; }
  void set_profile(std::vector<double> profile) { profile_ = std::move(profile); }
  /// Makes them several traces that share no state, each from one of these times on.
  void set_begins(std::span<const double> begins) {
    begins_.resize(begins.empty() ? 0 : size());
    for (Index i = 0; i < std::ssize(begins_); ++i)
      begins_[i] = *(std::ranges::upper_bound(begins, time(i)) - 1);
  }
  /// Each goes to the first sample at or after its time.
  void set_chances(std::span<const JumpChance> chances) {
    given_chances_ = chances;
    chances_.assign(chances.empty() ? 0 : size(), 0);
    for (const auto [when, chance] : chances) {
      const Index i = times_.empty() ? Index(std::clamp(std::ceil(when), 0.0, double(size())))
                                     : std::ranges::lower_bound(times_, when) - times_.begin();
      constexpr double most = 1 - 1e-6;  // so that the data can always overrule it
      if (i < size()) chances_[i] = std::min(chances_[i] + chance, most);
    }
  }
  [[nodiscard]] bool has_instrument() const { return !data_.empty(); }

  void read_through(const Instrument& instrument) {
    data_.resize(size());
    change_each([&](Sample& sample) { sample.read_through(instrument); });
  }

  template <std::invocable<Sample&> Change>
  void change_each(const Change& change) {
    for (Index i = 0; i < size(); ++i) {
      Sample sample = (*this)[i];
      change(sample);
      values_[i] = sample.value;
      if (levels_.empty() && sample.level != 1) levels_.assign(size(), 1);
      if (!levels_.empty()) levels_[i] = sample.level;
      if (data_.empty() && sample.datum.reading_sd > 0) data_.resize(size());
      if (!data_.empty()) data_[i] = sample.datum;
    }
  }

 private:
  Samples(Index width, double step) : width_(width), step_(step) {}

  void fill_regressor(Index k, const Column& values, const std::vector<Index>& order, Index given) {
    if (values.size() != given)
      refuse("regressor[", k, "] has ", values.size(), " values, but the data have ", given);
    const auto at = [&](Index i) -> double& { return regressors_[i * width_ + k]; };
    Index known = -1;
    for (Index i = 0; i < size(); ++i) {
      const Index row = order.empty() ? i : order[i];
      if (row >= given) continue;
      const double value = values[row];
      if (std::isnan(value) && std::isnan(values_[i])) continue;
      if (!std::isfinite(value))
        refuse("regressor[", k, "][", row, "] must be finite, but is ", value);
      for (Index gap = known + 1; gap < i; ++gap) {
        const double length = known < 0 ? 0 : time(i) - time(known);
        at(gap) =
            length > 0 ? std::lerp(at(known), value, (time(gap) - time(known)) / length) : value;
      }
      at(known = i) = value;
    }
    for (Index i = known + 1; i < size(); ++i) at(i) = at(known);
  }

  std::vector<double> values_;
  Column times_;                // empty for 0, 1, 2, …
  std::vector<double> levels_;  // empty if all are 1
  std::vector<Index> row_of_;   // empty if each is its own
  std::vector<double> regressors_;
  std::vector<Datum> data_;      // empty without an instrument
  std::vector<double> profile_;  // empty if the noise is steady
  std::span<const JumpChance> given_chances_;
  std::vector<double> chances_;  // empty if none were given
  std::vector<double> begins_;   // empty for one trace
  Index width_, rows_ = 0, observations_ = 0;
  double step_ = 1, origin_ = 0;
  double resolution_ = 0;  // until something is taken out
};

}  // namespace saltus::detail
