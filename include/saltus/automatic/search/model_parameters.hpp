#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <saltus/automatic/detail/policies.hpp>
#include <saltus/automatic/search/priors.hpp>
#include <saltus/detail/fit/sum_parameters.hpp>
#include <saltus/detail/trace/scales.hpp>

namespace saltus::detail {

/// Beside a part that wanders, jumps in more than one step of twenty would only be more wander;
/// unless they go one way or have a typical size, and so cannot pass for it.
inline double most_rate(const Model& model, bool of_main, bool is_chosen,
                        const TraceScales& scales) {
  constexpr double most_per_step = 20;  // their sum is then nearly Gaussian: excess kurtosis 0.15
  if (of_main && is_asymmetric(model.law)) return 1 / scales.step;
  const bool wanders = std::ranges::any_of(model.parts, [](const PartModel& part) {
    return descriptor_of(part).drive == Drive::diffusion;
  });
  const bool is_rare =
      wanders || (is_chosen && (!model.parts.empty() || !model.is_first_derivative()));
  return is_rare ? scales.most_rate() : most_per_step / scales.step;
}

/// A transient that is briefer, in steps, would be a first outlier or an early step. One that
/// decays fewer times in the trace would be any curve. Both are choices.
inline constexpr double briefest_transient = 3, fewest_transient_decays = 2;

/// The parameters of a complete model that the user did not give, as coordinates of a search that
/// starts at their present values. Each one's range and prior follow from its `Measure`. The user's
/// parts are the model's first.
class ModelParameters {
 public:
  enum class Scope : std::uint8_t {
    all,
    background  ///< Without the laws of the jumps and of the outliers.
  };

  ModelParameters(const Model& model, const Model& given, const TraceScales& scales,
                  const Timeline& line, Scope scope = Scope::all)
      : model_(model), is_chosen_(given.choose_parts), scope_(scope), scales_(scales), line_(line) {
    if (!is_constant(model.law)) add_main(given);
    const bool has_baseline = direction_of(given.law) != 0 && given.has_level();
    for (std::size_t k = 0; k < model.parts.size(); ++k)
      add_part(k, k < given.parts.size() ? given.parts[k] : PartModel{},
               has_baseline && k >= given.parts.size());
    space.prefix.clear();
    add_noise(given.noise);
    if (given.noise.modes.empty()) keep_modes_in_place();
  }

  ParameterSpace space;

  [[nodiscard]] Model model_at(const Point& z) const {
    Model model = model_;
    for (const auto& set : setters_) set(z, model);
    return model;
  }

  [[nodiscard]] SumFamily family() const {
    SumFamily family =
        family_over(space, [this](const Point& z) { return sum_model(model_at(z), false); });
    if (is_chosen_ && !are_counts(model_.noise))
      family.kept_from_zero = index_of_role(space.coordinates(), ParameterRole::noise_sd);
    return family;
  }

 private:
  using Place = std::function<std::optional<double>&(Model&)>;

  // These bounds are margins, beyond which the data could not tell a value from its limit.
  static constexpr double invisible_size = 1e-3;  // in roughnesses
  static constexpr double largest_size = 10;      // in the data's ranges
  static constexpr double fewest_jumps = 0.01;    // in the whole trace
  /// A stable law's largest moves are many times its scale, so that may be smaller by this factor.
  static constexpr double heavy_tail_margin = 1e-6;

  /// The coordinate is of the value times `factor`.
  void add(const Coordinate& coordinate, const Place& place, double width, double factor = 1) {
    const Parameter& range = coordinate.parameter;
    set_by(space.add(
               coordinate,
               coordinate.of(std::clamp(factor * place(model_).value(), range.lower, range.upper)),
               width),
           place);
  }

  void set_by(const Reader<double>& value, const Place& place) {
    setters_.emplace_back([=](const Point& z, Model& model) { place(model) = value(z); });
  }

  /// A size of an innovation in s⁽ⁿ⁻¹⁾, per `power` of a step: from invisible to the data's range.
  [[nodiscard]] Parameter size_range(const std::string& name, std::size_t order,
                                     double power) const {
    const double unit = std::pow(scales_.step, 1.0 - double(order) - power);
    return {name,
            invisible_size * scales_.roughness * unit *
                std::pow(scales_.span / scales_.step, 0.5 - double(order)),
            largest_size * scales_.range * unit};
  }

  /// Of any parameter but a period, for an operator of this order.
  template <Described Owner>
  [[nodiscard]] Parameter range_of(const Quantity<Owner>& one, std::size_t order,
                                   double most_rate) const {
    const std::string name(one.name);
    if (one.measure == Measure::number) return {name, one.lower, one.upper, {}, one.limit};
    if (one.measure == Measure::rate)
      return {name, fewest_jumps / (scales_.span * scales_.traces), most_rate};
    Parameter range = size_range(name, one.measure == Measure::sd ? 1 : order,
                                 one.measure == Measure::diffusion ? 0.5 : 0);
    if (one.measure == Measure::flight) range.lower *= heavy_tail_margin;
    return range;
  }

  void add_main(const Model& given) {
    constexpr double most_shape = 100;    // in a step, which is then nearly Gaussian
    constexpr double least_sized = 0.05;  // in roughnesses; a choice, small beside the noise
    const bool rests = descriptor_of(model_.law).has_jump_law;
    for (const Quantity<LawModel>& one : quantities_of(model_.law)) {
      const bool is_of_jumps = rests && one.measure != Measure::diffusion;
      if (given.law.*one.value || one.follows_step || (is_of_jumps && scope_ == Scope::background))
        continue;
      Parameter range = range_of(
          one, model_.poles.size(),
          rests ? most_rate(model_, true, is_chosen_, scales_) : most_shape / scales_.step);
      // Steps of exactly one size would leave a hypothesis no way back from a wrong level.
      if (model_.law.jumps == JumpKind::sized && one.measure == Measure::jump)
        range.lower = least_sized * scales_.roughness;
      // A stable law is searched over its scale in one step, which is tied far less to alpha.
      const auto per_step = [step = scales_.step,
                             is_flight = one.measure == Measure::flight](const Model& model) {
        return is_flight ? std::pow(step, 1 / model.law.alpha.value_or(1)) : 1;
      };
      add(
          {range}, [value = one.value](Model& model) -> auto& { return model.law.*value; },
          is_of_jumps ? 0 : log_width_of_size, per_step(model_));
      setters_.emplace_back([=, value = one.value](const Point&, Model& model) {
        *(model.law.*value) /= per_step(model);
      });
    }
    if (given.fit_poles || model_.poles != given.poles)
      add_poles(nullptr, [](Model& model) -> auto& { return model.poles; });
    if (!given.level && !has_free_constant(model_)) add_level();
  }

  void add_level() {
    constexpr double reach = 1e3;  // in the data's spreads: in effect no bound
    const Reader<double> offset =
        space.add({{"level", -reach, reach}, ParameterRole::level}, 0, std::sqrt(2 * pi));
    setters_.emplace_back(
        [=, level = *model_.level, unit = scales_.spread](const Point& z, Model& model) {
          model.level = level + unit * offset(z);
        });
  }

  /// Those of a part, or else of the main process.
  void add_poles(const PartModel* part, const std::function<PoleList&(Model&)>& place) {
    // Choices, in time constants within the span.
    constexpr double fewest_decays = 0.3;
    constexpr double fewest_shock_decays = 10;
    // Rates in a step.
    constexpr double slowest_filter = 0.1;  // leaves a correlation of 0.2 after 16 steps
    constexpr double fastest = 3.2;         // just past the Nyquist frequency, π
    // A pole slower than the span is a pole at 0, and a shock that is chosen must plainly decay.
    double slowest = (is_chosen_ && part == nullptr ? fewest_shock_decays : fewest_decays) *
                     scales_.step / scales_.span;
    // Filtered noise forgets within 16 steps; a slower pole would only take the steps for noise.
    if (is_chosen_ && scales_.is_filtered_noise() && (part == nullptr || !shapes_main(*part)))
      slowest = slowest_filter;
    // Slower noise would be signal, which follows the profile only if everything does.
    if (is_chosen_ && part != nullptr && is_noise(*part) &&
        model_.noise.variation == Variation::noise)
      slowest = std::max(slowest, scales_.step / scales_.longest_noise_memory());
    const bool is_start = is_chosen_ && part != nullptr && is_transient(descriptor_of(*part));
    if (is_start)
      slowest =
          std::min(fewest_transient_decays * scales_.step / scales_.span, 0.5 / briefest_transient);
    const DynamicsReader dynamics = space.add_dynamics(
        {StateSpace(place(model_)), 0, true, false, line_},
        [&](Parameter& one) {
          one = {"poles", slowest,
                 std::min(one.upper, is_start ? 1 / briefest_transient : fastest)};
        },
        log_width_of_size);
    setters_.emplace_back([=](const Point& z, Model& model) { place(model) = dynamics.poles(z); });
  }

  /// Frequent jumps that go one way and decay look Gaussian, and a free background would take them
  /// over. A user who names them means the rest to be a baseline: slow, or else no larger than
  /// noise.
  [[nodiscard]] double largest_baseline(const PartModel& part) const {
    // In roughnesses. The baselines of calcium traces with sparse spikes stay within both.
    constexpr double pace = 0.15;  // the move in a step
    constexpr double size = 1.5;
    const PartDescriptor& descriptor = descriptor_of(part);
    const auto order = double(poles_of(part).size());
    if (descriptor.is_noise) return size * scales_.roughness;
    if (descriptor.order == 0) return infinity;
    return std::pow(pace, order == 1 ? 1 : 2 * order) * scales_.roughness *
           std::pow(scales_.step, 0.5 - order);
  }

  void add_part(std::size_t index, const PartModel& given, bool is_baseline) {
    const PartModel& part = model_.parts[index];
    space.prefix = concatenate(name_of(part.kind), " ");
    for (const Quantity<PartModel>& one : quantities_of(part)) {
      if (given.*one.value || part.*one.value == 0.0 ||
          (jumps(part) && scope_ == Scope::background))
        continue;
      const Place place = [index, value = one.value](Model& model) -> auto& {
        return model.parts[index].*value;
      };
      if (one.measure == Measure::period) {
        // Its prior is flat in the logarithm, from two steps to a third of the span.
        const double width = 2 * pi * scales_.span / *part.period * std::log(1 + scales_.count / 6);
        if (!is_season(part)) set_by(space.add_period(*part.period, scales_.span, width), place);
        continue;
      }
      Parameter range =
          range_of(one, poles_of(part).size(), most_rate(model_, false, is_chosen_, scales_));
      if (one.measure == Measure::jump)
        range.lower /= leverage_of(part), range.upper /= leverage_of(part);
      if (is_baseline) range.upper = std::min(range.upper, largest_baseline(part));
      add({range}, place, jumps(part) ? 0 : log_width_of_size);
    }
    if (descriptor_of(part).settles && given.poles.empty())
      add_poles(&part, [index](Model& model) -> auto& { return model.parts[index].poles; });
  }

  /// Filtered noise has next to no power near the Nyquist frequency. A fit that may follow it there
  /// is ruled by that band, where the shape of a filtered step differs most from the model's. So
  /// the white noise is then kept at a share of the rest, unless a cycle alone makes the data
  /// smooth.
  [[nodiscard]] double least_noise() const {
    // Below this, the edges of a rounding interval are too sharp for a Gaussian to stand for it.
    constexpr double grid_share = 0.05;
    if (are_rounded(model_.noise)) return grid_share * model_.noise.converter.grid;
    constexpr double share = 0.03;  // at 0.15, simulated Bessel and Butterworth noise is misread
    const bool is_filtered =
        is_chosen_ && scales_.is_filtered_noise() &&
        (has_noise_part(model_) || std::ranges::none_of(model_.parts, [](const PartModel& part) {
           return part.period.has_value();
         }));
    return std::max({invisible_size * scales_.roughness, scales_.resolution, scales_.rounding,
                     is_filtered ? share * scales_.roughness_over(TraceScales::filter_memory) : 0});
  }

  /// Their shifts are counted in the sd, but do not follow it.
  void keep_modes_in_place() {
    setters_.emplace_back([sd = model_.noise.sd](const Point&, Model& model) {
      for (Mode& mode : model.noise.modes) mode.shift *= *sd / *model.noise.sd;
    });
  }

  void add_noise(const NoiseModel& given) {
    constexpr double most_log_sd = 3;  // of the rate of counts: a factor of 20 in one sd
    for (const Quantity<NoiseModel>& one : quantities_of(model_.noise)) {
      const bool is_level = one.measure == Measure::sd;
      if (given.*one.value || (!is_level && scope_ == Scope::background)) continue;
      Coordinate coordinate{range_of(one, 1, 0)};
      if (is_level) {
        coordinate.role = ParameterRole::noise_sd;
        coordinate.parameter.lower = least_noise() / scales_.level;
        coordinate.parameter.upper =
            are_counts(model_.noise) ? most_log_sd : coordinate.parameter.upper / scales_.level;
      }
      // The outliers' law is paid for as an addition.
      add(
          coordinate, [value = one.value](Model& model) -> auto& { return model.noise.*value; },
          is_level ? log_width_of_size : 0);
    }
  }

  Model model_;
  bool is_chosen_;
  Scope scope_;
  const TraceScales& scales_;
  const Timeline& line_;
  std::vector<std::function<void(const Point&, Model&)>> setters_;
};

}  // namespace saltus::detail
