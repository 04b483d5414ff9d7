#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/detail/numerics/pack.hpp>
#include <saltus/model/timeline.hpp>

namespace saltus::detail {

/// Noise that channels have in common: a few sources, to which each responds by its loadings. It is
/// factor analysis, by principal axes, and linear in the channels and in the samples.
struct CommonNoise {
  static constexpr Index most_sources = 3;

  Eigen::MatrixXd loadings;  ///< A row for each channel, in its units.
  Eigen::VectorXd own_sds;   ///< Of the rest.

  /// From each channel's residuals at the same places; NaN where it has none. Their changes are
  /// used, so that what a channel's model has missed counts for little.
  static CommonNoise of(std::vector<std::vector<double>> residuals) {
    const Index channels = std::ssize(residuals);
    Eigen::VectorXd sds(channels);
    double least_count = infinity;
    for (Index k = 0; k < channels; ++k) sds[k] = standardise(residuals[k], least_count);
    Eigen::MatrixXd loadings(channels, 0);
    // Fewer channels cannot tell a further source from their own noise.
    while (loadings.cols() < most_sources &&
           channels > (loadings.cols() == 0 ? 1 : 2 * loadings.cols() + 2)) {
      const Eigen::VectorXd next = next_source(residuals, loadings, least_count);
      if (next.size() == 0) break;
      loadings.conservativeResize(Eigen::NoChange, loadings.cols() + 1);
      loadings.rightCols(1) = next;
    }
    const Eigen::ArrayXd own = (1 - loadings.array().square().rowwise().sum()).max(least_own_share);
    return {(loadings.array().colwise() * sds.array()).matrix(),
            (own.sqrt() * sds.array()).matrix()};
  }

  /// Each source's posterior mean at each place. residuals_of(k) are channel k's.
  template <std::invocable<Index> Residuals>
  [[nodiscard]] Eigen::MatrixXd sources(Index places, const Residuals& residuals_of) const {
    constexpr double clip = 5;  // sds: one channel's outlier must not pass into the rest
    const Index count = loadings.cols();
    Eigen::MatrixXd pulls = Eigen::MatrixXd::Zero(count, places);
    Eigen::MatrixXd precisions = Eigen::MatrixXd::Zero(count * count, places);
    for (Index k = 0; k < loadings.rows(); ++k) {
      if (!(own_sds[k] > 0)) continue;
      const double most = clip * std::hypot(own_sds[k], loadings.row(k).norm());
      for (Index i = 0; const double residual : residuals_of(k)) {
        for (Index a = 0; a < count && !std::isnan(residual); ++a) {
          const double weight = loadings(k, a) / square(own_sds[k]);
          pulls(a, i) += weight * std::clamp(residual, -most, most);
          for (Index b = 0; b < count; ++b) precisions(a * count + b, i) += weight * loadings(k, b);
        }
        ++i;
      }
    }
    // The sources are nearly orthogonal, so a few of Gauss and Seidel's sweeps solve for them.
    const int sweeps = count == 1 ? 1 : 12;
    Eigen::MatrixXd means = Eigen::MatrixXd::Zero(count, places);
    for (Index step = 0; step < places * sweeps * count; ++step) {
      const Index i = step / (sweeps * count);
      const Index a = step % count;
      double left = pulls(a, i) - means(a, i);
      for (Index b = 0; b < count; ++b) left -= precisions(a * count + b, i) * means(b, i);
      means(a, i) += left / (1 + precisions(a * count + a, i));
    }
    return means;
  }

  /// The share of a channel's own variance that goes with the estimates of the sources: its
  /// leverage.
  [[nodiscard]] double taken_from(Index k) const {
    constexpr double most = 0.9;  // a channel that is all but the source itself keeps some noise
    double leverage = 0;
    for (Index a = 0; a < loadings.cols() && own_sds[k] > 0; ++a)
      leverage += square(loadings(k, a) / own_sds[k]) * (1 - certainty(a));
    return std::min(leverage, most);
  }

  /// The share of a source's variance that its estimate has.
  [[nodiscard]] double certainty(Index source) const {
    double precision = 0;
    for (Index k = 0; k < own_sds.size(); ++k)
      precision += own_sds[k] > 0 ? square(loadings(k, source) / own_sds[k]) : 0;
    return precision / (1 + precision);
  }

 private:
  static constexpr double least_own_share = 1e-3;  // of a channel's variance; a copy has less

  /// Turns residuals into their clipped changes, of unit sum of squares. Returns their sd.
  static double standardise(std::vector<double>& values, double& least_count) {
    constexpr double clip = 4;  // robust sds
    std::vector<double> known;
    for (std::size_t i = 0; i < values.size(); ++i) {
      values[i] = i + 1 < values.size() ? values[i + 1] - values[i] : not_a_number;
      if (!std::isnan(values[i])) known.push_back(values[i]);
    }
    const double most = known.size() < 2 ? 0 : clip * robust_sd(known);
    double squares = 0;
    for (double& value : values)
      squares += square(value = std::isnan(value) ? 0 : std::clamp(value, -most, most));
    if (squares == 0) return 0;
    for (double& value : values) value /= std::sqrt(squares);
    least_count = std::min(least_count, double(known.size()));
    return std::sqrt(squares / (2 * double(known.size())));
  }

  /// The correlations that the `known` sources leave, with 0 on the diagonal, times a vector.
  static Eigen::VectorXd correlate(const std::vector<std::vector<double>>& changes,
                                   const Eigen::MatrixXd& known, const Eigen::VectorXd& vector) {
    const auto of = [&](Index k) {
      return Eigen::Map<const Eigen::VectorXd>(changes[k].data(), std::ssize(changes[k]));
    };
    Eigen::VectorXd mixed = Eigen::VectorXd::Zero(of(0).size());
    for (Index k = 0; k < vector.size(); ++k) mixed += vector[k] * of(k);
    Eigen::VectorXd product(vector.size());
    for (Index k = 0; k < vector.size(); ++k) {
      const double both = dot(changes[k].data(), mixed.data(), mixed.size());
      product[k] = both == 0 ? 0 : both - vector[k];
    }
    for (Index a = 0; a < known.cols(); ++a)
      product -=
          known.col(a) * known.col(a).dot(vector) - known.col(a).cwiseAbs2().cwiseProduct(vector);
    return product;
  }

  /// Empty if those correlations are within chance, which is Marchenko and Pastur's edge, or
  /// slight.
  static Eigen::VectorXd next_source(const std::vector<std::vector<double>>& changes,
                                     const Eigen::MatrixXd& known, double count) {
    constexpr int sweeps = 25;       // of the power method, for the axis and again for the loadings
    constexpr double overlap = 1.5;  // neighbouring changes share a sample
    constexpr double slight = 0.15;  // it would add so much to the evidence, as a share
    constexpr double margin = 1.3;   // over the edge, for its own spread
    const Index channels = std::ssize(changes);
    Eigen::VectorXd axis =
        Eigen::VectorXd::LinSpaced(channels, 1, double(channels)).array().sqrt().sin() + 0.5;
    for (int sweep = 0; sweep < sweeps; ++sweep)
      axis = (correlate(changes, known, axis) + axis).normalized();
    const double edge = square(1 + std::sqrt(overlap * double(channels + 2) / count)) - 1;
    double strength = axis.dot(correlate(changes, known, axis));
    if (!(strength > std::max(slight, margin * edge))) return {};
    const Eigen::ArrayXd room =
        (1 - least_own_share - known.array().square().rowwise().sum()).max(0).sqrt();
    Eigen::VectorXd loadings = axis;
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      loadings = (std::sqrt(strength) * axis.array()).min(room).max(-room);
      axis = correlate(changes, known, axis) + loadings.cwiseAbs2().cwiseProduct(axis);
      axis /= strength = axis.norm();
    }
    return loadings.sum() < 0 ? (-loadings).eval() : loadings;
  }
};

}  // namespace saltus::detail
