#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include <saltus/detail/lattice/lane_sums.hpp>
#include <saltus/detail/numerics/buffer.hpp>
#include <saltus/detail/numerics/pack.hpp>
#include <saltus/detail/numerics/special.hpp>

namespace saltus::detail {

/// Toeplitz products, in single precision, with a kernel that is a spike plus a smooth function s.
///
/// Rare jumps need a lattice far finer than s does. So it is cut into segments, and s(k − j) is
/// interpolated in both k and j from a few nodes of each. A product gathers each segment onto its
/// nodes, carries those through small blocks of s, and interpolates back.
class LowRank {
 public:
  /// Nodes in a segment. More would allow longer segments, but each costs a pass over the points.
  static constexpr Index rank = 8;

  /// For segments of `length` points, a whole number of packs, and offsets within ±`extent`.
  LowRank(Index length, Index extent)
      : length_(length), furthest_(extent / length - 1), lagrange_(rank * length) {
    // The angles π(a + 0.5)/rank of Chebyshev's nodes, spread a little towards the ends. The amount
    // is a choice; `reach` checks the outcome.
    constexpr double first_angle = 0.4;
    constexpr double half_turn = rank - 0.2;  // rank − 1 + 2·first_angle, for symmetry
    for (Index a = 0; a < rank / 2; ++a) {
      const double chebyshev = 0.5 * (1 - std::cos(pi * (double(a) + first_angle) / half_turn));
      nodes_[a] = std::max(a, Index(chebyshev * double(length)));
      nodes_[rank - 1 - a] = length - 1 - nodes_[a];
    }
    for (Index a = 0; a < rank; ++a) {
      for (Index k = 0; k < length; ++k) {
        double share = 1;
        for (const Index node : nodes_)
          share *= node == nodes_[a] ? 1 : double(k - node) / double(nodes_[a] - node);
        lagrange_[(k / P::size * rank + a) * P::size + k % P::size] = float(share);
      }
    }
  }

  /// Row b holds, for segments d apart and each node a, s(d·length + node a − node b).
  [[nodiscard]] Index row_size() const { return (2 * furthest_ + 1) * rank + 2 * P::size; }
  [[nodiscard]] Index place_of(Index apart) const { return (furthest_ + apart) * rank; }

  /// `smooth` points at s(0).
  [[nodiscard]] Buffer<float> blocks_of(const float* smooth) const {
    Buffer<float> blocks(rank * row_size(), 0.0F);
    for (Index b = 0; b < rank; ++b) {
      for (Index k = 0; k < (2 * furthest_ + 1) * rank; ++k) {
        blocks[b * row_size() + k] =
            smooth[(k / rank - furthest_) * length_ + nodes_[k % rank] - nodes_[b]];
      }
    }
    return blocks;
  }

  /// How many segments apart the symmetric s is interpolated to a relative `tolerance`, or −1.
  /// More is allowed far down its tail, where only the corners of two windows meet.
  [[nodiscard]] Index reach(const float* smooth, double tolerance) const {
    constexpr float e_folds_per_tolerance = 4;  // a choice: so much decay earns one more tolerance
    for (Index apart = 0; apart <= furthest_; ++apart) {
      for (const Index source : {nodes_.front(), nodes_.back()}) {
        const float* exact = smooth + apart * length_ - source;
        const double allowed =
            tolerance * (1 + std::log(smooth[0] / exact[length_ - 1]) / e_folds_per_tolerance);
        for (Index k = 0; k < length_; k += P::size) {
          P error = P(0) - P::load(exact + k);
          for (Index a = 0; a < rank; ++a)
            error = multiply_add(P(exact[nodes_[a]]), P::load(&lagrange_[k * rank + a * P::size]),
                                 error);
          if (!(abs(error / P::load(exact + k)).largest() <= allowed)) return apart - 1;
        }
      }
    }
    return furthest_;
  }

  /// The segments of a product out[k] = Σ in[j]·w(lead + k − j), counted from the first output.
  struct Layout {
    Index n, m, lead;
    Index first_input, inputs, outputs;

    [[nodiscard]] Index least_apart() const { return 1 - first_input - inputs; }
    [[nodiscard]] Index most_apart() const { return outputs - 1 - first_input; }
  };

  [[nodiscard]] Layout layout(Index n, Index m, Index lead) const {
    const auto segment = [per_point = 1 / double(length_)](Index point) {
      return Index(std::floor((double(point) + 0.5) * per_point));
    };
    return {
        n, m, lead, segment(-lead), segment(n - 1 - lead) - segment(-lead) + 1, segment(m - 1) + 1};
  }

  /// Whether it takes fewer operations than the plain product.
  static bool pays(const Layout& at) {
    // Rough weights: for an operation here against one in the plain product's tighter loop, and, in
    // operations on packs, for the sum across the lanes at each node of an input segment.
    constexpr Index overhead = 2;
    constexpr Index lane_sum = 6;
    return overhead * rank *
               (at.n + at.m + rank * at.inputs * at.outputs + lane_sum * P::size * at.inputs) <
           at.n * at.m;
  }

  void product(const Layout& at, const float* blocks, float spike, const float* in, float* out) {
    const float* padded = pad_to_segments(at, in);
    const float* at_nodes = carry_to_nodes(at, blocks, gather(at, padded));
    interpolate_and_add_spike(at, at_nodes, spike, padded, out);
  }

 private:
  using P = Pack<float>;
  static constexpr auto each_node = std::make_integer_sequence<Index, rank>{};

  /// The points of the first segment that come before the input.
  [[nodiscard]] Index skipped(const Layout& at) const {
    return -at.lead - at.first_input * length_;
  }

  /// The input, with zeros on both sides up to whole segments.
  [[gnu::always_inline]] const float* pad_to_segments(const Layout& at, const float* in) {
    float* padded = make_room(padded_, at.inputs * length_);
    float* last = padded + (at.inputs - 1) * length_;
    for (Index k = 0, length = length_; k < length; k += P::size) {
      P(0).store(padded + k);
      P(0).store(last + k);
    }
    float* copy = padded + skipped(at);
    for (Index k = 0, n = at.n; k < n; k += P::size) P::load(in + k).store(copy + k);
    return padded;
  }

  /// The masses at the nodes of the input's segments that have the same moments as the input.
  [[gnu::always_inline]] const float* gather(const Layout& at, const float* padded) {
    float* masses = make_room(masses_, at.inputs * rank + P::size);
    const float* lagrange = lagrange_.data();
    const Index length = length_;
    [&]<Index... A>(std::integer_sequence<Index, A...>) {
      for (Index f = 0, inputs = at.inputs; f < inputs; ++f) {
        std::array<P, rank> sums{P((void(A), 0))...};
        for (Index k = 0; k < length; k += P::size) {
          const P values = P::load(padded + f * length + k);
          ((sums[A] = multiply_add(values, P::load(lagrange + k * rank + A * P::size), sums[A])),
           ...);
        }
        store_lane_sums(sums, masses + f * rank);
      }
    }(each_node);
    return masses;
  }

  /// The product with s, at the nodes of the output's segments.
  [[gnu::always_inline]] const float* carry_to_nodes(const Layout& at, const float* blocks,
                                                     const float* masses) {
    float* at_nodes = make_room(at_nodes_, at.outputs * rank + P::size);
    const Index stride = row_size();
    const float* nearest = blocks + place_of(-at.first_input);
    [&]<Index... A>(std::integer_sequence<Index, A...>) {
      for (Index k = 0, count = at.outputs * rank; k < count; k += P::size) {
        std::array<P, rank> sums{P((void(A), 0))...};
        for (Index f = 0; f < at.inputs * rank; f += rank) {
          ((sums[A] =
                multiply_add(P(masses[f + A]), P::load(nearest + A * stride + k - f), sums[A])),
           ...);
        }
        total(sums).store(at_nodes + k);
      }
    }(each_node);
    return at_nodes;
  }

  static P total(const std::array<P, rank>& terms) {
    return (terms[0] + terms[1] + (terms[2] + terms[3])) +
           (terms[4] + terms[5] + (terms[6] + terms[7]));
  }

  [[gnu::always_inline]] void interpolate_and_add_spike(const Layout at, const float* at_nodes,
                                                        float spike, const float* padded,
                                                        float* out) const {
    const float* lagrange = lagrange_.data();
    const Index length = length_;
    [&]<Index... A>(std::integer_sequence<Index, A...>) {
      for (Index t = 0; t < at.outputs; ++t) {
        const Index f = t - at.first_input;
        const bool shared = f >= 0 && f < at.inputs;
        const P weight = shared ? spike : 0;
        const float* resting = padded + (shared ? f * length : 0);
        const std::array<P, rank> values{P(at_nodes[t * rank + A])...};
        for (Index k = 0, count = std::min(length, at.m - t * length); k < count; k += P::size) {
          P sum = weight * P::load(resting + k);
          ((sum = multiply_add(values[A], P::load(lagrange + k * rank + A * P::size), sum)), ...);
          sum.store(out + t * length + k);
        }
      }
    }(each_node);
  }

  Index length_, furthest_;
  std::array<Index, rank> nodes_{};
  Buffer<float> lagrange_;  // for each pack of a segment, a pack for each node
  Buffer<float> padded_, masses_, at_nodes_;
};

}  // namespace saltus::detail
