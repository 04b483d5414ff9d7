#pragma once

#include <cstdint>
#include <limits>
#include <optional>

namespace saltus {

enum class EventKind : std::uint8_t {
  step,         ///< The level changes, and stays changed.
  kink,         ///< The slope changes, or a higher derivative.
  shock,        ///< The signal is struck, and comes back.
  spread,       ///< The noise's sd changes, by the size.
  season,       ///< A pattern changes. The size is the root mean square of the difference.
  coefficient,  ///< A regressor's coefficient changes.
};

/// Which changes are listed. The last three are looked for only then, and the estimate follows
/// them.
struct Changes {
  bool level = true, slope = true;
  bool spread = false, season = false, coefficient = false;

  static constexpr Changes all() { return {true, true, true, true, true}; }
};

/// A jump, pooled over the neighbouring steps in which it may have happened.
struct Event {
  /// The likeliest first sample after the jump; for one spread over several, the first past its
  /// middle.
  double time;
  /// Given that there is a jump, it lies after `earliest` and by `latest` with probability 0.95.
  double earliest, latest;
  /// The change in s, or for an operator of order n in s⁽ⁿ⁻¹⁾, given that there is a jump.
  double size;
  /// The posterior probability of at least one jump after `window_begin` and by `window_end`.
  double probability;
  double window_begin, window_end;
  EventKind kind = EventKind::step;
  double size_sd = 0;
  int part = 0;  ///< In a sum: which part jumps.
  /// The first time at which a shock is undone or a gradual step is complete; for a decay, the
  /// first sample one time constant later. For a sharp step or a kink it is `time`.
  double end = time;
  /// The size in per cent of the level before it, or of the noise's sd or the pattern's root mean
  /// square. It is NaN if the level changes its sign anywhere, or may be 0 here, and for a
  /// coefficient.
  double percent = std::numeric_limits<double>::quiet_NaN();
  /// How much it matters, without units: its size in the moves that are usual near it, times the
  /// root of the samples on either side before a larger event.
  double prominence = 0;
};

enum class Direction : std::uint8_t { both, up, down };

struct EventOptions {
  /// Events less probable than this are left out.
  double least_probability = 0.8;
  /// So are those smaller than this.
  std::optional<double> least_size{};
  /// And those less prominent than this.
  double least_prominence = 0;
  /// Of the rest, only so many stay: the most prominent.
  std::optional<int> most{};
  /// Whether jumps that make one move are one event: a gradual step, or a shock that is undone.
  bool merge = true;
  /// Events below so many per cent are left out. It needs a level that keeps its sign.
  std::optional<double> least_percent{};
  /// And those whose size has the other sign.
  Direction direction = Direction::both;
};

}  // namespace saltus
