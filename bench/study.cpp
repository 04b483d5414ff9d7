// The paper's experiments and a few more. Writes one CSV row for each measured number:
// experiment, series, x, value, standard error. study.py turns them into figures and tables.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <functional>
#include <map>
#include <numbers>
#include <numeric>
#include <string>
#include <vector>

#include <saltus/saltus.hpp>

namespace study {

using namespace saltus;
using Eigen::VectorXd;

void report(const std::string& experiment, const std::string& series, double x,
            const std::vector<double>& values) {
  const auto count = double(values.size());
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  std::printf("%s,%s,%g,%.5f,%.5f\n", experiment.c_str(), series.c_str(), x, mean,
              count > 1 ? std::sqrt(squares / (count - 1) / count) : 0);
}

double squared_error(const VectorXd& estimate, const Simulation& path) {
  return (estimate - path.truth).squaredNorm();
}

double gain(const Simulation& path, const VectorXd& estimate) {
  return 10 * std::log10(squared_error(path.value, path) / squared_error(estimate, path));
}

/// Eight paths of 10,000 samples, denoised by every method. As in the paper, a penalty's λ is the
/// average of the oracle's over realisations. `thorough` adds the methods that are told nothing.
template <Law L>
void compare(const std::string& name, const L& law, double variance, bool thorough) {
  const Process process{law};
  const GaussianNoise noise{std::sqrt(variance)};
  std::vector<Simulation> paths;
  paths.reserve(8);
  for (int seed = 1; seed <= 8; ++seed)
    paths.push_back(simulate(process, even_times(10000), noise, seed));
  const auto measure = [&](const std::string& series, std::size_t count,
                           const std::function<double(const Simulation&)>& score) {
    std::vector<double> scores(count);
    std::transform(paths.begin(), paths.begin() + std::ptrdiff_t(count), scores.begin(), score);
    report(name, series, variance, scores);
  };
  const auto optimal = [&](const Simulation& path) {
    return gain(path, mmse(process, path.value, noise).mean);
  };
  const auto with_penalty = [&]<Penalty P>(const std::string& method, const P& penalty) {
    const double lambda = oracle_lambda(Regulariser{penalty}, {paths.begin(), paths.begin() + 3});
    measure(method, 8, [&](const Simulation& path) {
      return gain(path, penalised(penalty, path.value, lambda).estimate);
    });
    if (!thorough) return;
    measure(method + " automatic loss", 1, [&](const Simulation& path) {
      return gain(path, penalised(penalty, path.value, Oracle{path.truth}).estimate) -
             gain(path, penalised(penalty, path.value).estimate);
    });
  };
  measure("MMSE", 8, optimal);
  with_penalty("LMMSE", Quadratic{});
  with_penalty("TV", TotalVariation{});
  with_penalty("Log", Logarithmic{1});
  if (!thorough) return;

  const auto fitted = [](const Simulation& path) {
    const std::tuple laws{Process{Gaussian{}}, Process{CompoundPoisson{}}, Process{Stable{}},
                          Process{VarianceGamma{}}};
    return std::visit(
        [&](const auto& model) {
          return gain(path, mmse(model.process, path.value, model.noise).mean);
        },
        fit_best(laws, path.value));
  };
  measure("fitted loss", 4, [&](const Simulation& path) { return optimal(path) - fitted(path); });
  if constexpr (std::same_as<L, Cauchy> || std::same_as<L, Laplace>) {
    measure("MAP", 8, [&](const Simulation& path) {
      return gain(path, map(process, path.value, noise).estimate);
    });
  }
  if (name == "Rare steps") {
    measure("fitted over best TV", 4, [&](const Simulation& path) {
      return fitted(path) -
             gain(path, penalised(TotalVariation{}, path.value, Oracle{path.truth}).estimate);
    });
  }
}

/// Trends with kinks: four paths of 20,000 samples, each penalty at its best λ for that path.
void compare_on_kinks(double sigma) {
  const Process process{CompoundPoisson{0.02, GaussianJumps{sigma}}, Derivative<2>{}};
  std::map<std::string, std::vector<double>> scores;
  for (int seed = 1; seed <= 4; ++seed) {
    const Simulation path = simulate(process, even_times(20000), GaussianNoise{}, seed);
    const auto posterior =
        mmse(process, path.value, GaussianNoise{}, {.quantiles = {0.025, 0.975}});
    const auto best = [&](const auto& penalty) {
      return gain(path,
                  penalised(Regulariser{penalty, Derivative<2>{}}, path.value, Oracle{path.truth})
                      .estimate);
    };
    scores["MMSE"].push_back(gain(path, posterior.mean));
    scores["LMMSE"].push_back(best(Quadratic{}));
    scores["TV"].push_back(best(TotalVariation{}));
    scores["MMSE over TV"].push_back(scores["MMSE"].back() - scores["TV"].back());
    const auto truth = path.truth.array();
    scores["coverage"].push_back(
        (posterior.quantiles.col(0).array() <= truth && truth <= posterior.quantiles.col(1).array())
            .cast<double>()
            .mean());
  }
  for (const auto& [series, values] : scores) report("Kinks", series, sigma, values);
}

template <Law L>
void penalty_curve(const std::string& experiment, const std::string& series, const L& law,
                   double step, double reference) {
  const Increment increment(law, step);
  for (int k = -200; k <= 200; ++k) {
    const double u = k == 0 ? reference : k / 50.0;
    report(experiment, series, u, {increment.log_density(reference) - increment.log_density(u)});
  }
}

/// Each increment is 0 with probability 0.9, and otherwise Laplace. Only the exponent is given.
struct BernoulliLaplace {
  static double exponent(double omega) { return std::log1p(-0.1 / (1 + 1 / (omega * omega))); }
};

void discrete_benchmark() {
  const Process process{BernoulliLaplace{}, {}, Start::zero};
  std::vector<Simulation> paths;
  std::vector<double> powers;
  const VectorXd walk = simulate(process, even_times(2000 * 64 + 1), GaussianNoise{}, 1).truth;
  for (Eigen::Index k = 0; k < 2000; ++k) {
    const VectorXd truth = walk.segment(64 * k, 65).array() - walk[64 * k];
    paths.push_back({even_times(65), truth, truth});
    powers.push_back(truth.squaredNorm() / 64);
  }
  const GaussianNoise noise{std::sqrt(detail::median(powers) / std::pow(10, 2.5))};
  Random random(2);
  for (Simulation& path : paths) {
    for (double& value : path.value) value += noise.sd() * GaussianNoise::sample(random);
    path.value[0] = std::nan("");
  }
  std::vector<double> optimal;
  for (std::size_t k = 1000; k < 2000; ++k)
    optimal.push_back(squared_error(mmse(process, paths[k].value, noise).mean, paths[k]));

  const auto score = [&]<Penalty P>(const std::string& method, const P& penalty) {
    const auto error = [&](std::size_t k, double lambda) {
      return squared_error(
          penalised(Regulariser{penalty, {}, Start::zero}, paths[k].value, lambda).estimate,
          paths[k]);
    };
    const double lambda = detail::minimise_over_lambda(
        [&](double trial) {
          double sum = 0;
          for (std::size_t k = 0; k < 1000; ++k) sum += error(k, trial);
          return sum;
        },
        0.1);
    std::vector<double> excess;
    for (std::size_t k = 1000; k < 2000; ++k)
      excess.push_back(10 * std::log10(error(k, lambda) / optimal[k - 1000]));
    report("Discrete", method, 0, excess);
  };
  score("LMMSE", Quadratic{});
  score("TV", TotalVariation{});
}

}  // namespace study

int main() {
  using namespace study;
  std::vector<std::function<void()>> jobs{discrete_benchmark, [] { compare_on_kinks(0.5); },
                                          [] { compare_on_kinks(2); }};
  for (const double variance : {10.0, 3.0, 1.0, 0.3, 0.1, 0.03, 0.01}) {
    const auto add = [&]<Law L>(const std::string& name, const L& law) {
      jobs.emplace_back([=] {
        compare(name, law, variance, variance == 0.1 || variance == 1 || variance == 10);
      });
    };
    add("Gaussian", Gaussian{1});
    add("Compound Poisson", CompoundPoisson{0.6, GaussianJumps{1}});
    add("Cauchy", Cauchy{1});
    add("Laplace", Laplace{1});
    add("Rare steps", CompoundPoisson{0.02, GaussianJumps{3}});
  }
  detail::parallel_for(std::ssize(jobs), detail::thread_count(0),
                       [&](Eigen::Index job, int) { jobs[job](); });

  using std::numbers::e, std::numbers::pi;
  penalty_curve("Equal entropy", "Gaussian", Gaussian{1}, 1, 0);
  penalty_curve("Equal entropy", "Laplace", Laplace{std::sqrt(pi / (2 * e))}, 1, 0);
  penalty_curve("Equal entropy", "Cauchy", Cauchy{std::sqrt(e / (8 * pi))}, 1, 0);
  for (const double step : {0.25, 0.6, 1.0, 2.0, 4.0}) {
    penalty_curve("Variance gamma", detail::concatenate("T = ", step), VarianceGamma{1, 1}, step,
                  step > 0.5 ? 0 : 0.01);
  }
  return 0;
}
