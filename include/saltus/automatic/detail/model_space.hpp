#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <saltus/automatic/detail/policies.hpp>
#include <saltus/automatic/detail/trace_scales.hpp>
#include <saltus/detail/fit/sum_space.hpp>

namespace saltus::detail {

/// The parameters of a complete model that the user did not give, as coordinates of a search that
/// starts at their present values. The user's parts are the model's first.
class ModelSpace {
 public:
  /// In noise sds. Narrower outliers would pass for the noise, and the square of the widest leaves
  /// a variance two digits.
  static constexpr double least_outlier_scale = 2, most_outlier_scale = 1e7;

  ModelSpace(const Model& model, const Model& given, const TraceScales& scales,
             const Timeline& line)
      : model_(model),
        is_chosen_(given.choose_parts),
        first_baseline_(direction_of(given.law) != 0 && given.has_level() ? given.parts.size()
                                                                          : model.parts.size()),
        scales_(scales),
        line_(line) {
    if (!is_constant(model.law)) add_main(given);
    for (std::size_t k = 0; k < model.parts.size(); ++k)
      add_part(k, k < given.parts.size() ? given.parts[k] : PartModel{});
    add_noise(given.noise);
  }

  [[nodiscard]] const std::vector<Coordinate>& coordinates() const { return coordinates_; }
  [[nodiscard]] const Point& start() const { return start_; }

  [[nodiscard]] Model model_at(const Point& z) const {
    Model model = model_;
    for (const auto& set : setters_) set(z, model);
    return model;
  }

  [[nodiscard]] SumFamily family() const {
    SumFamily family =
        family_over(coordinates_, [this](const Point& z) { return sum_model(model_at(z), false); });
    if (is_chosen_ && model_.noise.values != ValueKind::counts)
      family.kept_from_zero = index_of_role(coordinates_, ParameterRole::noise_sd);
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

  static ParameterRole role_of(const Field<LawModel>& field) {
    if (field.value == &LawModel::rate) return ParameterRole::law_rate;
    if (field.value == &LawModel::sigma) return ParameterRole::law_sigma;
    return field.value == &LawModel::scale ? ParameterRole::law_scale : ParameterRole::other;
  }
  static ParameterRole role_of(const Field<PartModel>& field, PartKind kind) {
    return kind == PartKind::wander && field.value == &PartModel::sigma
               ? ParameterRole::wander_sigma
               : ParameterRole::other;
  }
  static ParameterRole role_of(const Field<NoiseModel>& field) {
    return field.value == &NoiseModel::sd ? ParameterRole::noise_sd : ParameterRole::other;
  }

  void add(const Parameter& parameter, ParameterRole role, const Place& place) {
    const Coordinate coordinate{parameter, role};
    setters_.emplace_back([=, k = start_.size()](const Point& z, Model& model) {
      place(model) = coordinate.value_at(z[k]);
    });
    coordinates_.push_back(coordinate);
    start_.push_back(
        coordinate.of(std::clamp(place(model_).value(), parameter.lower, parameter.upper)));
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

  /// Beside other parts, jumps in more than one step of twenty are wander, and are modelled so.
  [[nodiscard]] Parameter rate_range(const std::string& name, ParameterRole role) const {
    constexpr double most_per_step = 20;  // their sum is then nearly Gaussian: excess kurtosis 0.15
    const bool wanders = has_part(model_, PartKind::wander) || has_part(model_, PartKind::curve) ||
                         has_part(model_, PartKind::red);
    // Jumps that go one way cannot pass for a wander.
    if (direction_of(model_.law) != 0 && role == ParameterRole::law_rate)
      return {name, fewest_jumps / scales_.span, 1 / scales_.step};
    const bool is_rare =
        wanders || (is_chosen_ && (!model_.parts.empty() || !model_.is_first_derivative()));
    return {name, fewest_jumps / scales_.span,
            is_rare ? scales_.most_rate() : most_per_step / scales_.step};
  }

  void add_main(const Model& given) {
    add_law(given);
    if (model_.law.kind == LawKind::stable && !given.law.scale) use_scale_per_step();
    if (given.fit_poles || model_.poles != given.poles)
      add_poles(std::nullopt, [](Model& model) -> auto& { return model.poles; });
    if (!given.level && !has_free_constant(model_)) add_level();
  }

  void add_law(const Model& given) {
    // Choices. At 2 the law is the Gaussian, which is a candidate of its own.
    constexpr double least_alpha = 0.4;
    constexpr double most_alpha = 1.995;
    constexpr int step_power = -3;        // covers step^(−1/alpha) down to the least alpha
    constexpr double most_shape = 100;    // in a step, which is then nearly Gaussian
    constexpr double least_sized = 0.05;  // in roughnesses; a choice, small beside the noise
    const std::size_t order = model_.poles.size();
    const LawKind kind = model_.law.kind;
    for (const Field<LawModel>& field : fields_of(model_.law)) {
      if (given.law.*field.value || (kind == LawKind::laplace && field.value == &LawModel::shape))
        continue;
      const std::string name(field.name);
      const bool diffuses = kind == LawKind::gaussian || field.value == &LawModel::diffusion;
      const bool scales_with_time = kind == LawKind::stable || kind == LawKind::cauchy;
      Parameter range = size_range(name, order, diffuses ? 0.5 : 0);
      if (scales_with_time && !diffuses)
        range = {
            name,
            heavy_tail_margin * range.lower * std::min(1.0, std::pow(scales_.step, step_power)),
            range.upper * std::max(1.0, std::pow(scales_.step, step_power))};
      // Steps of exactly one size would leave a hypothesis no way back from a wrong level.
      if (model_.law.jumps == JumpKind::sized) range.lower = least_sized * scales_.roughness;
      if (field.value == &LawModel::rate) range = rate_range(name, role_of(field));
      if (field.value == &LawModel::shape)
        range = {name, fewest_jumps / scales_.span, most_shape / scales_.step};
      if (field.value == &LawModel::alpha) range = {name, least_alpha, most_alpha, {}, 2};
      add(range, role_of(field), [field](Model& model) -> auto& { return model.law.*field.value; });
    }
  }

  /// A stable law is searched over its scale in one step, which is tied far less to alpha.
  void use_scale_per_step() {
    const Index k = index_of_role(coordinates_, ParameterRole::law_scale);
    start_[k] += std::log(scales_.step) / *model_.law.alpha;
    coordinates_[k].parameter = size_range("scale", model_.poles.size(), 0);
    coordinates_[k].parameter.lower *= heavy_tail_margin;
    setters_.emplace_back([step = scales_.step](const Point&, Model& model) {
      *model.law.scale *= std::pow(step, -1 / *model.law.alpha);
    });
  }

  void add_level() {
    constexpr double reach = 1e3;  // in the data's spreads: in effect no bound
    setters_.emplace_back([k = start_.size(), level = *model_.level, unit = scales_.spread](
                              const Point& z, Model& model) { model.level = level + unit * z[k]; });
    coordinates_.push_back({{"level", -reach, reach}, ParameterRole::level});
    start_.push_back(0);
  }

  /// Those of a part of some kind, or else of the main process.
  void add_poles(std::optional<PartKind> part, const std::function<PoleList&(Model&)>& place) {
    // Choices, in time constants within the span.
    constexpr double fewest_decays = 0.3;
    constexpr double fewest_shock_decays = 10;
    // Rates in a step.
    constexpr double slowest_filter = 0.1;  // leaves a correlation of 0.2 after 16 steps
    constexpr double fastest = 3.2;         // just past the Nyquist frequency, π
    const std::string name = part ? concatenate(name_of(*part), " poles") : "poles";
    const DynamicsSpace dynamics(StateSpace(place(model_)), 0, true, false, line_);
    setters_.emplace_back([=, k = start_.size()](const Point& z, Model& model) {
      place(model) = dynamics.poles_at(std::span(z).subspan(k));
    });
    for (std::size_t k = 0; Coordinate coordinate : dynamics.coordinates()) {
      // A pole slower than the span is a pole at 0, and a shock that is chosen must plainly decay.
      double slowest =
          (is_chosen_ && !part ? fewest_shock_decays : fewest_decays) * scales_.step / scales_.span;
      // Filtered noise forgets within 16 steps; a slower pole would only take the steps for noise.
      if (is_chosen_ && scales_.is_filtered_noise()) slowest = slowest_filter;
      // Slower noise would be signal, which follows the profile only if everything does.
      if (is_chosen_ && part == PartKind::red && model_.noise.variation == Variation::noise)
        slowest = std::max(slowest, scales_.step / scales_.longest_noise_memory());
      coordinate.parameter = {name, slowest, std::min(coordinate.parameter.upper, fastest)};
      coordinates_.push_back(coordinate);
      start_.push_back(dynamics.given()[k++]);
    }
  }

  /// Frequent jumps that go one way and decay look Gaussian, and a free background would take them
  /// over. A user who names them means the rest to be a baseline: slow, or else no larger than
  /// noise.
  [[nodiscard]] double largest_baseline(const PartModel& part) const {
    // In roughnesses. The baselines of calcium traces with sparse spikes stay within both.
    constexpr double pace = 0.15;  // the move in a step
    constexpr double size = 1.5;
    const auto order = double(poles_of(part).size());
    if (part.kind == PartKind::wander) return pace * scales_.roughness / std::sqrt(scales_.step);
    if (part.kind == PartKind::curve)
      return std::pow(pace * pace, order) * scales_.roughness * std::pow(scales_.step, 0.5 - order);
    return part.kind == PartKind::red ? size * scales_.roughness : infinity;
  }

  void add_part(std::size_t index, const PartModel& given) {
    const PartModel& part = model_.parts[index];
    const std::string prefix = concatenate(name_of(part.kind), " ");
    for (const Field<PartModel>& field : fields_of(part)) {
      if (given.*field.value || part.*field.value == 0.0) continue;
      const std::string name = concatenate(prefix, field.name);
      if (field.value == &PartModel::period) {
        const double reach = phase_reach(*part.period, scales_.span);
        setters_.emplace_back([=, k = start_.size(), period = *part.period, span = scales_.span](
                                  const Point& z, Model& model) {
          model.parts[index].period = period_at(z[k], period, span);
        });
        coordinates_.push_back({{name, -reach, reach}});
        start_.push_back(0);
        continue;
      }
      const bool diffuses = part.kind == PartKind::wander || part.kind == PartKind::curve ||
                            part.kind == PartKind::cycle;
      Parameter range = size_range(name, part.kind >= PartKind::cycle ? 1 : poles_of(part).size(),
                                   diffuses ? 0.5 : 0);
      if (index >= first_baseline_) range.upper = std::min(range.upper, largest_baseline(part));
      const ParameterRole role = role_of(field, part.kind);
      add(field.value == &PartModel::rate ? rate_range(name, role) : range, role,
          [=](Model& model) -> auto& { return model.parts[index].*field.value; });
    }
    if (has_poles(part.kind) && given.poles.empty())
      add_poles(part.kind, [index](Model& model) -> auto& { return model.parts[index].poles; });
  }

  /// Filtered noise has next to no power near the Nyquist frequency. A fit that may follow it there
  /// is ruled by that band, where the shape of a filtered step differs most from the model's. So
  /// the white noise is then kept at a share of the rest, unless a cycle alone makes the data
  /// smooth.
  [[nodiscard]] double least_noise() const {
    // Below this, the edges of a rounding interval are too sharp for a Gaussian to stand for it.
    constexpr double grid_share = 0.05;
    if (model_.noise.values == ValueKind::rounded) return grid_share * model_.noise.converter.grid;
    constexpr double share = 0.03;  // at 0.15, simulated Bessel and Butterworth noise is misread
    const bool is_filtered =
        is_chosen_ && scales_.is_filtered_noise() &&
        (has_part(model_, PartKind::red) || !has_part(model_, PartKind::cycle));
    return std::max({invisible_size * scales_.roughness, scales_.rounding,
                     is_filtered ? share * scales_.roughness_over(TraceScales::filter_memory) : 0});
  }

  void add_noise(const NoiseModel& given) {
    constexpr double most_log_sd = 3;          // of the rate of counts: a factor of 20 in one sd
    constexpr double fewest_outliers = 0.1;    // in the whole trace, which is as good as none
    constexpr double most_outlier_rate = 0.3;  // a margin below 1/2, where they become the noise
    constexpr double least_dof = 1.4;          // a margin above Cauchy's 1, which has no mean
    constexpr double most_dof = 100;           // nearly Gaussian: excess kurtosis 0.06
    const double least = least_noise() / scales_.level;
    for (const Field<NoiseModel>& field : fields_of(model_.noise)) {
      if (given.*field.value) continue;
      Parameter range{std::string(field.name), least,
                      model_.noise.values == ValueKind::counts
                          ? most_log_sd
                          : largest_size * scales_.range / scales_.level};
      if (field.value == &NoiseModel::outlier_rate)
        range = {range.name, fewest_outliers / scales_.count, most_outlier_rate, {}, 0.5};
      if (field.value == &NoiseModel::outlier_scale)
        range = {range.name, least_outlier_scale, most_outlier_scale};
      if (field.value == &NoiseModel::dof) range = {range.name, least_dof, most_dof};
      add(range, role_of(field),
          [field](Model& model) -> auto& { return model.noise.*field.value; });
    }
  }

  Model model_;
  bool is_chosen_;
  std::size_t first_baseline_;  // among the parts
  const TraceScales& scales_;
  const Timeline& line_;
  std::vector<Coordinate> coordinates_;
  Point start_;
  std::vector<std::function<void(const Point&, Model&)>> setters_;
};

}  // namespace saltus::detail
