#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <complex>
#include <unsupported/Eigen/FFT>
#include <vector>

#include <saltus/detail/numerics/levels.hpp>
#include <saltus/detail/season/first_pattern.hpp>
#include <saltus/detail/sum/samples_for.hpp>
#include <saltus/detail/sum/solver.hpp>

/// The estimate of a season's pattern, which is not in the state.
///
/// A background is nearly stationary, so the errors of a pattern's harmonics are nearly
/// independent. Harmonics within an octave share a variance, which is summed out under its prior.
/// So a smooth pattern is smoothed, and a sharp one is left sharp.
namespace saltus::detail {

/// The posterior of a band of `count` real coefficients, whose errors are 1 and whose estimates'
/// squares add up to `squares`. It is silent, or else its variance is flat in the logarithm.
struct Band {
  double count = 0, squares = 0;

  struct Posterior {
    double log_evidence;  ///< Against the estimates themselves, so that no digits cancel.
    double shrinkage, squared_shrinkage;  ///< Their means.
  };

  [[nodiscard]] Posterior posterior() const {
    constexpr double log_width = 12;  // an sd is known beforehand to a factor of 400
    constexpr double spacing = 0.5;   // of the grid in the logarithm of the variance
    // The grid runs from a variance that cannot show to far above the estimate.
    const double least = 0.3 / std::sqrt(count + 1);
    const double most = 100 * (1 + squares / (count + 1));
    const auto log_odds = [&](double variance) {
      return -0.5 * (squares / (1 + variance) + count * std::log1p(variance));
    };
    const double peak = log_odds(std::max(squares / std::max(count, 1.0) - 1, 0.0));
    double total = std::exp(log_odds(0) - peak);
    double first = 0;
    double second = 0;
    for (int k = 0; count > 0 && least * std::exp(k * spacing) < most; ++k) {
      const double variance = least * std::exp(k * spacing);
      const double weight = spacing / log_width * std::exp(log_odds(variance) - peak);
      const double shrinkage = variance / (1 + variance);
      total += weight, first += weight * shrinkage, second += weight * square(shrinkage);
    }
    return {count > 0 ? peak + std::log(total / 2) : 0, first / total, second / total};
  }
};

/// How often a term jumps. Of a law that never rests, only the moves beyond the noise count.
inline double showing_rate(const Term& term, double step, double white) {
  if (term.rests() || !term.clock) return std::min(term.jump_rate, 1 / step);
  double chance = 0;
  for (const ClockNode& node : term.clock(step))
    chance += node.probability * node.variance / (node.variance + white);
  return chance / step;
}

/// The spectrum of all but the independent noise, as the variance of white noise with that power.
/// Jumps hide slow changes as a wander would that forgets the level in the time between them.
inline double background_power(const SumModel& model, double rate, double frequency,
                               const Samples& samples, double white) {
  constexpr int aliases = 2;        // either side; the rest hold under 8 % of a wander's power
  constexpr double forgetting = 6;  // a stretch's mean takes the share of such a wander's
  const double step = samples.typical_step();
  // The trace resolves no frequency more finely, so a harmonic that aliases to a pole stays finite.
  const double resolution = pi / samples.span();
  double power = forgetting * white * square(rate / (2 * pi * frequency));
  for (const Term& term : model.terms) {
    for (int m = -aliases; m <= aliases && term.diffusion > 0; ++m) {
      double own = term.diffusion * square(term.gain) / step;
      const std::complex<double> s(0, 2 * pi * (frequency + m / step));
      for (const std::complex<double> pole : term.poles)
        own /= std::max(std::norm(s - pole), square(resolution));
      power += own;
    }
  }
  return power;
}

/// Of a sample's independent noise.
inline double white_precision(const SumModel& model, const Sample& sample) {
  const double profile = model.variation == Variation::none ? 1 : sample.profile;
  return 1 / (square(model.noise_level.sd() * sample.level * profile) +
              square(sample.datum.reading_sd));
}

struct LearntSeason {
  Season season;
  /// A draw from the pattern's posterior. The mean has taken up some of the noise, but what a draw
  /// leaves is as rough as the noise itself, so that is what other parameters are fitted to.
  std::vector<double> drawn{};
  double log_bayes_factor = 0;  ///< Against no pattern.
  double log_occam = 0;   ///< What turns the log-likelihood given the draw into the log evidence.
  double freedom = 0;     ///< The effective number of its values.
  bool is_cycle = false;  ///< Whether nothing shows but three harmonics, of more than four.
  bool fits_period = false;
  double rise = 0;  ///< In nats, of the latest step.
};

/// One Newton step of a pattern towards its posterior mean.
class PatternStep {
 public:
  /// `scores` are the slopes of the log-likelihood in the signal at each sample.
  PatternStep(const SumModel& model, const Season& season, const Samples& samples,
              const Eigen::VectorXd& scores)
      : season_(season), size_(season.pattern.size()), gradient_(size_), precisions_(size_) {
    std::vector<double> counts(size_);
    double total = 0;
    double in_force = 0;
    for (Index i = 0; i < samples.size(); ++i) {
      const Sample sample = samples[i];
      const double profile = model.variation == Variation::none ? 1 : sample.profile;
      const double precision = white_precision(model, sample);
      const Phase phase(season, sample.time);
      if (!phase.is_in_force) continue;
      for (const auto& [j, share] :
           {std::pair{phase.before, 1 - phase.share}, std::pair{phase.after, phase.share}}) {
        gradient_[j] += share * scores[i], precisions_[j] += share * precision;
        counts[j] += share / square(profile);
      }
      total += precision, in_force += 1;
    }
    white_ = in_force / total;
    // The white noise's share of the step is exact for each phase, and the rest is for a usual one.
    const double usual_count = dot(counts.data(), counts.data(), Index(size_)) /
                               std::accumulate(counts.begin(), counts.end(), 0.0);
    std::vector<double> moved = season.pattern;
    for (std::size_t j = 0; j < size_; ++j) {
      if (precisions_[j] == 0) continue;
      moved[j] += gradient_[j] * variance_at(j);
      seen_ += 1, white_variance_ += variance_at(j);
    }
    estimates_ = harmonics_of(moved);
    const std::vector<std::complex<double>> slopes = harmonics_of(gradient_);
    variances_.resize(estimates_.size());
    double rate = 0;
    for (const Term& term : model.terms)
      rate += term.jumps() ? showing_rate(term, samples.typical_step(), white_) : 0;
    for (std::size_t k = 1; k < estimates_.size(); ++k) {
      const double rest =
          background_power(model, rate, double(k) / season.period, samples, white_) / usual_count;
      estimates_[k] += rest * slopes[k];
      variances_[k] = (white_variance_ + rest * seen_) / freedom_of(k);
    }
  }

  /// Under the likelier of two priors: that of the bands, and that of a few levels.
  [[nodiscard]] LearntSeason taken() const {
    LearntSeason result = in_bands();
    if (LearntSeason other = in_levels(result); other.log_occam > result.log_occam)
      result = std::move(other);
    result.log_bayes_factor = result.log_occam + misfit_of(std::vector<double>(size_));
    result.log_occam += misfit_of(result.drawn);
    result.is_cycle = estimates_.size() > 5 && log_bayes_factor_beyond(3) < 0;
    const std::vector<std::complex<double>> before = harmonics_of(season_.pattern);
    const std::vector<std::complex<double>> after = harmonics_of(result.season.pattern);
    for (std::size_t k = 1; k < after.size(); ++k)
      result.rise += std::norm(after[k] - before[k]) / (2 * variances_[k]);
    return result;
  }

 private:
  /// Here and below, `log_occam` is still that of the estimates, in place of a draw.
  [[nodiscard]] LearntSeason in_bands() const {
    LearntSeason result{.season = season_};
    std::vector<Band::Posterior> bands;
    for (const Band& band : bands_beyond(0))
      result.log_occam += bands.emplace_back(band.posterior()).log_evidence;
    std::vector<std::complex<double>> mean(estimates_.size());
    std::vector<std::complex<double>> drawn(estimates_.size());
    Random random(1);  // NOLINT(*-msc*): results must repeat
    double variance = 0;
    for (std::size_t k = 1; k < estimates_.size(); ++k) {
      const auto [evidence, shrinkage, squared] = bands[octave_of(k)];
      const double freedom = freedom_of(k);
      const double own = shrinkage * variances_[k] + std::max(squared - square(shrinkage), 0.0) *
                                                         std::norm(estimates_[k]) / freedom;
      mean[k] = shrinkage * estimates_[k];
      const std::complex<double> draw{standard_normal(random), standard_normal(random)};
      drawn[k] = mean[k] + std::sqrt(own) * (freedom > 1 ? draw : draw.real());
      result.freedom += freedom * shrinkage;
      variance += square(freedom / double(size_)) * own;
    }
    result.season.pattern = values_of(mean), result.drawn = values_of(drawn);
    result.season.sds = sds_for(result.season.pattern, variance, result.freedom);
    return result;
  }

  /// A pattern that rests between edges, as opening hours or a nightly job do. Its evidence is that
  /// of the likeliest edges alone.
  [[nodiscard]] LearntSeason in_levels(const LearntSeason& smooth) const {
    constexpr std::size_t fewest = 12;  // values; fewer are as well told one by one
    if (size_ < fewest) return {.log_occam = -infinity};
    const std::vector<double> values = values_of(estimates_);
    std::vector<double> weights(size_);
    for (std::size_t j = 0; j < size_; ++j)
      weights[j] = precisions_[j] > 0 ? 1 / variance_at(j) : 1e-9 / white_;
    const auto [low, high] = std::ranges::minmax(values);
    // A level is anywhere in the range, and an edge anywhere in the period.
    const auto cost = [&, range = high - low](double edges, double weight) {
      return std::log(double(size_) / edges) + 1 +
             0.5 * std::log1p(square(range) * weight / (2 * pi));
    };
    const double usual_edges = std::sqrt(double(size_));
    const std::vector<Level> levels =
        levels_of(values, weights, cost(usual_edges, usual_edges * seen_ / white_variance_));
    LearntSeason result{.season = season_, .freedom = double(levels.size())};
    Season& season = result.season;
    season.pattern.clear(), season.sds.clear();
    Random random(1);  // NOLINT(*-msc*): results must repeat
    for (const auto& [end, mean, weight] : levels) {
      // What is not white in the errors is mostly in the slowest harmonics.
      const double sd = std::sqrt(1 / weight + slow_variance(std::min(levels.size(), size_ / 2)));
      season.pattern.resize(end, mean), season.sds.resize(end, sd);
      result.drawn.resize(end, mean + standard_normal(random) / std::sqrt(weight));
      result.log_occam -= cost(double(levels.size()), weight);
    }
    result.log_occam -= misfit_of(season.pattern) + std::log(double(size_));
    // Levels that stand for a slope are further from the smooth pattern than its errors allow.
    const double offset =
        std::accumulate(season.pattern.begin(), season.pattern.end(), 0.0) / double(size_);
    double misfit = 0;
    for (std::size_t j = 0; j < size_; ++j)
      misfit += (square((season.pattern[j] -= offset) - smooth.season.pattern[j]) -
                 square(smooth.season.sds[j]) / 2) /
                double(size_);
    for (double& value : result.drawn) value -= offset;
    for (std::size_t j = 0; j < size_; ++j)
      season.sds[j] = std::max(std::sqrt(square(season.sds[j]) + std::max(misfit, 0.0)),
                               precisions_[j] > 0 ? 0 : smooth.season.sds[j]);
    return result;
  }

  /// By octave, without the strongest few harmonics.
  [[nodiscard]] std::vector<Band> bands_beyond(std::size_t few) const {
    std::vector<double> weakness;
    for (std::size_t k = 1; k < estimates_.size(); ++k)
      weakness.push_back(-std::norm(estimates_[k]) / variances_[k]);
    std::vector<Band> bands(octave_of(weakness.size()) + 1);
    const std::vector<Index> order = time_order(weakness);
    for (const Index rank : std::span(order).subspan(few)) {
      Band& band = bands[octave_of(rank + 1)];
      band.count += freedom_of(rank + 1), band.squares -= weakness[rank];
    }
    return bands;
  }

  static std::size_t octave_of(std::size_t k) { return std::size_t(std::bit_width(k)) - 1; }

  [[nodiscard]] double log_bayes_factor_beyond(std::size_t few) const {
    double sum = 0;
    for (const Band& band : bands_beyond(few))
      sum += band.posterior().log_evidence + band.squares / 2;
    return sum;
  }

  /// By how much a pattern's log-likelihood is below that of the estimates.
  [[nodiscard]] double misfit_of(const std::vector<double>& pattern) const {
    const std::vector<std::complex<double>> harmonics = harmonics_of(pattern);
    double sum = 0;
    for (std::size_t k = 1; k < harmonics.size(); ++k)
      sum += std::norm(estimates_[k] - harmonics[k]) / (2 * variances_[k]);
    return sum;
  }

  /// What the background adds to the variance of a value, through so many harmonics.
  [[nodiscard]] double slow_variance(std::size_t count) const {
    double sum = 0;
    for (std::size_t k = 1; k <= count; ++k) sum += freedom_of(k) * variances_[k] - white_variance_;
    return std::max(sum, 0.0) * 2 / square(double(size_));
  }

  /// The harmonic at half the sampling rate has no sine.
  [[nodiscard]] double freedom_of(std::size_t k) const { return 2 * k == size_ ? 1 : 2; }

  /// Of a phase's own estimate in white noise, as if it had at least one sample.
  [[nodiscard]] double variance_at(std::size_t j) const {
    return std::min(1 / precisions_[j], white_);
  }

  [[nodiscard]] std::vector<std::complex<double>> harmonics_of(
      const std::vector<double>& values) const {
    std::vector<std::complex<double>> all;
    Eigen::FFT<double>().fwd(all, values);
    all.resize(size_ / 2 + 1);
    return all;
  }

  [[nodiscard]] std::vector<double> values_of(std::vector<std::complex<double>> harmonics) const {
    while (harmonics.size() < size_) harmonics.push_back(conj(harmonics[size_ - harmonics.size()]));
    std::vector<double> values;
    Eigen::FFT<double>().inv(values, harmonics);
    return values;
  }

  /// Shares out the mean `variance`: a phase has more if it has few samples, as far as the pattern
  /// is too sharp for its neighbours to tell of it.
  [[nodiscard]] std::vector<double> sds_for(const std::vector<double>& pattern, double variance,
                                            double freedom) const {
    const double sharpness = freedom / double(size_);
    const double unseen = dot(pattern.data(), pattern.data(), Index(size_)) / double(size_);
    std::vector<double> sds;
    for (std::size_t j = 0; j < size_; ++j) {
      const bool is_alone =
          precisions_[(j + 1) % size_] + precisions_[(j + size_ - 1) % size_] == 0;
      const double excess = precisions_[j] > 0 ? variance_at(j) - white_variance_ / seen_ : unseen;
      sds.push_back(std::sqrt(std::max(variance + excess * (is_alone ? 1 : square(sharpness)),
                                       variance * (1 - sharpness))));
    }
    return sds;
  }

  const Season& season_;
  std::size_t size_;
  std::vector<double> gradient_, precisions_;
  double white_ = 0, seen_ = 0, white_variance_ = 0;
  std::vector<std::complex<double>> estimates_;  // without a prior
  std::vector<double> variances_;                // of their real parts
};

/// One Newton step of a period, about the middle of the trace. One of whole steps is only left for
/// a plain rise. Returns the rise, in nats.
inline double stretch(Season& season, const Samples& samples, const Eigen::VectorXd& scores,
                      double noise_sd) {
  constexpr double plain_rise = 8;
  const double middle = (samples[0].time + samples[samples.size() - 1].time) / 2;
  const double spacing = season.period / double(season.pattern.size());
  double gradient = 0;
  double information = 0;
  for (Index i = 0; i < samples.size(); ++i) {
    const auto at = [&](double shift) {
      return Phase(season, samples[i].time + shift).of(season.pattern);
    };
    const double effect =
        (at(spacing / 2) - at(-spacing / 2)) / spacing * (samples[i].time - middle);
    gradient += scores[i] * effect, information += square(effect / noise_sd);
  }
  const double rise = information > 0 ? square(gradient) / (2 * information) : 0;
  if (rise < (is_whole(season.period / samples.typical_step()) ? plain_rise : 1e-2)) return 0;
  const double factor = 1 / (1 + std::clamp(gradient / information, -0.1, 0.1));
  const double local = season.calendar.local(middle);
  season.period *= factor,
      season.origin = std::remainder(local + (season.origin - local) * factor, season.period);
  return rise;
}

/// The posterior of each of a model's patterns, from their present values, with its jumps and
/// outliers summed out. `raw` are observations from which no pattern has been taken.
template <Deferred = void>
std::vector<LearntSeason> learn_seasons(SumModel model, const Samples& raw,
                                        const std::function<void(double)>& progress = {}) {
  constexpr int most_sweeps = 5;    // a cap on the work
  constexpr double settled = 0.02;  // nats for each value: a fifth of its standard error
  constexpr double diverged = 100;  // times the range of the data; a margin
  const Frame frame(raw);
  std::vector<LearntSeason> learnt(model.seasons.size());
  for (int sweep = 0, moving = 1; sweep < most_sweeps && std::exchange(moving, 0) > 0; ++sweep) {
    for (std::size_t k = 0; k < learnt.size(); ++k) {
      Samples samples = less_seasons(model, raw);
      samples.report_at({});
      const Request request{.tolerance = coarse_tolerance, .progress = progress};
      const Eigen::VectorXd scores =
          solve_sum(model.bare(), samples, request, false, {.scores = true}).scores;
      learnt[k] = PatternStep(model, model.seasons[k].season, samples, scores).taken();
      if (learnt[k].fits_period = model.seasons[k].fits_period; learnt[k].fits_period)
        learnt[k].rise +=
            stretch(learnt[k].season, samples, scores,
                    std::hypot(model.noise_level.sd() * frame.level, frame.reading_sd));
      if (!std::isfinite(learnt[k].rise + learnt[k].log_occam) ||
          std::ranges::max(learnt[k].season.pattern) > diverged * (frame.range + frame.reading_sd))
        refuse_range();
      model.seasons[k].season = learnt[k].season;
      moving += int(learnt[k].rise > settled * (1 + learnt[k].freedom));
    }
  }
  // Where there is no noise, a draw's own error would pass for some.
  Samples left = raw;
  left.take_out([&](double time) { return model.seasons_at(time).first; });
  const double roughness = roughness_of(left.column(&Sample::value));
  for (LearntSeason& one : learnt) {
    if (roughness < plainly_less * median(one.season.sds)) one.drawn = one.season.pattern;
  }
  return learnt;
}

}  // namespace saltus::detail
