#pragma once

#include <cmath>
#include <fstream>
#include <nlohmann/json.hpp>
#include <numbers>
#include <string>
#include <vector>

#include <saltus/saltus.hpp>

#include "support/catch.hpp"

using namespace saltus;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

inline constexpr double missing = std::numeric_limits<double>::quiet_NaN();
inline constexpr double inf = std::numeric_limits<double>::infinity();

inline nlohmann::json read_json(const std::string& name) {
  return nlohmann::json::parse(std::ifstream(SALTUS_SOURCE_DIR "/tests/data/" + name));
}

inline VectorXd vector_of(const nlohmann::json& list) {
  VectorXd values(list.size());
  for (Index i = 0; i < values.size(); ++i)
    values[i] = list[i].is_null() ? missing : double(list[i]);
  return values;
}

inline std::vector<double> nile_flow() {
  std::ifstream file(SALTUS_SOURCE_DIR "/examples/data/nile.csv");
  std::vector<double> flow;
  std::string line;
  for (std::getline(file, line); std::getline(file, line);)
    flow.push_back(std::stod(line.substr(5)));
  return flow;
}

/// The largest absolute difference; NaN if there is one anywhere, so that comparisons fail.
inline double largest_gap(const MatrixXd& a, const MatrixXd& b) {
  REQUIRE(a.rows() == b.rows());
  REQUIRE(a.cols() == b.cols());
  double largest = 0;
  for (Index k = 0; k < a.size(); ++k) {
    const double gap = a(k) == b(k) ? 0 : std::abs(a(k) - b(k));
    if (std::isnan(gap)) return gap;
    largest = std::max(largest, gap);
  }
  return largest;
}

inline VectorXd uneven_times(Index count, double mean_step, std::uint64_t seed = 7) {
  Random random(seed);
  VectorXd times(count);
  double now = 3;
  for (double& time : times)
    time = now += mean_step * (0.05 + std::exponential_distribution<>{}(random));
  return times;
}

inline double normal_pdf(double x, double variance) {
  return std::exp(-0.5 * x * x / variance) / std::sqrt(2 * std::numbers::pi * variance);
}

inline double normal_cdf(double z) { return 0.5 * std::erfc(-z / std::numbers::sqrt2); }

inline double gain_in_decibels(const Simulation& path, const VectorXd& estimate) {
  return 10 * std::log10((path.value - path.truth).squaredNorm() /
                         (estimate - path.truth).squaredNorm());
}

inline double coverage(const Simulation& path, const MatrixXd& bounds) {
  double inside = 0;
  for (Index i = 0; i < bounds.rows(); ++i) {
    inside += double(bounds(i, 0) <= path.truth[i] && path.truth[i] <= bounds(i, 1));
  }
  return inside / double(bounds.rows());
}

/// A law with everything but its exponent hidden.
template <class L>
struct ExponentOnly {
  L law;
  [[nodiscard]] double exponent(double omega) const { return law.exponent(omega); }
};

/// Calls check(law) for each built-in law, with moves of about `size` in unit time.
template <class Check>
void for_every_law(double size, const Check& check) {
  const auto run = [&](const char* name, const auto& law) {
    INFO(name << " of size " << size);
    check(law);
  };
  run("gaussian", Gaussian{0.8 * size});
  run("poisson", CompoundPoisson{0.3, GaussianJumps{1.7 * size}});
  run("poisson with Laplace jumps", CompoundPoisson{0.4, LaplaceJumps{1.2 * size}});
  run("cauchy", Cauchy{0.6 * size});
  run("stable", Stable{1.4, 0.7 * size});
  run("variance gamma", VarianceGamma{0.35, 1.5 * size});
  run("laplace", Laplace{0.9 * size});
  run("sum", Sum{Gaussian{0.3 * size}, CompoundPoisson{0.1, GaussianJumps{3 * size}}});
}

template <class Check>
void with_reference_law(const nlohmann::json& law, const Check& check) {
  const std::string name = law["law"];
  if (name == "gaussian") return check(Gaussian{law["sigma"]});
  if (name == "poisson") return check(CompoundPoisson{law["rate"], GaussianJumps{law["sigma"]}});
  if (name == "stable") return check(Stable{law["alpha"], law["scale"]});
  REQUIRE(name == "vg");
  check(VarianceGamma{law["shape"], law["scale"]});
}
