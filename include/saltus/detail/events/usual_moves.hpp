#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <span>
#include <vector>

#include <saltus/model/timeline.hpp>

namespace saltus::detail {

/// How far a trace usually moves, near each row and at each scale, whatever the model says.
///
/// The move at a row, at the scale w, is the median of the w values from it on less that of the w
/// before. The usual move is a robust sd of those nearby. Where the trace is rougher than it mostly
/// is, it is the geometric mean of that and the whole trace's.
class UsualMoves {
 public:
  static constexpr Index widest = 64;  // samples; wider medians only see other events

  /// No usual move is below the `floor`.
  UsualMoves(std::span<const double> values, double floor) : floor_(floor) {
    for (Index width = 1; width == 1 || (width <= widest && 4 * width <= std::ssize(values));
         width *= 2)
      scales_.push_back(scale_of(values, width));
  }

  /// Their widths are 1, 2, 4, …
  [[nodiscard]] int scales() const { return int(scales_.size()); }

  [[nodiscard]] double at(int scale, Index row) const {
    const double own = nearby(scale, row);
    return std::min(own, with_whole(scale, own));
  }

  /// As `at`, but within the error of the sd nearby, however rough or calm the trace is
  /// there.
  [[nodiscard]] double close_to(int scale, Index row) const {
    constexpr double error = 1.4;  // two standard errors, as a factor
    const double own = nearby(scale, row);
    return std::clamp(with_whole(scale, own), own / error, error * own);
  }

  /// A move in one step that is so large is clear, whatever else the trace holds. One that `lasts`
  /// shows at every scale, and so need be clear at only one.
  [[nodiscard]] double clear_at(Index row, bool lasts) const {
    constexpr double clear_sds = 8;  // twice what stands out; a choice
    double least = at(0, row);
    for (int scale = 1; lasts && scale < scales(); ++scale) least = std::min(least, at(scale, row));
    return clear_sds * least + 2 * std::abs(scales_[0].trend);
  }

  /// The usual change of the move, near a row and at any scale.
  [[nodiscard]] double bend(std::span<const double> values, Index row, Index width) const {
    const Index first = std::max<Index>(row - reach * width, 0);
    const Index end = std::min(row + reach * width, std::ssize(values));
    const Index stride = width % 2 == 0 ? width / 2 : width;
    std::vector<double> sizes = moves_of(values.subspan(first, end - first), width, stride);
    const Index lag = width / stride;
    if (std::ssize(sizes) <= lag) return floor_;
    for (Index k = 0; k + lag < std::ssize(sizes); ++k)
      sizes[k] = std::abs(sizes[k + lag] - sizes[k]);
    return std::max(floor_, sd_of(std::span(sizes).first(sizes.size() - lag)));
  }

 private:
  /// Moves that do not overlap, on either side: 41 give their sd to about a fifth.
  static constexpr Index reach = 20;

  struct Scale {
    Index spacing;  ///< Of the `sds`, in rows.
    double trend;   ///< The median move.
    double whole;   ///< The robust sd of all.
    std::vector<double> sds;
  };

  [[nodiscard]] double nearby(int scale, Index row) const {
    const std::vector<double>& sds = scales_[scale].sds;
    const double place =
        std::min(double(row) / double(scales_[scale].spacing), double(sds.size() - 1));
    const auto before = std::size_t(place);
    return std::max(floor_, std::lerp(sds[before], sds[std::min(before + 1, sds.size() - 1)],
                                      place - double(before)));
  }

  [[nodiscard]] double with_whole(int scale, double sd) const {
    return std::sqrt(sd) * std::sqrt(std::max(floor_, scales_[scale].whole));
  }

  /// Of a Gaussian with the median of these sizes, or with their mean if most are 0.
  static double sd_of(std::span<const double> sizes) {
    constexpr double median_size = 0.6745;
    const double middle = median({sizes.begin(), sizes.end()});
    return middle > 0 ? middle / median_size
                      : std::accumulate(sizes.begin(), sizes.end(), 0.0) / double(sizes.size()) *
                            std::sqrt(std::numbers::pi / 2);
  }

  /// At every half width.
  static std::vector<double> moves_of(std::span<const double> values, Index width, Index stride) {
    std::vector<double> medians;
    std::vector<double> window(width);
    for (Index first = 0; first + width <= std::ssize(values); first += stride) {
      std::ranges::copy(values.subspan(first, width), window.begin());
      const auto middle = window.begin() + width / 2;
      std::ranges::nth_element(window, middle);
      medians.push_back(
          width == 1 ? *middle : std::midpoint(*std::max_element(window.begin(), middle), *middle));
    }
    const Index lag = width / stride;
    for (Index k = 0; k + lag < std::ssize(medians); ++k)
      medians[k] = medians[k + lag] - medians[k];
    medians.resize(std::max<Index>(std::ssize(medians) - lag, 0));
    return medians;
  }

  static Scale scale_of(std::span<const double> values, Index width) {
    const Index stride = std::max<Index>(width / 2, 1);
    std::vector<double> sizes = moves_of(values, width, stride);
    if (sizes.empty()) return {1, 0, 0, {0.0}};
    const Index count = std::ssize(sizes);
    const Index side = reach * width / stride;
    Scale scale{side * stride, median(sizes), 0, {}};
    for (double& size : sizes) size = std::abs(size - scale.trend);
    scale.whole = sd_of(sizes);
    const Index length = std::min(2 * side + 1, count);
    for (Index centre = 0; centre < count + side; centre += side) {
      const double own = sd_of(
          std::span(sizes).subspan(std::clamp<Index>(centre - side, 0, count - length), length));
      scale.sds.push_back(own > 0 ? own : scale.whole);
    }
    return scale;
  }

  double floor_;
  std::vector<Scale> scales_;
};

}  // namespace saltus::detail
