#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>
#include <utility>
#include <vector>

#include <saltus/automatic/live/alert.hpp>
#include <saltus/automatic/read/outages.hpp>
#include <saltus/detail/live/live_sample.hpp>

namespace saltus::detail {

/// Turns a stream's values into samples of a model, and refuses none.
class StreamReader {
 public:
  StreamReader(const Model& model, const Observations<>& history)
      : read_(model.noise.transcription()), is_held_(model.noise.is_held == true) {
    // Under a logarithm, 0 is read as a tenth of the least value, so that a fall to it is a step.
    constexpr double below_least = 0.1;
    std::vector<double> values(history.values().begin(), history.values().end());
    for (const double value : values)
      floor_ = value > 0 ? std::min(floor_, below_least * value) : floor_;
    if (std::isinf(floor_)) floor_ = below_least;
    if (model.noise.has_outages == true) {
      for (const Outage& outage :
           take_out_outages(history.times(), values, {}, model.noise.converter).all)
        closed_value_ = outage.recurs ? outage.value : closed_value_;
    }
    count_repeats(values);
  }

  /// The repeats of a value that has gone on for too long are missing, as is the value of recurring
  /// closed hours.
  Sample operator()(const SumModel& model, double time, double written, entry::Sighting& seen) {
    double value = read_(time, written);
    if (!std::isnan(written)) run_ = std::exchange(previous_, written) == written ? run_ + 1 : 1;
    const double longest = run_ > shortest_outage ? longest_run_of(previous_) : infinity;
    seen.is_stuck = run_ == longest + 1 && written == previous_ && written != closed_value_;
    if (run_ > longest || written == closed_value_) value = not_a_number;
    try {
      return read_sample(model, time, model.multiplies && value <= 0 ? floor_ : value, 1);
    } catch (const std::invalid_argument&) {
      seen.is_impossible = true;
      return read_sample(model, time, not_a_number, 1);
    }
  }

 private:
  /// So that the step into a run has its alert first.
  static constexpr double shortest_outage = 12;

  struct Repeats {
    double count = 0, trials = 0;
  };

  /// Only a run's first repeats tell how likely another is; later ones may be an outage's.
  void count_repeats(const std::vector<double>& values) {
    constexpr double telling = 3;
    for (double run = 0, previous = not_a_number; const double value : values) {
      if (std::isnan(value)) continue;
      const bool is_repeat = value == previous;
      if (run > 0 && run <= telling) {
        for (Repeats* own : {&all_, &by_value_[previous]})
          own->trials += 1, own->count += double(is_repeat);
      }
      run = is_repeat ? run + 1 : 1, previous = value;
    }
    std::erase_if(by_value_, [](const auto& one) { return one.second.count == 0; });
  }

  /// That chance gives.
  [[nodiscard]] double longest_run_of(double value) const {
    constexpr double rare = 1e-7;  // for each run
    constexpr double prior_trials =
        4;  // the weight of all values' repeats beside its own; a choice
    if (is_held_) return infinity;
    double chance = (all_.count + 1) / (all_.trials + 2);
    if (const auto own = by_value_.find(value); own != by_value_.end())
      chance = std::max(chance, (own->second.count + prior_trials * chance) /
                                    (own->second.trials + prior_trials));
    return std::max(shortest_outage, std::ceil(std::log(rare) / std::log(chance)));
  }

  Transcriber read_;
  bool is_held_;
  Repeats all_;
  std::map<double, Repeats> by_value_;
  double floor_ = infinity, closed_value_ = not_a_number, previous_ = not_a_number, run_ = 0;
};

}  // namespace saltus::detail
