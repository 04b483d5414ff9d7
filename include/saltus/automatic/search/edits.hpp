#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <saltus/automatic/search/guesses.hpp>
#include <saltus/automatic/search/model_fitter.hpp>

namespace saltus::detail {

/// The models that are one change away from a given one, within what the user left open.
class Editor : public Guesser {
 public:
  Editor(const Model& given, std::vector<LawKind> laws, const TraceScales& scales)
      : Guesser(given, scales), laws_(std::move(laws)) {}

  [[nodiscard]] const std::vector<LawKind>& laws() const { return laws_; }
  [[nodiscard]] bool allows(LawKind law) const { return std::ranges::count(laws_, law) > 0; }

  /// Whether the main part's operator and its kind of jumps may change, or it be left constant.
  [[nodiscard]] bool main_is_open() const {
    return given_.choose_parts && allows(LawKind::gaussian) && allows(LawKind::poisson) &&
           given_.is_first_derivative() && !given_.law.sigma && !given_.law.has_diffusion &&
           given_.start == Start::automatic;
  }

  /// With `may_vary`, the noise may follow the trace's roughness, or cease to.
  [[nodiscard]] std::vector<Guesses> edits(const Model& model, bool may_vary) const {
    std::vector<Guesses> edits;
    for (const NoiseKind kind : NoiseTable::kinds()) {
      if ((has_spikes() || (has_modes(model.noise) && is_open(given_.noise))) &&
          kind != model.noise.kind && !NoiseTable::at(kind).has_modes)
        edits.push_back({with_noise_law(model, kind)});
    }
    add_tail(model, edits);
    if (may_vary) change_variation(model, edits);
    for (std::size_t k = 0; k < model.parts.size(); ++k) raise_order(model, k, edits);
    if (!given_.choose_parts) return edits;
    for (const PartModel& part : backgrounds_for(model))
      edits.push_back(with_background(model, part));
    for (std::size_t k = given_.parts.size(); k < model.parts.size(); ++k) remove(model, k, edits);
    if (main_is_open()) change_main(model, edits);
    add_rise(model, edits);
    return edits;
  }

  /// The model with its steps seen through the poles of its correlated noise, or else through a
  /// response of their own if they come `in_bursts`.
  [[nodiscard]] std::vector<Guesses> shapings(Model model, bool in_bursts) const {
    constexpr double typical = 0.03;  // see `with_law`
    if (!main_is_open() || model.noise.has_instrument() || has_modes(model.noise) ||
        std::ranges::any_of(model.parts, shapes_main))
      return {};
    if (!model.law.rate || !model.is_first_derivative())
      model = with_law(with_operator(model, {0.0}), LawKind::poisson, typical);
    std::vector<Guesses> edits;
    const auto noise =
        std::find_if(model.parts.begin() + std::ssize(given_.parts), model.parts.end(), is_noise);
    if (in_bursts && (noise == model.parts.end() || noise->poles.size() == 1))
      edits.push_back(with_part(model, shaping(false)));
    if (noise == model.parts.end()) return edits;
    noise->kind = shaping(true).kind;
    edits.push_back({model});
    return edits;
  }

  /// The table's backgrounds that would add something to the model.
  static std::vector<PartModel> backgrounds_for(const Model& model) {
    const bool moves = !is_constant(model.law) && !model.has_level() &&
                       (!descriptor_of(model.law).has_jump_law || model.law.has_diffusion);
    std::vector<PartModel> parts;
    for (const auto kind : PartTable::kinds()) {
      const PartDescriptor& one = PartTable::at(kind);
      const bool is_there = has_part(model, kind) ||
                            (one.is_noise && std::ranges::any_of(model.parts, shapes_main) &&
                             has_noise_part(model)) ||
                            (moves && one.order == std::ssize(model.poles)) ||
                            (is_straight(one) && has_slope(model));
      if (one.is_background && !is_there) parts.push_back({kind});
    }
    return parts;
  }

  [[nodiscard]] Guesses with_background(Model model, const PartModel& part) const {
    if (descriptor_of(part).holds_slope) remove_if(model, is_straight);
    return with_part(model, part);
  }

 private:
  /// Of the parts that the search added.
  template <std::predicate<const PartDescriptor&> Test>
  void remove_if(Model& model, const Test& test) const {
    const auto passes = [&](const PartModel& part) { return test(descriptor_of(part)); };
    model.parts.erase(
        std::remove_if(model.parts.begin() + std::ssize(given_.parts), model.parts.end(), passes),
        model.parts.end());
  }

  /// A rare, wide mode for the far values that the others leave, as in a long tail.
  void add_tail(Model model, std::vector<Guesses>& edits) const {
    constexpr std::size_t most_modes = 3;
    constexpr double expected = 3;  // values in the trace
    std::vector<Mode>& modes = model.noise.modes;
    if (modes.empty() || modes.size() >= most_modes || !given_.noise.modes.empty()) return;
    const Mode farthest =
        std::ranges::max(modes, {}, [](const Mode& mode) { return std::abs(mode.shift); });
    const double spike = scales_.spike / scales_.level / *model.noise.sd;
    // The largest of so many Gaussian values, in their sds.
    if (spike < std::abs(farthest.shift) + farthest.scale * std::sqrt(2 * std::log(scales_.count)))
      return;
    modes.push_back({std::min(expected / scales_.count, farthest.share / 10), farthest.shift,
                     std::min(spike / 2, 1e6)});
    edits.push_back({model});
  }

  static void change_variation(Model model, std::vector<Guesses>& edits) {
    const Variation now = model.noise.variation.value_or(Variation::none);
    for (const Variation variation : all_of_kind<Variation>()) {
      model.noise.variation = variation;
      if (variation != now) edits.push_back({model});
    }
  }

  void raise_order(Model model, std::size_t index, std::vector<Guesses>& edits) const {
    const PartModel part = model.parts[index];
    const PartDescriptor& descriptor = descriptor_of(part);
    const bool is_given = index < given_.parts.size();
    const int order = int(poles_of(part).size());
    if (descriptor.is_noise && (!is_given || given_.parts[index].poles.empty())) {
      if (order < usual_filter) edits.push_back(with_poles(model, index, order + 1));
      // Small steps would make up for a filter that is steeper than the model's.
      if (order == 2 || (order == usual_filter && shapes_main(part) && model.law.rate &&
                         model.law.jumps != JumpKind::sized))
        edits.push_back(with_poles(model, index, order + 2));
    }
    if (is_given || order >= descriptor.most_order) return;
    model.parts.erase(model.parts.begin() + Index(index));
    edits.push_back(with_part(model, {.kind = part.kind, .poles = PoleList(order + 1)}));
  }

  /// White noise takes over from a part that is gone. One that bends may also leave its slope,
  /// one that settles slowly a wander, and one that rings a cycle.
  void remove(Model model, std::size_t index, std::vector<Guesses>& edits) const {
    // Guesses run from just above the larger of the noise and the roughness to a sixth of that.
    constexpr double headroom = 1.2;
    constexpr double ratio = 1.3;
    const bool bends = descriptor_of(model.parts[index]).order > 1;
    const bool lingers =
        descriptor_of(model.parts[index]).settles &&
        correlation_time(model.parts[index].poles) > scales_.longest_noise_memory();
    const bool is_shaping = shapes_main(model.parts[index]);
    const PoleList poles = is_shaping ? PoleList{} : model.parts[index].poles;
    model.parts.erase(model.parts.begin() + Index(index));
    for (const std::complex<double> pole : poles) {
      if (!rings(pole)) continue;
      edits.emplace_back(1, model)[0].parts.push_back(steady_cycle(2 * pi / pole.imag()));
    }
    if (lingers && !is_shaping && !has_part(model, wander().kind))
      edits.push_back(with_part(model, wander()));
    if (bends && !has_slope(model)) edits.push_back(with_part(model, part_that(is_straight)));
    const double most =
        headroom * std::max(1.0, scales_.roughness / scales_.level / *model.noise.sd);
    edits.push_back(geometric_grid(ratio, [&](double x) {
      Model guess = model;
      scale_white_noise(guess, std::max(1.0, x * most));
      return guess;
    }));
  }

  /// Steps, kinks, shocks that decay, or no jumps.
  void change_main(const Model& model, std::vector<Guesses>& edits) const {
    constexpr double typical = 0.03;  // see `with_law`
    const bool has_jumps = !is_constant(model.law);
    if (has_jumps) edits.push_back({without_jumps(model)});
    if (std::ranges::any_of(model.parts, shapes_main)) return;
    if (!has_jumps || !model.is_first_derivative())
      edits.push_back({with_law(with_operator(model, {0.0}), LawKind::poisson, typical)});
    if (!is_kinks(model) && has_slope(model)) {
      Model bent = model;
      remove_if(bent, [](const PartDescriptor& one) { return one.holds_slope; });
      edits.push_back({with_law(with_operator(bent, {0.0, 0.0}), LawKind::poisson, typical)});
    }
    if (has_jumps && model.is_first_derivative())
      edits.push_back(geometric_grid(decay_ratio, [&](double x) {
        return with_operator(model, {-fastest_decay * x / scales_.step}, scales_.centre);
      }));
  }

  /// A second, faster pole for shocks that go one way.
  void add_rise(const Model& model, std::vector<Guesses>& edits) const {
    constexpr double quickest = 2.5;  // in a step, and down to 0.1
    constexpr double ratio = 1.6;
    constexpr double least_separation = 2;  // from the decay's rate, so that the poles start apart
    constexpr double peak_loss =
        1.3;  // the decay during a rise ten times as fast lowers the peak so
    if (direction_of(model.law) == 0 || !model.has_level() || model.poles.size() > 1 ||
        given_.law.scale || (!main_is_open() && given_.has_pole_guess))
      return;
    edits.push_back(geometric_grid(ratio, [&](double x) {
      Model guess = model;
      const double rate =
          std::max(quickest * x / scales_.step, least_separation * std::abs(model.poles[0]));
      guess.poles.emplace_back(-rate);
      *guess.law.scale *= peak_loss * rate;
      return guess;
    }));
  }

  std::vector<LawKind> laws_;
};

}  // namespace saltus::detail
