#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <tuple>

#include <saltus/detail/lattice/kernel.hpp>
#include <saltus/detail/lattice/log_vector.hpp>

namespace saltus::detail {

template <std::floating_point Scalar>
using Array = Eigen::Array<Scalar, Eigen::Dynamic, 1>;

/// The range of scaled arithmetic. Messages and likelihoods lie in [floor, 1], weights in
/// gain·[floor, 1], so no product is subnormal. Raising small values to the floor, rather than
/// dropping them, errs on the side of paths that the sweep then notices it cannot weigh.
template <std::floating_point Scalar>
struct Range {
  static constexpr bool single = sizeof(Scalar) == sizeof(float);
  static constexpr Scalar floor = Scalar(single ? 1e-24 : 1e-140);
  static constexpr Scalar log_floor = Scalar(single ? -55.26 : -322.36);
  static constexpr Scalar gain = single ? 0x1p40F : 1;
};

/// Consecutive weights, as values · e^log_scale / gain.
template <std::floating_point Scalar>
struct Slice {
  const Scalar* values;
  double log_scale;
};

template <std::floating_point Scalar>
struct SliceStorage {
  Array<Scalar> table, scratch;
  double log_scale = 0;
};

/// The weights of one step: a single kernel, or an interpolation in log(step) between several.
class Transition {
 public:
  static constexpr int nodes = 8;

  Transition() = default;
  explicit Transition(Kernel& kernel) : kernels_{&kernel}, core_(kernel.core()) {}

  void blend(const std::array<Kernel*, nodes>& kernels, const std::array<double, nodes>& shares) {
    kernels_ = kernels;
    shares_ = shares;
    core_.setZero();
    for (std::size_t j = 0; j < nodes; ++j) core_ += shares[j] * kernels[j]->core();
  }

  [[nodiscard]] bool is_sampled() const {
    return kernels_[0]->is_sampled() && (!is_blend() || kernels_.back()->is_sampled());
  }

  /// The weights at offsets first … first + count − 1. The view lasts until the next call.
  template <std::floating_point Scalar>
  Slice<Scalar> slice(double first, Index count) {
    auto& [table, scratch, log_scale] = std::get<SliceStorage<Scalar>>(storage_);
    if (is_blend() || !Kernel::is_near(first, count)) {
      const double scale = exponentiate(first, count, scratch);
      return {scratch.data(), scale};
    }
    const Index needed = std::max(-Index(first), Index(first) + count);
    while (table.size() / 2 < needed) {
      const Index extent = std::max<Index>(64, table.size());
      log_scale = exponentiate(-double(extent), 2 * extent, table);
    }
    return {table.data() + table.size() / 2 + Index(first), log_scale};
  }

  LogVector logs(double first, Index count) {
    LogVector weights{log_samples(first, count), Eigen::ArrayXd::Ones(count)};
    const auto [begin, size] = core_overlap(first, count);
    for (Index k = begin; k < begin + size; ++k) {
      weights.add(k, core_[Index(first) + k + Cardinal::reach]);
    }
    return weights;
  }

 private:
  [[nodiscard]] bool is_blend() const { return kernels_[1] != nullptr; }

  /// Where the core lies within a slice: first index and length.
  static std::pair<Index, Index> core_overlap(double first, Index count) {
    const double begin = std::clamp(-Cardinal::reach - first, 0.0, double(count));
    const double end = std::clamp(Cardinal::reach + 1 - first, 0.0, double(count));
    return {Index(begin), Index(end - begin)};
  }

  Eigen::Map<const Eigen::ArrayXd> log_samples(double first, Index count) {
    if (!is_blend()) return kernels_[0]->log_samples(first, count);
    if (blended_.size() < count) blended_.resize(count);
    const auto term = [&](std::size_t j) {
      return shares_[j] * kernels_[j]->log_samples(first, count);
    };
    blended_.head(count) =
        term(0) + term(1) + term(2) + term(3) + term(4) + term(5) + term(6) + term(7);
    return {blended_.data(), count};
  }

  template <std::floating_point Scalar>
  double exponentiate(double first, Index count, Array<Scalar>& out) {
    const auto logs = log_samples(first, count);
    const auto [begin, size] = core_overlap(first, count);
    const auto core = core_.segment(size > 0 ? Index(first) + begin + Cardinal::reach : 0, size);
    double log_scale = logs.maxCoeff();
    if (size > 0) log_scale = std::max(log_scale, std::log(core.abs().maxCoeff() + 1e-290));
    if (out.size() < count) out.resize(count);
    out.head(count) = (logs - log_scale).max(Range<Scalar>::log_floor).template cast<Scalar>();
    out.head(count) = Range<Scalar>::gain * out.head(count).exp();
    if (size > 0) {
      const double factor = Range<Scalar>::gain * std::exp(-log_scale);
      out.segment(begin, size) += (factor * core).template cast<Scalar>();
    }
    return log_scale;
  }

  std::array<Kernel*, nodes> kernels_{};
  std::array<double, nodes> shares_{};
  KernelCore core_ = KernelCore::Zero();
  Eigen::ArrayXd blended_;
  std::tuple<SliceStorage<float>, SliceStorage<double>> storage_;
};

}  // namespace saltus::detail
