#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include <cmath>
#include <saltus/detail/numerics/special.hpp>

/// Straight lines through values, by weighted least squares.
namespace saltus::detail {

/// The moments are kept about their means, so that no digits cancel.
struct Line {
  double weight = 0, time = 0, value = 0;
  double time_squares = 0, products = 0, value_squares = 0;

  /// By the rule of Chan, Golub and LeVeque.
  void add(const Line& more) {
    if (more.weight == 0) return;
    const double share = more.weight / (weight + more.weight);
    const double later = more.time - time;
    const double higher = more.value - value;
    time_squares += more.time_squares + weight * share * later * later;
    products += more.products + weight * share * later * higher;
    value_squares += more.value_squares + weight * share * higher * higher;
    weight += more.weight, time += share * later, value += share * higher;
  }

  [[nodiscard]] double slope() const { return time_squares > 0 ? products / time_squares : 0; }
  [[nodiscard]] double at(double when) const { return value + slope() * (when - time); }
  [[nodiscard]] double misfit() const { return value_squares - slope() * products; }
};

struct StraightPiece {
  std::size_t first_block;
  Line line;
};

/// The runs of `blocks` whose lines have the least misfit, with a `penalty` for each. The lines
/// need not meet. It is optimal partitioning, pruned as by Killick, Fearnhead and Eckley.
inline std::vector<StraightPiece> straight_pieces(std::span<const Line> blocks, double penalty) {
  std::vector<double> least{0};
  std::vector<StraightPiece> last;  // of the best partition that ends with each block
  std::vector<StraightPiece> open;
  const auto cost = [&](const StraightPiece& one) {
    return least[one.first_block] + one.line.misfit();
  };
  for (const Line& block : blocks) {
    open.push_back({last.size(), {}});
    for (StraightPiece& one : open) one.line.add(block);
    least.push_back(cost(last.emplace_back(std::ranges::min(open, {}, cost))) + penalty);
    std::erase_if(open, [&](const StraightPiece& one) { return cost(one) > least.back(); });
  }
  std::vector<StraightPiece> pieces;
  for (std::size_t end = last.size(); end > 0; end = last[end - 1].first_block)
    pieces.push_back(last[end - 1]);
  std::ranges::reverse(pieces);
  return pieces;
}

/// A ramp is short if the stretches about it are so many times as long. It defines the word.
inline constexpr double short_ramp_ratio = 2.5;

/// Of how far the pieces move beside their usual slope: the share in those that are short beside
/// their usual length. Both are medians over time.
inline double share_of_brief_moves(std::vector<StraightPiece> pieces) {
  const auto length = [](const StraightPiece& one) {
    return std::sqrt(one.line.time_squares / one.line.weight);
  };
  const auto slope = [](const StraightPiece& one) { return one.line.slope(); };
  const auto usual = [&](const auto& key) {
    std::ranges::sort(pieces, {}, key);
    double left = 0;
    for (const StraightPiece& one : pieces) left += length(one) / 2;
    return key(*std::find_if(pieces.begin(), pieces.end() - 1,
                             [&](const StraightPiece& one) { return (left -= length(one)) < 0; }));
  };
  const double usual_slope = usual(slope);
  const double usual_length = usual(length);
  double all = 0;
  double brief = 0;
  for (const StraightPiece& one : pieces) {
    const double move = std::abs(slope(one) - usual_slope) * length(one);
    all += move, brief += short_ramp_ratio * length(one) < usual_length ? move : 0;
  }
  return all > 0 ? brief / all : 0;
}

}  // namespace saltus::detail
