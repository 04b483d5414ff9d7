#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include <saltus/automatic/detail/guesses.hpp>

namespace saltus::detail {

/// What an edit does. One that exchanges two parts has the kind of the part that it brings.
enum class EditKind : std::uint8_t {
  start,  ///< No change: a model from which a search sets out.
  removal,
  drift,
  wander,
  curve,
  cycle,
  harmonics,
  cycle_amplitude,  ///< Steady or varying.
  steps,
  kinks,
  decay,
  jump_shape,       ///< A direction, a rise time or a typical size.
  new_red,          ///< Correlated noise of order 1, beside all the other parts.
  higher_red,       ///< More poles for the correlated noise.
  red_from_wander,  ///< Correlated noise in place of the wander, or of its quick motion.
  contaminated_noise,
  other_noise,  ///< Gaussian or Student.
  noise_variation
};

/// A change of a model's structure, with up to eight guesses of the values that it brings.
struct Edit {
  EditKind kind;
  std::string name;  ///< Identifies the edit from one round of a search to the next.
  std::vector<Model> guesses;

  static Edit start(std::vector<Model> guesses) {
    return {EditKind::start, "", std::move(guesses)};
  }

  /// Whether only the noise's law or its profile changes.
  [[nodiscard]] bool changes_noise_only() const {
    return kind == EditKind::contaminated_noise || kind == EditKind::other_noise ||
           kind == EditKind::noise_variation;
  }
};

/// The ways in which a model may be changed, given what the user fixed.
class Editor : public Guesser {
 public:
  Editor(const Model& given, std::vector<LawKind> laws, const TraceScales& scales)
      : Guesser(given, scales), laws_(std::move(laws)) {}

  [[nodiscard]] bool allows(LawKind law) const { return std::ranges::count(laws_, law) > 0; }

  /// Whether the main part's operator may change, or the part be left constant.
  [[nodiscard]] bool main_is_open() const {
    return given_.choose_parts && allows(LawKind::gaussian) && allows(LawKind::poisson) &&
           given_.is_first_derivative() && !given_.law.sigma && !given_.law.has_diffusion &&
           given_.start == Start::automatic;
  }

  [[nodiscard]] std::vector<Edit> edits(const Model& model) const {
    std::vector<Edit> edits;
    if (noise_is_open()) change_noise(model, edits);
    change_correlation(model, edits);
    if (!given_.choose_parts) return edits;
    add_trends(model, edits);
    if (main_is_open()) change_main(model, edits);
    for (std::size_t k = given_.parts.size(); k < model.parts.size(); ++k) {
      Model fewer = model;
      fewer.parts.erase(fewer.parts.begin() + Index(k));
      edits.push_back({EditKind::removal,
                       concatenate("without ", name_of(model.parts[k].kind),
                                   model.parts[k].kind == PartKind::cycle ? k : 0),
                       with_more_noise(fewer)});
      if (model.parts[k].kind == PartKind::red)
        hand_to_wander(model.parts[k], edits.back().guesses);
    }
    return edits;
  }

  /// Whether nothing in the model wanders yet.
  static bool may_wander(const Model& model) {
    const bool main_wanders = model.is_first_derivative() && !is_constant(model.law) &&
                              (model.law.kind != LawKind::poisson || model.law.has_diffusion);
    return !main_wanders && !has_part(model, PartKind::wander);
  }

  /// Whether a model's jumps are as frequent as is allowed, and are not plainly steps. They are
  /// then only its way of following a background.
  [[nodiscard]] bool jumps_are_background(const Model& model) const {
    if (!main_is_open() || model.law.kind != LawKind::poisson || is_asymmetric(model.law) ||
        (model.parts.empty() && model.is_first_derivative()))
      return false;
    constexpr double at_bound = 0.97;  // a margin for a fit that stops just short of it
    constexpr double plain_step = 6;   // a choice, in sds of the noise: beyond its own changes
    return model.law.rate > at_bound * scales_.most_rate() &&
           (is_kinks(model) || model.law.sigma < plain_step * scales_.roughness_over(1));
  }

  /// A wander in the place of steps or shocks, or a curve in that of kinks.
  [[nodiscard]] std::vector<Model> with_gaussian_for_jumps(const Model& model) const {
    const PartKind kind = is_kinks(model) ? PartKind::curve : PartKind::wander;
    Model rest = without_jumps(model);
    remove(rest, kind);
    return with_trend(rest, kind);
  }

 private:
  static Model without_jumps(Model model) {
    model.law = {.kind = LawKind::gaussian, .sigma = 0};
    model.poles = {0.0};
    model.level = 0;
    return model;
  }

  /// White noise takes over from a part that is gone; it may have been fitted at next to nothing.
  [[nodiscard]] std::vector<Model> with_more_noise(const Model& model) const {
    // Guesses run from just above the larger of the noise and the roughness to a sixth of that.
    constexpr double headroom = 1.2;
    constexpr double ratio = 1.3;
    const double most =
        std::max(headroom, headroom * scales_.roughness / scales_.level / *model.noise.sd);
    return ladder(ratio, [&](double x) {
      Model guess = model;
      scale_white_noise(guess, std::max(1.0, x * most));
      return guess;
    });
  }

  /// Slow correlated noise moves like a wander, which takes that over in the last guesses.
  void hand_to_wander(const PartModel& red, std::vector<Model>& guesses) const {
    constexpr std::size_t handed_guesses = 3;  // with a third, a half and all of the motion
    const double motion = *red.sigma * std::sqrt(2 / correlation_time(red.poles));
    for (std::size_t k = guesses.size() - handed_guesses; k < guesses.size(); ++k) {
      for (PartModel& part : std::span(guesses[k].parts).subspan(given_.parts.size())) {
        if (part.kind == PartKind::wander)
          part.sigma = std::hypot(*part.sigma, motion / double(guesses.size() - k));
      }
    }
  }

  void change_noise(const Model& model, std::vector<Edit>& edits) const {
    constexpr int most_guesses = 8;  // the lanes of one pass; each halves the rate of outliers
    const NoiseKind now = model.noise.kind;
    for (const NoiseKind kind :
         {NoiseKind::gaussian, NoiseKind::contaminated, NoiseKind::student}) {
      // Student's law is slow, and is tried only where there are outliers.
      if (kind == now || (kind == NoiseKind::student && now == NoiseKind::gaussian)) continue;
      std::vector guesses{with_noise_law(model, kind)};
      // Where there are no outliers, the guess with the fewest shows that at once.
      for (int k = 1;
           k < most_guesses && kind == NoiseKind::contaminated && !given_.noise.outlier_rate; ++k)
        *guesses.emplace_back(with_noise_law(model, kind)).noise.outlier_rate *= std::pow(0.5, k);
      edits.push_back(
          {kind == NoiseKind::contaminated ? EditKind::contaminated_noise : EditKind::other_noise,
           concatenate(name_of(kind), " noise"), std::move(guesses)});
    }
  }

  void change_correlation(const Model& model, std::vector<Edit>& edits) const {
    const auto red = std::ranges::find(model.parts, PartKind::red, &PartModel::kind);
    const auto index = std::size_t(red - model.parts.begin());
    if (red == model.parts.end()
            ? !given_.choose_parts
            : index < given_.parts.size() && !given_.parts[index].poles.empty())
      return;
    const int order = red == model.parts.end() ? 0 : int(red->poles.size());
    constexpr int most_red_poles = 4;  // all that a red part may have
    if (order < most_red_poles)
      edits.push_back({order == 0 ? EditKind::new_red : EditKind::higher_red,
                       concatenate("red ", order + 1), with_red(model, order + 1)});
    if (order == 2) edits.push_back({EditKind::higher_red, "red 4", with_red(model, 4)});
  }

  /// Correlated noise takes over the wander's quick motion, and leaves it the slow.
  [[nodiscard]] std::vector<Model> red_from_wander(Model model) const {
    double& wander = *std::ranges::find(model.parts, PartKind::wander, &PartModel::kind)->sigma;
    const double quick = std::exchange(wander, wander / wander_reduction);
    return ladder(decay_ratio, [&](double x) {
      const double rate = fastest_decay * x / scales_.step;
      return with_part(
          model, {.kind = PartKind::red, .sigma = quick / std::sqrt(2 * rate), .poles = {-rate}});
    });
  }

  /// A curve with L = D³ follows a smooth bend that would otherwise pass for a row of kinks.
  void smooth_further(Model model, std::vector<Edit>& edits) const {
    const auto is_smoothest = [](const PartModel& part) {
      return part.kind == PartKind::curve && part.poles.size() == 3;
    };
    if (std::ranges::any_of(model.parts, is_smoothest)) return;
    remove(model, PartKind::curve);
    if (main_is_open() && is_kinks(model)) model = without_jumps(model);
    // As in `with_trend`, an order further: guesses span a factor of count^2.1.
    constexpr double ratio_exponent = 0.3;
    constexpr double largest_move = 0.1;  // in roughnesses
    edits.push_back({EditKind::curve, "curve of order 3",
                     ladder(std::pow(scales_.count, ratio_exponent), [&](double x) {
                       return with_part(model, {.kind = PartKind::curve,
                                                .sigma = largest_move * x * scales_.roughness *
                                                         std::pow(scales_.step, -2.5),
                                                .poles = PoleList(3)});
                     })});
  }

  void add_trends(const Model& model, std::vector<Edit>& edits) const {
    const bool has_slope = has_part(model, PartKind::curve) || has_part(model, PartKind::kinks) ||
                           std::ranges::count(model.poles, 0.0) > 1;
    if (!has_slope && !has_part(model, PartKind::drift))
      edits.push_back({EditKind::drift, "drift", {with_part(model, {PartKind::drift})}});
    if (may_wander(model))
      edits.push_back({EditKind::wander, "wander", with_trend(model, PartKind::wander)});
    if (!has_part(model, PartKind::curve) && std::ranges::count(model.poles, 0.0) < 2)
      edits.push_back({EditKind::curve, "curve", with_trend(model, PartKind::curve)});
    const auto without = [&](PartKind kind) {
      Model fewer = model;
      remove(fewer, kind);
      return fewer;
    };
    const auto is_added = [&](PartKind kind) {
      return has_part(model, kind) && !has_part(without(kind), kind);
    };
    if (is_added(PartKind::curve)) {
      const Model straight = with_part(without(PartKind::curve), {PartKind::drift});
      edits.push_back({EditKind::drift, "drift for curve", {straight}});
      if (may_wander(model))
        edits.push_back(
            {EditKind::wander, "wander for curve", with_trend(straight, PartKind::wander)});
    }
    if (is_added(PartKind::wander) && !has_slope)
      edits.push_back({EditKind::curve, "curve for wander",
                       with_trend(without(PartKind::wander), PartKind::curve)});
    if (is_added(PartKind::wander) && !has_part(model, PartKind::red))
      edits.push_back(
          {EditKind::red_from_wander, "red for wander", with_red(without(PartKind::wander), 1)});
    if (is_added(PartKind::wander) && !has_part(model, PartKind::red))
      edits.push_back({EditKind::red_from_wander, "red from wander", red_from_wander(model)});
    if (is_added(PartKind::curve) || (main_is_open() && is_kinks(model)))
      smooth_further(model, edits);
    if (is_added(PartKind::red) && may_wander(model))
      edits.push_back({EditKind::wander, "wander for red",
                       with_trend(without(PartKind::red), PartKind::wander)});
  }

  void change_main(const Model& model, std::vector<Edit>& edits) const {
    const auto become = [&](EditKind kind, const std::string& name, const PoleList& poles,
                            Model changed) {
      changed.poles = poles;
      changed.level = has_free_constant(changed) ? 0 : scales_.centre;
      edits.push_back({kind, name, ladder(size_ratio, [&](double x) {
                         return with_law(changed, LawKind::poisson, x);
                       })});
    };
    const bool has_jumps = !is_constant(model.law);
    Model rest = model;
    if (has_jumps && is_kinks(model)) rest.parts.push_back({PartKind::drift});
    if (has_jumps) edits.push_back({EditKind::removal, "no jumps", {without_jumps(rest)}});
    if (has_jumps && is_kinks(model))
      edits.push_back({EditKind::curve, "curve for kinks", with_gaussian_for_jumps(model)});
    if (!has_jumps || !model.is_first_derivative()) become(EditKind::steps, "steps", {0.0}, rest);
    if (model.poles.size() == 1 && !scales_.is_filtered_noise() &&
        (has_part(model, PartKind::curve) || has_part(model, PartKind::drift) ||
         has_part(model, PartKind::wander))) {
      Model bent = model;
      remove(bent, PartKind::drift), remove(bent, PartKind::curve);
      become(EditKind::kinks, "kinks", {0.0, 0.0}, bent);
    }
    if (has_jumps && model.is_first_derivative()) {
      Model shocked = model;
      shocked.level = has_part(model, PartKind::wander) || has_part(model, PartKind::drift) ||
                              has_part(model, PartKind::curve)
                          ? 0
                          : scales_.centre;
      if (model.law.kind == LawKind::poisson && !is_asymmetric(model.law))
        edits.push_back({EditKind::decay, "decay", ladder(decay_ratio, [&](double x) {
                           return shocked.poles = {-fastest_decay * x / scales_.step}, shocked;
                         })});
    }
  }

  std::vector<LawKind> laws_;
};

}  // namespace saltus::detail
