#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <span>
#include <vector>

#include <saltus/detail/fit/maximise.hpp>
#include <saltus/detail/mixture/filter.hpp>
#include <saltus/detail/mixture/start_prior.hpp>

namespace saltus::detail {

/// Sums that differ in their parameters alone.
struct SumFamily {
  std::function<SumModel(const Point&)> model_at;
  Point lower, upper;
  /// A coordinate that is the logarithm of an sd, and gets a prior density in proportion to that
  /// sd; −1 for none. An sd that the data leave open then stays about one error above 0, and does
  /// not take the error bars down with it.
  Index kept_from_zero = -1;

  /// For one pass of forward differences: the model at the centre, and one with each of up to seven
  /// coordinates moved, from `first` on; and those moves.
  [[nodiscard]] std::pair<std::vector<SumModel>, Point> neighbours(const Point& centre,
                                                                   Index first) const {
    constexpr double step = 2e-4;  // the root of the rounding error of a pass with wide priors
    std::vector<SumModel> models{model_at(centre)};
    Point steps;
    for (Index k = first; k < std::min<Index>(std::ssize(centre), first + Lanes::size - 1); ++k) {
      Point point = centre;
      point[k] += steps.emplace_back(centre[k] + step > upper[k] ? -step : step);
      models.push_back(model_at(point));
    }
    return {std::move(models), std::move(steps)};
  }
};

/// From a log-likelihood, and each coordinate's scores on the runs of samples.
inline GradientAndInformation derivatives_from(double value, const std::vector<Point>& scores) {
  const Index size = std::ssize(scores);
  GradientAndInformation derivatives{value, Point(size), SymmetricEigen::Matrix(size, Point(size))};
  for (Index i = 0; i < size; ++i) {
    for (const double score : scores[i]) derivatives.gradient[i] += score;
    for (Index j = 0; j <= i; ++j)
      derivatives.information[i][j] = derivatives.information[j][i] =
          dot(scores[i].data(), scores[j].data(), std::ssize(scores[i]));
    if (!std::isfinite(derivatives.information[i][i])) derivatives.value = -infinity;
  }
  if (std::isnan(derivatives.value)) derivatives.value = -infinity;
  return derivatives;
}

/// The likelihood of sums, eight at a time.
///
/// A free start has a proper prior on the data's scale, so that models with different parts can be
/// compared, whatever the units.
template <Deferred>
class BasicSumLikelihood {
 public:
  /// The prior's width is `breadth` times the data's spread.
  BasicSumLikelihood(const Samples& samples, const Effort& effort, double breadth = 1)
      : samples_(samples), frame_(samples), effort_(effort), breadth_(breadth) {}

  [[nodiscard]] const Samples& samples() const { return samples_; }
  [[nodiscard]] const Frame& frame() const { return frame_; }

  /// Hears of the work as it is done, in numbers that the hypotheses hold; it may throw to stop it.
  std::function<void(Index)> on_work{};

  /// Of up to eight models of one family; −∞ where it cannot be computed. The first decides what is
  /// merged.
  [[nodiscard]] Point values(const std::vector<SumModel>& models) const;

  /// Of one model.
  [[nodiscard]] double value(const SumModel& model) const;

  /// By forward differences, which are smooth because the lanes merge alike.
  [[nodiscard]] GradientAndInformation derivatives(const SumFamily& family,
                                                   const Point& centre) const;

  /// Each sample's one-step prediction error, over its sd; 0 where there is no value.
  [[nodiscard]] std::vector<double> standardised_errors(const SumModel& model) const;

  /// About what a pass would report for each sample.
  [[nodiscard]] double work_per_sample(const SumModel& model) const;

  /// What turns a log-likelihood here into one under a flat start of density 1, nearly.
  [[nodiscard]] double flattening(const SumModel& model) const;

 private:
  /// Scores are uncorrelated, so on a long trace runs of them can be added before they are squared.
  static constexpr Index most_score_rows = 20000;

  static constexpr Index report_interval = 8192;  // samples: a few hundredths of a second

  [[nodiscard]] Index samples_per_score() const { return 1 + samples_.size() / most_score_rows; }

  /// One pass, with the centre in the first lane and a coordinate from `first` on moved in each of
  /// the others. Fills in those coordinates' scores, and returns the log-likelihood at the centre.
  double find_scores(const SumFamily& family, const Point& centre, Index first,
                     std::vector<Point>& scores) const {
    auto [models, steps] = family.neighbours(centre, first);
    const int count = int(steps.size());
    const Index run = samples_per_score();
    Lanes sum = 0.0;
    Index row = 0;
    Index left = run;
    double at_centre = 0;
    pass<Lanes>(models, [&](Index i, const Lanes& log_density, const Mixture<Lanes>&) {
      sum += log_density;
      if (--left > 0 && i + 1 < samples_.size()) return;
      at_centre += lane(sum);
      for (int k = 0; k < count; ++k) scores[first + k][row] = lane(sum, k + 1) - lane(sum);
      sum = 0.0, left = run, ++row;
    });
    for (int k = 0; k < count; ++k) {
      for (double& score : scores[first + k]) score /= steps[k];
    }
    return at_centre;
  }

  template <Lanewise T>
  static Index work_per_child(const System<T>& system) {
    // From a profile: what a hypothesis costs beside its moments, for each scale of the noise.
    constexpr int plain_update = 8;
    constexpr int instrument_update = 20;
    return triangle(system.size() + 1) +
           (system.model().instrument ? instrument_update : plain_update) *
               std::ssize(system.noise());
  }

  template <Lanewise T, std::invocable<Index, const T&, const Mixture<T>&> Visit>
  void pass(std::vector<SumModel> models, const Visit& visit) const {
    models.resize(lane_count<T>, SumModel(models[0]));
    System<T> system(models, frame_, effort_);
    MixtureFilter<T> filter(system);
    std::array<Mixture<T>, 2> layers{
        filter.start(comparable_prior(system.layout(), breadth_).moments(system))};
    const double log_unit = std::log(system.layout().unit());
    const Index each = work_per_child(system);
    Index hypotheses = 0;
    for (Index i = 0; i < samples_.size(); ++i) {
      Mixture<T>& next = layers[1 - i % 2];
      filter.advance(layers[i % 2], samples_[i], next);
      visit(i, log_of(next.density) + next.log_scale - (next.sample.observed() ? log_unit : 0),
            next);
      hypotheses += next.children.size();
      if (on_work && ((i + 1) % report_interval == 0 || i + 1 == samples_.size()))
        on_work(each * std::exchange(hypotheses, 0));
    }
  }

  const Samples& samples_;
  Frame frame_;
  Effort effort_;
  double breadth_;
};

template <Deferred D>
Point BasicSumLikelihood<D>::values(const std::vector<SumModel>& models) const {
  Lanes sum = 0.0;
  pass<Lanes>(models,
              [&](Index, const Lanes& log_density, const Mixture<Lanes>&) { sum += log_density; });
  Point values(models.size());
  for (int k = 0; k < std::ssize(models); ++k)
    values[k] = std::isfinite(lane(sum, k)) ? lane(sum, k) : -infinity;
  return values;
}

template <Deferred D>
double BasicSumLikelihood<D>::value(const SumModel& model) const try {
  double sum = 0;
  pass<double>({model},
               [&](Index, double log_density, const Mixture<double>&) { sum += log_density; });
  return std::isnan(sum) ? -infinity : sum;
} catch (const std::range_error&) {
  return -infinity;
}

template <Deferred D>
GradientAndInformation BasicSumLikelihood<D>::derivatives(const SumFamily& family,
                                                          const Point& centre) const {
  const Index size = std::ssize(centre);
  std::vector<Point> scores(size, Point(samples_.size() / samples_per_score() + 1));
  double value = 0;
  for (Index first = 0; first == 0 || first < size; first += Lanes::size - 1)
    value = find_scores(family, centre, first, scores);
  return derivatives_from(value, scores);
}

template <Deferred D>
std::vector<double> BasicSumLikelihood<D>::standardised_errors(const SumModel& model) const {
  std::vector<double> errors(samples_.size());
  const double noise = square(model.noise_level.sd() / Layout(model, frame_).unit());
  pass<double>({model}, [&](Index i, double, const Mixture<double>& mixture) {
    if (samples_[i].observed())
      errors[i] =
          MixtureFilter<double>::standardised_error(mixture, noise, samples_.has_instrument());
  });
  return errors;
}

template <Deferred D>
double BasicSumLikelihood<D>::work_per_sample(const SumModel& model) const {
  System<double> system({&model, 1}, frame_, effort_);
  const Index branches = std::ssize(system.move(frame_.step)->branches);
  return double(work_per_child(system) * (branches > 1 ? effort_.hypotheses + branches - 1 : 1));
}

template <Deferred D>
double BasicSumLikelihood<D>::flattening(const SumModel& model) const {
  const Layout layout(model, frame_);
  return comparable_prior(layout, breadth_).flattening(layout);
}

#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE Point BasicSumLikelihood<void>::values(const std::vector<SumModel>&) const;
SALTUS_INSTANCE double BasicSumLikelihood<void>::value(const SumModel&) const;
SALTUS_INSTANCE GradientAndInformation BasicSumLikelihood<void>::derivatives(const SumFamily&,
                                                                             const Point&) const;
SALTUS_INSTANCE std::vector<double> BasicSumLikelihood<void>::standardised_errors(
    const SumModel&) const;
SALTUS_INSTANCE double BasicSumLikelihood<void>::work_per_sample(const SumModel&) const;
SALTUS_INSTANCE double BasicSumLikelihood<void>::flattening(const SumModel&) const;
#endif

using SumLikelihood = BasicSumLikelihood<void>;

/// Moves coordinate k to the best of its present value and seven others, `spacing` apart.
inline void scan(const SumLikelihood& likelihood, const SumFamily& family, Point& point,
                 std::size_t k, double spacing) {
  std::vector<Point> trials;
  for (const int offset : {0, -4, -3, -2, -1, 1, 2, 3})
    trials.emplace_back(point)[k] =
        std::clamp(point[k] + offset * spacing, family.lower[k], family.upper[k]);
  std::vector<SumModel> models(trials.size());
  std::ranges::transform(trials, models.begin(), family.model_at);
  const Point values = likelihood.values(models);
  point = trials[std::ranges::max_element(values) - values.begin()];
}

inline Maximum maximise(const std::function<GradientAndInformation(const Point&)>& derivatives_of,
                        const SumFamily& family, const Point& start, const SearchLimits& limits) {
  const Index kept = family.kept_from_zero;
  const auto prior = [&](const Point& point) { return kept < 0 ? 0 : point[kept] - start[kept]; };
  const auto derivatives_at = [&](const Point& point) {
    GradientAndInformation derivatives = derivatives_of(point);
    derivatives.value += prior(point);
    if (kept >= 0) derivatives.gradient[kept] += 1;
    return derivatives;
  };
  Maximum top = maximise(Surface{derivatives_at, family.lower, family.upper}, start, limits);
  top.value -= prior(top.point);
  return top;
}

inline Maximum maximise(const SumLikelihood& likelihood, const SumFamily& family,
                        const Point& start, const SearchLimits& limits) {
  return maximise([&](const Point& point) { return likelihood.derivatives(family, point); }, family,
                  start, limits);
}

}  // namespace saltus::detail
