#pragma once

#include <algorithm>
#include <cmath>
#include <iterator>
#include <tuple>
#include <utility>
#include <vector>

#include <saltus/detail/live/bounded_mixture.hpp>
#include <saltus/detail/live/departure.hpp>
#include <saltus/detail/live/live_sample.hpp>
#include <saltus/estimators/filtered.hpp>

// It holds its engine, whose layout follows the instruction set.
namespace saltus::inline SALTUS_INSTRUCTION_SET {

/// A filter for a real-time loop: `push` and `reset` allocate nothing, and their work is bounded.
/// Its posterior is a mixture of sixteen Gaussians, and so approximate unless all is Gaussian.
class BoundedFilter {
 public:
  /// `step` is the usual time between samples, at which a law that never rests is tabulated. The
  /// signal may have neither regressors nor interventions.
  template <detail::Summand S, detail::AnyNoisePolicy N>
  BoundedFilter(const S& signal, const N& noise, double step = 1)
      : step_(detail::require_positive("step", step)),
        mixture_(mixture_of(detail::sum_model(signal, noise), step)) {}

  /// As `Filter::push` with no lag, and with no quantiles in the result.
  Filtered push(double time, double value, double level = 1) {
    detail::require_next_sample(latest_, time, value, level);
    const detail::SumModel& model = mixture_.model();
    const detail::Sample sample = detail::read_sample(model, time, value, level);
    latest_ = time;
    mixture_.predict(sample), mixture_.correct(sample);
    Filtered result{time,
                    value,
                    detail::not_a_number,
                    detail::infinity,
                    {},
                    can_rest_ ? mixture_.jump() : detail::not_a_number,
                    {is_gaussian_, true, is_gaussian_ ? 0 : detail::not_a_number}};
    if (!mixture_.has_begun()) return result;
    auto [mean, variance] = mixture_.signal();
    departure_(sample, mean);
    const auto [season, season_variance] = model.seasons_at(time);
    mean += season, variance += season_variance;
    if (model.has_response())
      std::tie(mean, variance) = detail::response_moments(
          [&](double signal) { return model.response(signal); }, mean, variance);
    result.mean = mean, result.sd = std::sqrt(variance);
    return result;
  }

  /// The same, one `step` after the previous sample.
  Filtered push(double value) { return push(std::isinf(latest_) ? 0 : latest_ + step_, value); }

  /// As for `Filter`.
  [[nodiscard]] bool has_left_model() const { return departure_.is_plain(); }

  /// Forgets every sample.
  void reset() { mixture_.reset(), departure_.reset(), latest_ = -detail::infinity; }

 private:
  static detail::BoundedMixture mixture_of(detail::SumModel model, double step) {
    using namespace detail;  // NOLINT(*-using-namespace)
    if (!model.noise_level.per_sample().empty())
      refuse("a filter takes each sample's noise level in push");
    if (std::ranges::any_of(model.terms, needs_more_than_values))
      refuse("a bounded filter takes no regressors and no interventions");
    const auto jumping = int(std::ranges::count_if(model.terms, &Term::jumps));
    constexpr int most = BoundedMixture::most_classes - 1;
    if (jumping > most) refuse("a bounded filter takes up to ", most, " parts that jump");
    std::vector<JumpClass> classes;
    for (int k = 0; jumping > 0 && k < std::ssize(model.terms); ++k)
      std::ranges::copy(take_classes(model, k, step, most / jumping), std::back_inserter(classes));
    // Many jumps at once can go any distance. This class stands for them.
    constexpr double share_of_leaps = 1e-6;
    if (!classes.empty())
      classes.push_back(
          {classes[0].term, share_of_leaps * classes[0].rate, 0, classes[0].variance, true});
    Frame frame;
    frame.step = step, frame.span = nominal_span * step;
    frame.reading_sd = double(model.instrument && model.has_response());
    return {std::move(model), std::move(classes), frame};
  }

  double step_;
  detail::BoundedMixture mixture_;
  detail::Departure departure_{mixture_.model()};
  bool can_rest_ = mixture_.model().can_rest(), is_gaussian_ = mixture_.model().is_gaussian();
  double latest_ = -detail::infinity;
};

}  // namespace saltus::inline SALTUS_INSTRUCTION_SET
