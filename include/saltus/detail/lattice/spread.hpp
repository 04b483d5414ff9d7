#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/detail/lattice/carry.hpp>

namespace saltus::detail {

/// A message on its window, placed in a frame shared with its neighbour across a gap.
struct PlacedMessage {
  LogVector values;
  Window window;
  double anchor = 0;              ///< Its anchor's lattice index in the frame.
  double origin = 0;              ///< A zero start's index in the frame,
  double log_pinned = -infinity;  ///< and the part of the message that is an atom there.
  bool only_pinned = false;
};

/// A message after diffusing for some time, as a function on the whole line.
///
/// Close to the message's window it interpolates the lattice's own result. Further out the
/// increment's density is smooth across the window, so the plain sum over its points is exact.
class Spread {
 public:
  Spread(PlacedMessage message, double spacing, Transition& transition,
         TabulatedIncrement& increment, double direction)
      : message_(std::move(message)),
        spacing_(spacing),
        direction_(direction),
        increment_(increment) {
    if (message_.only_pinned) return;
    if (message_.log_pinned > -infinity) {
      message_.values.add(message_.window.find(message_.origin - message_.anchor), -1,
                          message_.log_pinned);
    }
    if (transition.is_sampled()) return;
    for (const Run& run : message_.window.runs) {
      cover(near_runs_, 0, run.first - near_margin, run.end() - 1 + near_margin);
    }
    const LogVector carried = carry(message_.values, message_.window, {near_runs_}, 0, transition);
    log_scale_ = carried.peak();
    near_ = carried.scaled(log_scale_);
  }

  /// The logarithm of what is still an atom at the origin.
  [[nodiscard]] double log_atom() const { return message_.log_pinned + increment_.log_atom; }

  /// The log density at lattice index `base`, plus `offset` in the units of the signal.
  double operator()(double base, double offset) {
    const double from_origin =
        message_.log_pinned > -infinity
            ? message_.log_pinned +
                  increment_.log_density((base - message_.origin) * spacing_ + offset)
            : -infinity;
    return message_.only_pinned
               ? from_origin
               : log_add(from_origin, smooth(base - message_.anchor, offset / spacing_));
  }

 private:
  /// In points. Interpolation uses up one `Cardinal::reach` of it, so the plain sum takes over at
  /// twice the reach of the kernel's core.
  static constexpr Index near_margin = 3 * tile;
  /// Of a term, relative to the largest: far below rounding, and far above subnormal numbers.
  static constexpr double least_log_term = -100;

  double smooth(double base, double offset) {
    for (const Run& run : near_runs_) {
      const double place = base - run.first + offset;
      const double centre = std::round(place);
      if (centre < Cardinal::reach || centre > double(run.count - Cardinal::reach)) continue;
      const auto value =
          LocalIntegral(near_.data() + run.offset, run.count, Index(centre))(place - centre).second;
      return log_scale_ + std::log(std::max(value, LogVector::least_magnitude) / spacing_);
    }
    const LogVector& values = message_.values;
    double* terms = make_room(terms_, values.size());
    for (const Run& run : message_.window.runs) {
      increment_.log_density.fill((base + offset - run.first) * direction_ * spacing_,
                                  -direction_ * spacing_, terms + run.offset, run.count);
    }
    for (Index k = 0; k < values.size(); ++k) terms[k] += values.log[k];
    const double peak = largest(terms, values.size());
    transform_packs(terms, values.size(),
                    [&](Pack<double> x) { return exp(max(x - peak, least_log_term)); });
    return peak + std::log(std::max(dot(terms, values.sign.data(), values.size()),
                                    LogVector::least_magnitude));
  }

  PlacedMessage message_;
  double spacing_, direction_;  // −1 back in time
  TabulatedIncrement& increment_;
  std::vector<Run> near_runs_;
  Buffer<double> near_, terms_;
  double log_scale_ = 0;
};

}  // namespace saltus::detail
