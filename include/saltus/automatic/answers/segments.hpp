#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/automatic/answers/intervention.hpp>
#include <saltus/automatic/detail/recurring.hpp>
#include <saltus/detail/sum/paths.hpp>
#include <saltus/detail/trace/lines.hpp>

namespace saltus::detail {

/// The stretches between some times. A level and a slope are functions of the whole signal, so
/// their sds are those of seeded draws from its posterior.
template <Deferred = void>
class Segmentation {
 public:
  /// `written` are the values as they were given, and `estimate` is the signal's at each, if known.
  Segmentation(const Trace& trace, const Column& written, const Model& model,
               const Column& estimate)
      : written_(written),
        model_(model),
        sum_(sum_model(model)),
        samples_(samples_for(model, trace.data)),
        trend_(sum_.on_own_scale()),
        estimate_(estimate),
        is_in_outage_(written.size()) {
    for (int column = 0; const PartModel& part : model.parts) {
      column += int(has_column(part));
      for (Term& term : trend_.terms) {
        if (recurs(part) && term.part == column)
          term.part = Term::unreported, has_recurring_terms_ = true;
      }
    }
    for_each_outage_row(trace, {},
                        [&](Index row, const Outage&, bool) { is_in_outage_[row] = true; });
    if (!estimate.empty()) return;
    const MmseOptions options{.parts = false};
    Posterior<> posterior = sum_posterior<double>(sum_, samples_, options);
    fill_outages(trace, model, options, posterior);
    estimate_ = std::move(posterior.mean);
  }

  /// Each of the `cuts` begins one, and so does an intervention.
  std::vector<Segment> between(std::vector<double> cuts) && {
    std::ranges::copy(intervention_times(model_), std::back_inserter(cuts));
    std::ranges::sort(cuts);
    for (Index i = 0, passed = -1; i < samples_.size(); ++i) {
      if (std::isnan(written_[samples_.row(i)])) continue;
      const Index now = std::ranges::upper_bound(cuts, samples_.time(i)) - cuts.begin();
      if (std::exchange(passed, now) != now) members_.emplace_back();
      members_.back().push_back(i);
    }
    const TrendLevel trend = trend_levels();
    const bool keeps_sign = sum_.has_response() || !trend.changes_sign();
    const Eigen::ArrayXd level_sds =
        spreads(has_recurring_terms_ ? sum_.on_own_scale() : trend_, !has_recurring_terms_);
    if (has_recurring_terms_) spreads(trend_, true);
    std::vector<Segment> segments;
    for (std::size_t k = 0; k < members_.size(); ++k) {
      Segment& segment =
          segments.emplace_back(described(members_[k], trend.mean, slope_sds_[Index(k)]));
      segment.level_sd = level_sds[Index(k)];
      if (!keeps_sign || (!sum_.has_response() &&
                          std::abs(segment.level) <= TrendLevel::clear_sds * segment.level_sd))
        segment.slope_percent = segment.slope_percent_sd = not_a_number;
    }
    return segments;
  }

 private:
  using Members = std::vector<Index>;  // samples

  /// A regressor's mean belongs to the level, and not to the trend's shape.
  [[nodiscard]] TrendLevel trend_levels() const {
    TrendLevel trend = levels_of(trend_, samples_);
    if (!has_recurring_terms_) return trend;
    const TrendLevel whole = levels_of(sum_.on_own_scale(), samples_);
    const auto as_array = [](const Column& column) {
      return Eigen::Map<const Eigen::ArrayXd>(&*column.begin(), column.size());
    };
    return {Eigen::VectorXd(as_array(trend.mean) +
                            (as_array(whole.mean) - as_array(trend.mean)).mean()),
            whole.sd};
  }

  /// Through those that the model saw, from a signal by row.
  [[nodiscard]] Line line_through(const Members& members, const double* signal) const {
    Line line;
    for (const Index i : members) {
      if (samples_[i].observed()) line.add({1, samples_.time(i), signal[samples_.row(i)]});
    }
    return line;
  }

  [[nodiscard]] double level_of(const Members& members, const double* signal) const {
    double sum = 0;
    for (const Index i : members) {
      const Index row = samples_.row(i);
      const double whole = signal[row] + sum_.seasons_at(samples_.time(i)).first;
      if (!is_in_outage_[row]) sum += sum_.reported(whole);
    }
    return sum / double(members.size());
  }

  /// The sds of the levels in a model's draws; with `has_slopes`, it keeps those of the slopes.
  Eigen::ArrayXd spreads(const SumModel& model, bool has_slopes) {
    const Index size = samples_.size();
    const Index count = std::clamp(usual_budget.drawn_samples / size, usual_budget.fewest_paths,
                                   usual_budget.most_paths);
    Eigen::ArrayXXd levels(members_.size(), count);
    Eigen::ArrayXXd slopes(members_.size(), count);
    Random random(1);  // NOLINT(*-msc*): results must repeat
    SumPaths<> drawer(model, samples_, random);
    for (Index done = 0; done < count;) {
      const Eigen::MatrixXd paths =
          drawer.draw(std::clamp<Index>(SumPaths<>::most_choices / size, 1, count - done));
      for (Index column = 0; column < paths.cols(); ++column, ++done) {
        for (Index k = 0; const Members& members : members_) {
          levels(k, done) = level_of(members, &paths(0, column));
          slopes(k++, done) = line_through(members, &paths(0, column)).slope();
        }
      }
    }
    const auto sds = [](const Eigen::ArrayXXd& draws) -> Eigen::ArrayXd {
      return ((draws.colwise() - draws.rowwise().mean()).square().rowwise().sum() /
              double(draws.cols() - 1))
          .sqrt();
    };
    if (has_slopes) slope_sds_ = sds(slopes);
    return sds(levels);
  }

  /// The variance of a value about the estimate, and on the model's own scale.
  [[nodiscard]] std::pair<double, double> noise_variances(Index i) const {
    const Sample sample = samples_[i];
    const double estimate = estimate_[samples_.row(i)];
    const double own = square(noise_sd_at(model_, sample));
    if (!are_counts(model_.noise))
      return {(multiplies(model_) ? square(estimate) : 1) * (own + square(sample.datum.reading_sd)),
              own + square(sample.datum.reading_sd)};
    const double size = model_.noise.exposure.empty() ? 1 : model_.noise.exposure[samples_.row(i)];
    const double counting = 1 / (size * gain_at(estimate));
    return {square(gain_at(estimate)) * (own + counting), own + counting};
  }

  /// How fast the estimate changes with the signal.
  [[nodiscard]] double gain_at(double estimate) const {
    if (sum_.instrument) return sum_.instrument->gain_at(estimate);
    return sum_.multiplies ? estimate : 1;
  }

  [[nodiscard]] Segment described(const Members& members, const Column& trend,
                                  double slope_sd) const {
    const auto count = double(members.size());
    const Line line = line_through(members, &*trend.begin());
    Segment segment{samples_.time(members[0]), samples_.time(members.back()), std::ssize(members)};
    double gain = 0;
    double own_variance = 0;
    Line logarithm;
    for (const Index i : members) {
      const Index row = samples_.row(i);
      segment.level += estimate_[row] / count;
      if (!samples_[i].observed()) continue;
      const auto [variance, own] = noise_variances(i);
      segment.noise += variance / line.weight, own_variance += own / line.weight;
      gain += gain_at(estimate_[row]) / line.weight;
      logarithm.add({1, samples_.time(i), std::log(std::abs(sum_.reported(trend[row])))});
    }
    segment.noise = std::sqrt(segment.noise);
    // A model that rests between jumps has no doubt of a slope of 0, but the stretch itself has.
    if (!has_slope(model_) && !wanders(model_) && line.time_squares > 0)
      slope_sd = std::max(slope_sd, std::sqrt(own_variance / line.time_squares));
    const auto [name, unit] = TimeWords(model_.time_unit).unit_within(samples_.span());
    const double per =
        line.time_squares > 0 || is_in_outage_[samples_.row(members[0])] ? unit : not_a_number;
    segment.slope = gain * line.slope() * per, segment.slope_sd = gain * slope_sd * per,
    segment.per = name;
    segment.slope_percent = 100 * std::expm1(logarithm.slope() * per);
    segment.slope_percent_sd =
        (100 + segment.slope_percent) * segment.slope_sd / std::abs(segment.level);
    return segment;
  }

  const Column& written_;
  const Model& model_;
  SumModel sum_;
  Samples samples_;
  SumModel trend_;
  Column estimate_;
  std::vector<bool> is_in_outage_;
  bool has_recurring_terms_ = false;
  std::vector<Members> members_;
  Eigen::ArrayXd slope_sds_;
};

/// Those between a result's events. Its estimate serves if it is at the data's own times.
template <std::derived_from<Event> E>
void add_segments(const Trace& trace, const Column& written, const DenoiseOptions& options,
                  const std::vector<E>& events, Denoised& result) {
  std::vector<double> cuts;
  cuts.reserve(events.size());
  for (const Event& event : events) cuts.push_back(event.time);
  result.segments = Segmentation<>(trace, written, result.model,
                                   options.posterior.at.empty() ? Column(result.mean) : Column())
                        .between(std::move(cuts));
}

}  // namespace saltus::detail
