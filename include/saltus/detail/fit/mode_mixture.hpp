#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include <saltus/detail/mixture/correction.hpp>
#include <saltus/detail/numerics/log_product.hpp>
#include <saltus/detail/numerics/pack.hpp>
#include <saltus/model/modal_noise.hpp>
#include <saltus/model/timeline.hpp>

namespace saltus::detail {

/// A mixture of Gaussians for errors that each have a known variance of their own as well.
class ModeMixture {
 public:
  explicit ModeMixture(std::vector<MixtureNode> nodes)
      : nodes_(std::move(nodes)), weights_(nodes_.size()) {}

  explicit ModeMixture(const std::vector<Mode>& modes)
      : nodes_{{1, 0, 1}}, weights_(modes.size() + 1) {
    for (const auto& [share, shift, scale] : modes)
      nodes_[0].probability -= share, nodes_.push_back({share, shift, square(scale)});
  }

  /// One round. Returns the log-likelihood before it.
  double improve(const std::vector<double>& errors, const std::vector<double>& blurs) {
    constexpr double least_ratio = 0.1;  // of a variance to the main one's: keeps it off a few ties
    std::vector<MixtureNode> sums(nodes_.size(), {0, 0, 0});
    LogProduct masses;
    double peaks = 0;
    for (std::size_t i = 0; i < errors.size(); ++i) {
      const double blur = blurs.empty() ? 0 : blurs[i];
      const auto [peak, mass] = weigh(errors[i], blur);
      peaks += peak, masses.multiply(mass);
      for (std::size_t j = 0; j < nodes_.size(); ++j) {
        const double trust = nodes_[j].variance / (nodes_[j].variance + blur);
        const double gap = trust * (errors[i] - nodes_[j].mean);
        sums[j].probability += weights_[j], sums[j].mean += weights_[j] * gap;
        sums[j].variance += weights_[j] * (square(gap) + trust * blur);
      }
    }
    // Each mode keeps one sample's worth of what it was.
    for (std::size_t j = 0; j < nodes_.size(); ++j) {
      const double count = sums[j].probability + 1;
      const double move = sums[j].mean / count;
      nodes_[j] = {count / double(errors.size() + nodes_.size()), nodes_[j].mean + move,
                   (sums[j].variance + nodes_[j].variance) / count - square(move)};
    }
    // The main mode is the highest.
    sort_stably(nodes_,
                [](const MixtureNode& node) { return -square(node.probability) / node.variance; });
    for (MixtureNode& node : nodes_)
      node.variance = std::max(node.variance, least_ratio * nodes_[0].variance);
    return peaks + masses.log();
  }

  /// The mode of an error at the probability u of its posterior.
  const MixtureNode& drawn(double error, double blur, double u) {
    weigh(error, blur);
    std::size_t j = 0;
    while (j + 1 < nodes_.size() && (u -= weights_[j]) > 0) ++j;
    return nodes_[j];
  }

  [[nodiscard]] const MixtureNode& main_mode() const { return nodes_[0]; }

  /// About the main one, and in units of `sd`.
  [[nodiscard]] std::vector<Mode> modes(double sd) const {
    constexpr double widest = 1e6;  // within what `ModalNoise` takes
    std::vector<Mode> all;
    for (const auto& [share, mean, variance] : std::span(nodes_).subspan(1))
      all.push_back({share, std::clamp((mean - main_mode().mean) / sd, -widest, widest),
                     std::clamp(std::sqrt(variance) / sd, 0.1, widest)});
    return all;
  }

 private:
  /// Sets the weights. The density is e^first · second, but for √2π.
  std::pair<double, double> weigh(double error, double blur) {
    double peak = -infinity;
    for (std::size_t j = 0; j < nodes_.size(); ++j)
      peak = std::max(
          peak, weights_[j] = -0.5 * square(error - nodes_[j].mean) / (nodes_[j].variance + blur));
    double mass = 0;
    for (std::size_t j = 0; j < nodes_.size(); ++j)
      mass += weights_[j] = nodes_[j].probability *
                            std::exp(std::max(weights_[j] - peak, least_exponent)) /
                            std::sqrt(nodes_[j].variance + blur);
    for (double& weight : weights_) weight /= mass;
    return {peak, mass};
  }

  std::vector<MixtureNode> nodes_;
  std::vector<double> weights_;
};

}  // namespace saltus::detail
