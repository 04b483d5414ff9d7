#pragma once

#include <Eigen/Core>
#include <concepts>
#include <functional>
#include <limits>
#include <optional>
#include <vector>

#include <saltus/automatic/model.hpp>
#include <saltus/estimators/event.hpp>
#include <saltus/model/observations.hpp>

/// What a watcher is asked, what it says, and what it holds.
namespace saltus {

struct WatchOptions {
  /// What is known of the model. A complete one is only a start.
  Model model{};
  /// The quiet samples for each false alert, on average; 100 to 1e12.
  double false_alerts = 1e4;
  /// Changes below this size, or below so many per cent of the level before them, raise no alert.
  /// For a kink, that is of how far it has led.
  double least_size = 0, least_percent = 0;
  Direction direction = Direction::both;
};

struct Alert {
  double raised;  ///< The time of the sample that raised it.
  double time;    ///< That of the likeliest first sample after the change.
  EventKind kind;
  double size,
      size_sd;  ///< As far as the samples until `raised` tell; a kink's is per unit of time.
  /// Of a change since the previous alert, if changes were about as rare as false alerts may be.
  double probability;
  /// Of the level before it; NaN for a kink, and if that level may be 0.
  double percent = std::numeric_limits<double>::quiet_NaN();
};

/// All that a watcher has learnt. One that is made from it goes on as the first would have.
struct WatchState {
  std::optional<Model> model{};
  /// The latest samples. The `clock` is their times, but that it never goes back.
  std::vector<double> times{}, clock{}, values{};
  Eigen::Index replayed = 0;   ///< How many of those there were when the filter last started.
  Eigen::Index fitted_on = 0;  ///< The samples that the model rests on.
  /// All samples so far; how many there were at the latest fit; and at the latest alert, or 0.
  Eigen::Index seen = 0, fitted_at = 0, alerted_at = 0;
  double credit = 0;                        ///< The samples that may yet be fitted out of turn.
  EventKind latest_kind = EventKind::step;  ///< Of that alert,
  double latest_size = 0;                   ///< as is this.
};

namespace entry {

/// What a detector makes of one sample.
struct Sighting {
  std::optional<Alert> alert{};  ///< Without its times.
  Eigen::Index age = 0;          ///< The samples since its change's first.
  /// Whether the sample lies far from those before it, or cannot have arisen under the model, or is
  /// the first of a run of one value that is left out.
  bool is_wild = false, is_impossible = false, is_stuck = false;
};

/// Takes a time and a value.
using AnyDetector = std::function<Sighting(double, double)>;

/// A watcher's engines; defined in watching.hpp.
template <std::same_as<Model> M>
struct Watching {
  /// With what the `previous` model knew and the history cannot show. A fit that `is_hurried` keeps
  /// a stream waiting.
  static Model fit(const M& given, const std::optional<Model>& previous,
                   const Observations<>& history, bool is_hurried);
  /// It has yet to be given the `history`, from which it takes its scales.
  static AnyDetector detector(const M& model, const WatchOptions& options,
                              const Observations<>& history, Eigen::Index fitted_on);
};

#ifdef SALTUS_COMPILED
extern template struct Watching<Model>;
#endif

}  // namespace entry
}  // namespace saltus
