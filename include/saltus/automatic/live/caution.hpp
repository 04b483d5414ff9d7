#pragma once

#include <algorithm>
#include <cmath>

#include <saltus/automatic/detail/policies.hpp>
#include <saltus/automatic/search/budget.hpp>
#include <saltus/detail/trace/scales.hpp>

namespace saltus::detail {

/// What more is asked of a probable change, where the history shows that the model is too sure. The
/// numbers were set on generated streams and on the labelled series.
class Caution {
 public:
  /// The `history` is on the model's own scale, with its seasons.
  Caution(const Model& model, const Samples& history, Index fitted_on) {
    constexpr double usual_lag = 8;          // steps
    constexpr double youth_in_periods = 25;  // enough for a day's pattern to show its week's
    has_lumps_ =
        wanders(model) || has_noise_part(model) || varies(model.noise) || has_modes(model.noise);
    has_bursts_ = has_lumps_ && (has_outliers(model.noise) || varies(model.noise));
    if (fitted_on >= youth_) {
      youth_ = 0;
      return;
    }
    const TraceScales scales(history);
    usual_move_ = scales.roughness_over(usual_lag);
    usual_bend_ = scales.roughness_over(std::max(scales.count / 4, 1.0));
    double period = 0;
    for (const PartModel& part : model.parts) period = std::max(period, part.period.value_or(0));
    if (period > 0)
      youth_ = Index(std::min(double(youth_), std::ceil(youth_in_periods * period / scales.step)));
  }

  /// A change, as far as the stream has shown it.
  struct Change {
    bool is_kink;
    double effect, effect_sd;  ///< On the signal by now.
    double noise_sd;           ///< There.
    Index samples;             ///< From its first on.
  };

  /// At the given row of the stream.
  [[nodiscard]] bool allows(const Change& change, Index row) const {
    // A background moves in lumps, which to a Gaussian model are steps. If its noise has heavy
    // tails too, those come in bursts.
    constexpr double lump_sds = 3;
    constexpr double usual_score = 2;
    constexpr double burst_score = 7;
    constexpr Index burst_samples = 5;
    // A young model may have missed a bend or a season as large as what the history has shown.
    constexpr double young_moves = 3;
    constexpr double young_bends = 5;
    const double young = change.is_kink ? young_bends * usual_bend_ : young_moves * usual_move_;
    const double least = std::max({has_lumps_ ? lump_sds * change.noise_sd : 0,
                                   (has_bursts_ ? burst_score : usual_score) * change.effect_sd,
                                   youth_ > 0 ? young * fading(row, youth_) : 0});
    return std::abs(change.effect) >= least && (!has_bursts_ || change.samples >= burst_samples);
  }

 private:
  bool has_lumps_, has_bursts_;
  Index youth_ = 600;  // samples, in whose second half its caution fades
  double usual_move_ = 0, usual_bend_ = 0;
};

}  // namespace saltus::detail
