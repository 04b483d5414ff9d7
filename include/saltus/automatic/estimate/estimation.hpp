#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <saltus/automatic/estimate/averaging.hpp>
#include <saltus/automatic/estimate/widening.hpp>
#include <saltus/automatic/estimate/zero_counts.hpp>
#include <saltus/automatic/read/trace.hpp>
#include <saltus/automatic/search/budget.hpp>
#include <saltus/detail/fit/parameter_space.hpp>

namespace saltus::detail {

/// The posterior of a trace under the model that was chosen, and under those that come close.
template <std::same_as<Model> M>
class Estimation {
 public:
  /// The `result` holds the model, and gets the posterior. The `chances` are what other channels
  /// say of the jumps.
  Estimation(const Trace& trace, const Chosen& chosen, const DenoiseOptions& options,
             std::span<const JumpChance> shared, Denoised& result)
      : close{{chosen.fit.model, 1}},
        chances(shared),
        is_noiseless(chosen.is_noiseless),
        trace_(trace),
        options_(options),
        wanted_(options.posterior),
        result_(result) {
    for (const WeightedModel& rival : chosen.rivals)
      close.push_back(rival), close[0].weight -= rival.weight;
    wanted_.progress = [this](double done) { report("estimating", done); };
    wanted_.work_limit =
        std::min(wanted_.work_limit, wants_exact_ ? usual_budget.asked_posterior : 1.0);
  }

  std::vector<WeightedModel> close;  ///< The chosen model first.
  std::span<const JumpChance> chances;
  bool is_noiseless;

  void report(const char* stage, double done) const {
    if (options_.progress) options_.progress(stage, done);
  }

  [[nodiscard]] double tolerance() const { return wanted_.tolerance; }

  /// A short trace seldom settles its model, so it is averaged over the close ones. A very short
  /// one settles no parameter either, and a fit that ran to no noise would have no band. Those are
  /// averaged over plausible values. Both fade with the length, so that no sample makes a band
  /// leap.
  void estimate() {
    report("estimating", 0);
    const Index count = trace_.count();
    const Index rows = std::max(data_.values().size(), wanted_.at.size());
    const double drawn = share_of_draws(count);
    // The engine gives a short trace far more hypotheses than a model that was chosen on it merits.
    if ((count <= usual_budget.short_trace && !wants_exact_) || drawn > 0)
      wanted_.tolerance = coarse_tolerance;
    const Index rivals = std::ssize(close) - 1;
    const double rivalry = drawn > 0 || (given_.choose_parts &&
                                         rows * std::ssize(close) <= usual_budget.most_marginals)
                               ? fading(count, usual_budget.longest_averaged)
                               : 0;
    if (drawn > 0) {
      const double weight = drawn * close[0].weight;
      close[0].weight -= weight;
      for (const WeightedModel& draw : Choice<M>::plausible(
               given_, model_, data_,
               std::clamp<Index>(usual_budget.most_marginals / rows, 4, usual_budget.draws)))
        close.push_back({draw.model, weight * draw.weight});
    }
    std::vector<WeightedModel> models = close;
    for (WeightedModel& rival : std::span(models).subspan(1, rivals))
      models[0].weight += (1 - rivalry) * rival.weight, rival.weight *= rivalry;
    if (drawn > 0) {
      average(models, concatenate(std::ssize(models) - rivals - 1, " draws of the fitted values",
                                  rivals > 0 ? ", and the close models" : ""));
    } else if (rivals > 0 && rivalry > 0) {
      average(models, concatenate(close.size(), " close models"));
    } else {
      estimate_by_best_engine(count);
    }
    allow_for_fitted_time_scales(trace_, wanted_.at, given_.choose_parts ? 1 - drawn : 0, result_);
    // The Gaussians that stand for a one-way jump leave a trace of the other sign.
    if (const double sign = direction_of(model_.law); sign != 0)
      result_.activity = sign * (sign * known_[0].steps.total).cwiseMax(0);
    if (are_counts(model_.noise))
      bound_rates_among_zeros(
          {data_.times(), data_.values(), model_.noise.exposure, {}, wanted_.at}, *model_.noise.sd,
          result_);
  }

  /// With the times asked for. A noise's profile costs more than a posterior, so they are kept.
  const Samples& samples() { return samples_ ? *samples_ : samples_.emplace(read(wanted_.at)); }

  /// The observations alone, which take their place once the estimate is made.
  const Samples& observed() {
    if (samples_ && samples_->is_all_observed()) return *samples_;
    return samples_.emplace(
        (samples_ && wanted_.at.empty() ? *samples_ : read({})).observed_only());
  }

  /// Of a term of close model k, in what the seasons leave and on the model's own scale. The
  /// estimate has found it already, if its rows are the observations in order.
  JumpPosterior jumps_under(std::size_t k, int term) {
    const Model model = bare(close[k].model);
    const Samples& observed = this->observed();
    const Index rows = result_.mean.size();
    const bool is_in_order =
        std::ranges::adjacent_find(data_.times(), std::greater_equal{}) == data_.times().end();
    const bool is_plain = !multiplies(model_) && std::ranges::none_of(model_.parts, is_season) &&
                          only_main_jumps(model);
    if (is_plain && k < known_.size() && wanted_.at.empty() && wanted_.jumps &&
        observed.size() == rows && is_in_order && model.poles.size() == 1 &&
        std::ranges::none_of(model.parts, shapes_main)) {
      JumpPosterior known = std::move(known_[k]);
      WindowPosterior& steps = known.steps;
      if (steps.jump.size() == 0)
        steps.jump = result_.jump, known.mean = result_.mean, known.sd = result_.sd;
      if (steps.total.size() == 0 && model.is_first_derivative() && !model.law.has_diffusion) {
        steps.total = Eigen::VectorXd::Zero(rows);
        for (Index i = 1; i < rows; ++i) steps.total[i] = known.mean[i] - known.mean[i - 1];
      }
      if (steps.total.size() == rows) return known;
    }
    return jump_posterior(model, term, observed,
                          {.tolerance = k == 0 ? wanted_.tolerance : coarse_tolerance,
                           .progress = [this](double done) { report("listing events", done); }});
  }

  /// With the shared jumps in its rate too.
  [[nodiscard]] M with_all_jumps(M model) const {
    if (chances.empty()) return model;
    const auto [first, last] = data_.times().empty()
                                   ? std::ranges::minmax({0.0, double(data_.values().size())})
                                   : std::ranges::minmax(data_.times());
    for (const JumpChance& one : chances) *model.law.rate += one.chance / (last - first);
    return model;
  }

 private:
  /// The weight of the average over plausible values.
  [[nodiscard]] double share_of_draws(Index count) const {
    if (count < usual_budget.least_for_draws || is_noiseless) return 0;
    const bool has_no_noise = !given_.noise.sd && !model_.noise.has_instrument() &&
                              !has_noise_part(model_) &&
                              contains(result_.fit.at_boundary, reported_name(&NoiseModel::sd));
    if (has_no_noise) return fading(count, usual_budget.longest_without_noise);
    return given_.choose_parts ? fading(count, usual_budget.longest_drawn) : 0;
  }

  /// The lattice must resolve the posterior of the longest rest, so its time and memory grow as
  /// jumps get rarer: at a chance of 0.02 a step, it takes four times those of the mixture engine.
  [[nodiscard]] bool is_too_long_for_lattice() const {
    constexpr double rare = 0.03;  // a margin above that chance
    if (wants_exact_ || data_.values().size() <= usual_budget.longest_on_lattice ||
        model_.law.kind != LawKind::poisson || !model_.is_first_derivative())
      return false;
    return *model_.law.rate * Timeline(data_.times(), data_.values(), {}).typical_step() < rare;
  }

  void average(const std::vector<WeightedModel>& models, const std::string& what) {
    AveragedPosterior averaged(models, samples(), wanted_);
    static_cast<Posterior<>&>(result_) = std::move(averaged.posterior);
    known_ = std::move(averaged.jumps), result_.averaged = models;
    result_.notes.push_back("the estimate, its sd and its band are approximate averages over " +
                            what);
  }

  void estimate_by_best_engine(Index count) {
    Posterior<>& posterior = result_;
    Eigen::VectorXd mean_jumps;
    // Steps of one size need a far finer lattice than others, and on a short trace any lattice
    // costs more to set up than all the rest.
    const bool spares_lattice =
        !chances.empty() || (!wants_exact_ && model_.law.rate &&
                             (is_asymmetric(model_.law) || count <= usual_budget.short_trace));
    bool by_mixture = is_sum(model_) || spares_lattice || is_too_long_for_lattice();
    try {
      if (!by_mixture) posterior = SingleProcess<M>::mmse(model_, data_, wanted_);
    } catch (const WorkLimitExceeded&) {
      by_mixture = true;
    }
    if (by_mixture)
      posterior = sum_posterior<double>(sum_model(model_), samples(), wanted_, &mean_jumps);
    if (by_mixture && !is_sum(model_) && !spares_lattice)
      result_.notes.emplace_back(WorkLimitExceeded().what());
    known_.push_back({{{}, std::move(mean_jumps), {}}, {}, {}});
    remark_on(result_.accuracy, result_.notes, result_.warnings);
  }

  /// The data as any of the close models reads them.
  [[nodiscard]] Samples read(const Column& at) const {
    const auto varying = std::ranges::find_if(
        close, [](const WeightedModel& one) { return varies(one.model.noise); });
    Samples samples = samples_for(sum_model(varying == close.end() ? model_ : varying->model),
                                  data_.times(), data_.values(), at);
    samples.set_chances(chances);
    return samples;
  }

  const Trace& trace_;
  const M& given_ = trace_.model;
  const Observations<>& data_ = trace_.data;
  const DenoiseOptions& options_;
  MmseOptions wanted_;
  /// A user who names the law, or asks for more digits, has asked for the exact engine.
  bool wants_exact_ = (!given_.choose_parts && !options_.one_model) || options_.thorough ||
                      wanted_.tolerance < MmseOptions{}.tolerance;
  Denoised& result_;
  const M& model_ = result_.model;
  std::optional<Samples> samples_;
  std::vector<JumpPosterior> known_;  // what the estimate found under each close model
};

}  // namespace saltus::detail
