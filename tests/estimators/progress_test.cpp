#include <algorithm>
#include <functional>
#include <stdexcept>
#include <thread>

#include "support/common.hpp"

namespace {

using ProgressCallback = std::function<void(double)>;

/// Of a type that the fits catch where a model cannot be evaluated.
struct CancelledByProgress : std::range_error {
  CancelledByProgress() : std::range_error("cancelled") {}
};

/// Checks the reports of run(progress), that they leave its result alone, and that they can cancel.
void check_progress_of(const char* name,
                       const std::function<MatrixXd(const ProgressCallback&)>& run) {
  INFO(name);
  const std::thread::id caller = std::this_thread::get_id();
  bool on_caller = true;
  std::vector<double> fractions;
  const MatrixXd watched = run([&](double done) {
    on_caller = on_caller && std::this_thread::get_id() == caller;
    fractions.push_back(done);
  });
  CHECK(largest_gap(watched, run({})) == 0);
  CHECK(on_caller);
  REQUIRE(fractions.size() >= 2);
  CHECK(std::ranges::is_sorted(fractions));
  CHECK(fractions.front() >= 0);
  CHECK(fractions.front() < fractions.back());
  CHECK(fractions.back() <= 1);
  for (const std::size_t last : {std::size_t(1), std::size_t(2), (fractions.size() + 1) / 2}) {
    std::size_t calls = 0;
    const auto cancel = [&](double) {
      if (++calls == last) throw CancelledByProgress();
    };
    CHECK_THROWS_AS(run(cancel), CancelledByProgress);
    CHECK(calls == last);
  }
}

Simulation steps_to_watch(const VectorXd& times) {
  return simulate(Process{CompoundPoisson{0.05, GaussianJumps{4}}}, times, GaussianNoise{1}, 31);
}

}  // namespace

TEST_CASE("Penalised estimates report progress, and can be cancelled", "[penalised][progress]") {
  const Simulation path = steps_to_watch(even_times(150));
  const auto check = [&](const char* name, const auto& regulariser, const auto& tuning) {
    check_progress_of(name, [&](const ProgressCallback& progress) {
      return penalised(regulariser, path.value, tuning, {.progress = progress}).estimate;
    });
  };
  check("quadratic", Quadratic{}, 3);
  check("taut string", TotalVariation{}, 3);
  check("min-sum", Logarithmic{}, 3);
  check("trend filter", Regulariser{TotalVariation{}, Derivative<2>{}}, 3.0);
  check("Newton", Regulariser{Logarithmic{}, Derivative<2>{}}, 3.0);
  check("oracle", TotalVariation{}, Oracle{path.truth});
  check("noise fit", TotalVariation{}, Automatic{});
}

TEST_CASE("MAP reports progress, and can be cancelled", "[map][progress]") {
  const VectorXd values = steps_to_watch(even_times(60)).value;
  const auto check = [&](const char* name, const auto& process) {
    check_progress_of(name, [&](const ProgressCallback& progress) {
      return map(process, values, GaussianNoise{1}, {.progress = progress}).estimate;
    });
  };
  check("closed form", Process{Cauchy{0.5}});
  check("tabulated", Process{VarianceGamma{0.8}});
  check("by inversion", Process{Sum{Gaussian{0.2}, CompoundPoisson{0.1}}});
  check("factorised", Process{Cauchy{0.5}, Poles<>{0, 0}});
}

TEST_CASE("Sample paths report progress, and can be cancelled", "[paths][progress]") {
  const Simulation path = steps_to_watch(even_times(150));
  const Observations data{path.time, path.value};
  const auto check = [&](const char* name, const auto& signal) {
    check_progress_of(name, [&](const ProgressCallback& progress) {
      return sample_paths(signal, data, GaussianNoise{1}, {.count = 40, .progress = progress})
          .paths;
    });
  };
  const Process steps{CompoundPoisson{0.05, GaussianJumps{4}}};
  check("Kalman", Process{Gaussian{}});
  check("clock engine", steps);
  check("exact sum", Process{Gaussian{}} + drift());
  check("hypotheses", steps + drift());
}

TEST_CASE("Gaussian interpolation reports progress, and can be cancelled", "[progress]") {
  const Simulation path = steps_to_watch(uneven_times(5000, 1));
  const Observations data{path.time, path.value};
  check_progress_of("Kalman", [&](const ProgressCallback& progress) {
    return interpolate(Process{Gaussian{}}, data, {.at = {10.5}, .progress = progress}).mean;
  });
}
