#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include <saltus/detail/numerics/chebyshev.hpp>

namespace saltus::detail {

/// A place on the line where a density has fine structure.
struct Landmark {
  double position = 0;
  double width = 0;             ///< The scale of the structure.
  bool singular = false;        ///< The density may have a cusp or a pole at `position`.
  double log_atom = -infinity;  ///< A point mass at `position`.
};

/// An unnormalised density that is smooth away from a few landmarks, with tails of any weight.
///
/// Each landmark owns the line as far as halfway to its neighbours. Panels are polynomials in the
/// logarithm of the distance from it, in which power-law tails and poles are plain exponentials.
class LineDensity {
 public:
  /// log density at landmarks[k].position + offset, given as (k, offset) to keep small offsets.
  using LogDensity = std::function<double(std::size_t, double)>;

  /// Landmarks ascend. With `spread` > 0, a guess of the sd, the second moment is resolved too.
  LineDensity(const LogDensity& log_density, std::vector<Landmark> landmarks, double tolerance,
              double spread = 0)
      : landmarks_(std::move(landmarks)), log_tolerance_(std::log(tolerance)), spread_(spread) {
    for (std::size_t k = 0; k < landmarks_.size(); ++k) {
      add_point(k, 0, 0, landmarks_[k].log_atom);
      cover_side(log_density, k, -1);
      cover_side(log_density, k, +1);
    }
    refine(log_density);
    accumulate();
  }

  [[nodiscard]] double log_mass() const { return log_peak_ + std::log(cumulative_.back()); }

  /// The probability of the landmarks' point masses together.
  [[nodiscard]] double atoms() const {
    double sum = 0;
    for (const Landmark& landmark : landmarks_) sum += std::exp(landmark.log_atom - log_mass());
    return sum;
  }

  /// E[x²], about the origin of the landmarks' positions.
  [[nodiscard]] double second_moment() const {
    double sum = 0;
    for (const Panel& panel : panels_) {
      const double weight = std::exp(panel.log_scale - log_peak_);
      if (weight == 0) continue;
      Chebyshev::Values weighted = panel.values;
      for (int j = 0; j < Chebyshev::size; ++j)
        weighted[j] *= square(position(panel, Chebyshev::nodes()[j]));
      sum += weight * Chebyshev::through(weighted).integral();
    }
    return sum / cumulative_.back();
  }

  [[nodiscard]] double quantile(double probability) const {
    constexpr double tolerance = 1e-12;  // in t on [−1, 1]; a margin above the series' rounding
    const double target = probability * cumulative_.back();
    const auto after = std::upper_bound(cumulative_.begin() + 1, cumulative_.end() - 1, target);
    const Panel& panel = panels_[std::size_t(after - cumulative_.begin()) - 1];
    const double from_inner_end = panel.side > 0 ? target - *(after - 1) : *after - target;
    const Chebyshev density = Chebyshev::through(panel.values);
    const double scaled = from_inner_end / std::exp(panel.log_scale - log_peak_);
    return position(
        panel, invert_increasing(density.antiderivative(), density, scaled, -1, 1, 0, tolerance));
  }

  /// (x, normalised density) at the nodes of the panels that hold any mass, ascending.
  [[nodiscard]] std::vector<std::pair<double, double>> tabulate() const {
    constexpr double least_mass = 1e-9;  // a choice, which trims the table's tails
    std::vector<std::pair<double, double>> table;
    for (const Panel& panel : panels_) {
      const double weight = std::exp(panel.log_scale - log_mass());
      if (panel.is_point() || weight < least_mass) continue;
      for (int j = 0; j < Chebyshev::size; ++j) {
        const int node = panel.side > 0 ? j : Chebyshev::size - 1 - j;
        const double t = Chebyshev::nodes()[node];
        const double jacobian = std::exp(panel.u(t)) * panel.half_width();
        table.emplace_back(position(panel, t), weight * panel.values[node] / jacobian);
      }
    }
    return table;
  }

 private:
  /// e^±700 is a normal number, with a factor of over 4,000 to spare.
  static constexpr double largest_exponent = 700;

  /// Covers offsets side·(e^u − shift) for u in [lower, upper]; a point mass if they are equal.
  struct Panel {
    std::size_t landmark;
    int side;
    double shift, lower, upper;
    double log_scale = -infinity;
    Chebyshev::Values values{};    // mass per unit of t
    double log_bound = -infinity;  // allows for a peak between the nodes
    double inner_slope = 0, outer_slope = 0;

    [[nodiscard]] bool is_point() const { return lower == upper; }
    [[nodiscard]] double half_width() const { return 0.5 * (upper - lower); }
    [[nodiscard]] double u(double t) const { return lower + half_width() * (t + 1); }
    [[nodiscard]] double offset(double t) const { return side * (std::exp(u(t)) - shift); }
  };

  [[nodiscard]] double position(const Panel& panel, double t) const {
    return landmarks_[panel.landmark].position + panel.offset(t);
  }

  void add_point(std::size_t landmark, int side, double u, double log_weight) {
    if (log_weight == -infinity) return;
    panels_.emplace_back(Panel{landmark, side, 0, u, u, log_weight}).values.fill(0.5);
    log_peak_ = std::max(log_peak_, log_weight);
  }

  Panel evaluate(const LogDensity& log_density, Panel panel) {
    constexpr int last = Chebyshev::size - 1;
    constexpr int half = Chebyshev::size / 2;
    constexpr double log_of_zero = -1e300;  // finite, so that differences are not NaN
    constexpr double drop_to_zero = 1e200;  // a drop this large is to such a node, and no slope
    const Chebyshev::Values& nodes = Chebyshev::nodes();
    Chebyshev::Values logs{};
    for (int j = 0; j <= last; ++j) {
      logs[j] = std::max(log_of_zero, log_density(panel.landmark, panel.offset(nodes[j]))) +
                panel.u(nodes[j]) + std::log(panel.half_width());
    }
    const Index peak = std::ranges::max_element(logs) - logs.begin();
    panel.log_scale = logs[peak];
    panel.values = logs;
    transform_packs(panel.values.data(), Chebyshev::size, [&](Pack<double> x) {
      return exp(max(x - panel.log_scale, -largest_exponent));
    });
    const double drop = panel.log_scale - std::min(logs[std::max<Index>(peak - 1, 0)],
                                                   logs[std::min<Index>(peak + 1, last)]);
    panel.log_bound = panel.log_scale + (drop < drop_to_zero ? drop : 0);
    panel.inner_slope = (logs[half - 1] - logs[0]) / (panel.u(nodes[half - 1]) - panel.u(nodes[0]));
    panel.outer_slope = (logs[last] - logs[half]) / (panel.u(nodes[last]) - panel.u(nodes[half]));
    log_peak_ = std::max(log_peak_, panel.log_scale);
    return panel;
  }

  /// Relative to the tolerance, in logarithms: how much an error of e^log_mass there matters.
  [[nodiscard]] double importance(const Panel& panel, double log_mass) const {
    const double lever = spread_ > 0 ? std::abs(position(panel, 1)) / spread_ : 1;
    return log_mass + 2 * std::log(std::max(1.0, lever)) - log_peak_ - log_tolerance_;
  }

  void cover_side(const LogDensity& log_density, std::size_t k, int side) {
    const Landmark& landmark = landmarks_[k];
    const bool outermost = side < 0 ? k == 0 : k + 1 == landmarks_.size();
    const double reach =
        outermost
            ? infinity
            : 0.5 * std::abs(landmarks_[side < 0 ? k - 1 : k + 1].position - landmark.position);
    const double shift = landmark.singular ? 0 : landmark.width;
    if (reach + shift == shift) return;
    const double end = std::log(reach + shift);
    const double start = std::min(std::log(landmark.width), end);
    if (landmark.singular) march_inwards(log_density, {k, side, 0, start, start});
    march_outwards(log_density, {k, side, shift, start, start}, end);
  }

  /// Towards a singularity the density is a power of the distance; its last stretch is summed
  /// in closed form, since a gamma clock can hold most of its mass below the smallest double.
  void march_inwards(const LogDensity& log_density, Panel panel) {
    // Widths are in u, where a power is an exponential. They are choices that save panels, and
    // `refine` splits any that is too wide.
    constexpr double first_width = 2;
    constexpr double growth = 2;
    constexpr double widest = 8;
    // The slopes of a panel's halves agree to these in a pure power: margins above their rounding.
    constexpr double relative_tolerance = 1e-9;
    constexpr double absolute_tolerance = 1e-13;
    constexpr double log_negligible = -3;  // a margin: a twentieth of the tolerance
    // 2e-9 of the landmark's width, lest finer structure be missed.
    constexpr double least_depth = 20;
    constexpr double deepest = -680;  // a widest panel further in is still within largest_exponent
    const double start = panel.lower;
    for (double width = first_width;; width = std::min(growth * width, widest)) {
      panel.upper = panel.lower;
      panel.lower -= width;
      panel = panels_.emplace_back(evaluate(log_density, panel));
      const double slope = panel.inner_slope;
      const bool pure_power =
          std::abs(slope - panel.outer_slope) < relative_tolerance * slope + absolute_tolerance;
      const bool negligible = importance(panel, panel.log_bound) < log_negligible;
      const bool settled =
          start - panel.lower > least_depth && slope > 0 && (pure_power || negligible);
      if (!settled && panel.lower > deepest) continue;
      if (slope > 0) {
        const double at_end = std::log(panel.values[0] / panel.half_width()) + panel.log_scale -
                              slope * (panel.u(Chebyshev::nodes()[0]) - panel.lower);
        add_point(panel.landmark, panel.side, panel.lower - 1, at_end - std::log(slope));
      }
      return;
    }
  }

  void march_outwards(const LogDensity& log_density, Panel panel, double end) {
    // Choices, as inwards, but narrower: the bulk lies here, and a light tail falls ever faster.
    constexpr double first_width = 1;
    constexpr double growth = 1.5;
    constexpr double widest = 4;
    constexpr double longest = 300;        // 2e130 widths, beyond which a tail x^−0.1 holds 1e-13
    constexpr double log_negligible = -2;  // a margin: a seventh of the tolerance
    const double last = std::min({end, panel.upper + longest, largest_exponent});
    for (double width = first_width; panel.upper < last; width = std::min(growth * width, widest)) {
      panel.lower = panel.upper;
      panel.upper = std::min(panel.upper + width, last);
      panel = panels_.emplace_back(evaluate(log_density, panel));
      const bool spent =
          panel.outer_slope <= 0 && importance(panel, panel.log_bound) < log_negligible;
      if (spent && std::isinf(end)) return;
    }
  }

  /// Bisects the most important inaccurate panel first, so that peaks set the scale early.
  void refine(const LogDensity& log_density) {
    const auto log_error = [](const Panel& panel) {
      constexpr double narrowest = 1e-9;  // some 30 bisections, which ends them at a discontinuity
      // A choice: above it the last terms are no guide to the error.
      constexpr double unresolved = 1e-3;
      constexpr double log_rounding = 1e-14;  // a margin of 45 ε, relative to the log density
      if (panel.half_width() < narrowest) return -infinity;
      const double tail = Chebyshev::through(panel.values).tail();
      if (tail > unresolved) return panel.log_bound;
      const double rounding = log_rounding * std::max(1.0, std::abs(panel.log_scale));
      return tail < rounding ? -infinity : panel.log_scale + std::log(tail);
    };
    std::vector<double> errors(panels_.size());
    std::ranges::transform(panels_, errors.begin(), log_error);
    constexpr int most_splits = 400;  // bounds the work where the density's values are noisy
    for (int split = 0; split < most_splits; ++split) {
      std::size_t worst = 0;
      double largest = 0;
      for (std::size_t p = 0; p < panels_.size(); ++p) {
        const double excess = importance(panels_[p], errors[p]);
        if (excess > largest) largest = excess, worst = p;
      }
      if (largest == 0) return;
      Panel inner = panels_[worst];
      Panel outer = inner;
      inner.upper = outer.lower = inner.u(0);
      errors[worst] = log_error(panels_[worst] = evaluate(log_density, inner));
      errors.push_back(log_error(panels_.emplace_back(evaluate(log_density, outer))));
    }
  }

  void accumulate() {
    const auto place = [](const Panel& panel) {
      return std::array{double(panel.landmark), double(panel.side), panel.side * panel.u(0)};
    };
    std::sort(panels_.begin(), panels_.end(),
              [&](const Panel& a, const Panel& b) { return place(a) < place(b); });
    cumulative_.assign(1, 0.0);
    for (const Panel& panel : panels_) {
      const double mass = std::max(0.0, Chebyshev::through(panel.values).integral());
      cumulative_.push_back(cumulative_.back() + std::exp(panel.log_scale - log_peak_) * mass);
    }
  }

  std::vector<Landmark> landmarks_;
  double log_tolerance_, spread_;
  double log_peak_ = -infinity;
  std::vector<Panel> panels_;
  std::vector<double> cumulative_;
};

}  // namespace saltus::detail
