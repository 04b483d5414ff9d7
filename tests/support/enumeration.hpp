#pragma once

#include <vector>

#include "support/common.hpp"

/// The exact posterior of a few compound Poisson samples: given the number of jumps in every
/// interval the model is Gaussian, so it is a mixture over those numbers.
class Enumeration {
 public:
  struct Model {
    double rate, sigma;
    VectorXd time, value, noise;
    bool zero_start = false;
    int most_jumps = 7;
  };

  explicit Enumeration(const Model& model) : model_(model) {
    std::vector<int> counts(model.time.size());
    while (counts[0] == 0) {
      add_component(counts);
      for (auto count = counts.rbegin(); ++*count > model.most_jumps; ++count) *count = 0;
    }
  }

  [[nodiscard]] double log_likelihood() const { return std::log(total_); }

  template <class F>
  [[nodiscard]] double expect(const F& function) const {
    double sum = 0;
    for (const Component& component : components_) sum += component.weight * function(component);
    return sum / total_;
  }

  [[nodiscard]] double mean(Index i) const {
    return expect([i](const Component& c) { return c.mean[i]; });
  }
  [[nodiscard]] double sd(Index i) const {
    return std::sqrt(expect([i, centre = mean(i)](const Component& c) {
      return c.variance[i] + std::pow(c.mean[i] - centre, 2);
    }));
  }
  [[nodiscard]] double cdf(Index i, double x) const {
    return expect([=](const Component& c) {
      return c.variance[i] > 0 ? normal_cdf((x - c.mean[i]) / std::sqrt(c.variance[i]))
                               : double(x >= c.mean[i]);
    });
  }
  [[nodiscard]] double density(Index i, double x) const {
    return expect([=](const Component& c) {
      return c.variance[i] > 0 ? normal_pdf(x - c.mean[i], c.variance[i]) : 0;
    });
  }
  [[nodiscard]] double jump(Index from, Index to) const {
    return expect([=](const Component& c) {
      return double(
          std::any_of(&c.counts[from] + 1, &c.counts[to] + 1, [](int n) { return n > 0; }));
    });
  }

 private:
  struct Component {
    double weight;
    std::vector<int> counts;
    VectorXd mean, variance;
  };

  /// Conditions the joint Gaussian on one observation after another. A flat start is the same
  /// as starting from the first observation, with its noise.
  void add_component(const std::vector<int>& counts) {
    const Index size = model_.time.size();
    Index first = 0;
    while (!model_.zero_start && std::isnan(model_.value[first])) ++first;
    double weight = 1;
    VectorXd clock = VectorXd::Zero(size);
    for (Index i = 1; i < size; ++i) {
      const double expected = model_.rate * (model_.time[i] - model_.time[i - 1]);
      weight *= std::exp(-expected) * std::pow(expected, counts[i]) / std::tgamma(counts[i] + 1);
      clock[i] = clock[i - 1] + counts[i] * model_.sigma * model_.sigma;
    }
    VectorXd mean = VectorXd::Constant(size, model_.zero_start ? 0 : model_.value[first]);
    MatrixXd covariance(size, size);
    for (Index k = 0; k < size * size; ++k) {
      const double a = clock[k / size] - clock[first];
      const double b = clock[k % size] - clock[first];
      covariance(k) = (a * b > 0 ? std::min(std::abs(a), std::abs(b)) : 0) +
                      (model_.zero_start ? 0 : std::pow(model_.noise[first], 2));
    }
    for (Index i = model_.zero_start ? 0 : first + 1; i < size; ++i) {
      if (std::isnan(model_.value[i])) continue;
      const double variance = covariance(i, i) + std::pow(model_.noise[i], 2);
      const double surprise = model_.value[i] - mean[i];
      const VectorXd column = covariance.col(i);
      weight *= normal_pdf(surprise, variance);
      mean += column * (surprise / variance);
      covariance -= column * column.transpose() / variance;
    }
    total_ += weight;
    components_.push_back({weight, counts, mean, covariance.diagonal()});
  }

  Model model_;
  std::vector<Component> components_;
  double total_ = 0;
};
