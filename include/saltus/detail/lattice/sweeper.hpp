#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <stdexcept>

#include <saltus/detail/lattice/sweep.hpp>
#include <saltus/model/work_limit.hpp>

namespace saltus::detail {

enum class Arithmetic : std::uint8_t { single_precision, double_precision, logarithmic };

/// Storage for the messages of the latest sweep, in whichever arithmetic it needed.
class Workspace {
 public:
  explicit Workspace(double tolerance) { double_.set_tolerance(tolerance); }

  template <std::invocable<LogMessages&> Action>
  auto with(Arithmetic arithmetic, const Action& action) {
    if (arithmetic == Arithmetic::single_precision) return action(single_);
    if (arithmetic == Arithmetic::double_precision) return action(double_);
    return action(logarithmic_);
  }

 private:
  ScaledMessages<float> single_;
  ScaledMessages<double> double_;
  LogMessages logarithmic_;
};

/// A lattice that suits a stretch, and how to compute on it.
struct Plan {
  Lattice lattice;
  Arithmetic arithmetic = Arithmetic::single_precision;
  bool positive = false;
};

struct Solution {
  Plan plan;
  Sweep sweep;
  double error = infinity;  ///< In the units of the tolerance.
};

/// What outlasts a chain: the kernels of one law, and room for messages. One for each thread.
struct LatticeTools {
  LatticeTools(const Chain& like, const LevyModel& model, double tolerance)
      : kernels(like.kernels(model, tolerance)), workspace(tolerance), unit_sd(like.typical_sd()) {}

  KernelBank kernels;
  Workspace workspace;
  double unit_sd;  ///< Spacings are fixed fractions of it.
};

/// Sweeps a chain on given lattices, in the cheapest arithmetic that is sound.
class Sweeper {
 public:
  /// See SweepTask for `atom_weight`.
  Sweeper(const Chain& chain, LatticeTools& tools, double atom_weight = 1)
      : chain_(chain), tools_(tools), atom_weight_(atom_weight) {}

  /// The log-likelihood on a plan made for nearby parameters: a smooth function of them.
  double log_likelihood(const Plan& plan) {
    const Problem problem{chain_, plan.lattice, kernels_of(plan)};
    return tools_.workspace.with(plan.arithmetic,
                                 [&](auto& messages) { return absorb_all(problem, messages); });
  }

  [[nodiscard]] const Chain& chain() const { return chain_; }
  [[nodiscard]] const LevyModel& model() const { return tools_.kernels.model(); }
  KernelSet& kernels_of(const Plan& plan) {
    return tools_.kernels.at(plan.lattice.spacing(), plan.positive);
  }

  /// The messages of the latest solution.
  LogVector filtered(const Plan& plan, Index i) {
    const Problem problem{chain_, plan.lattice, kernels_of(plan)};
    return tools_.workspace.with(plan.arithmetic,
                                 [&](auto& all) -> LogVector { return all.filtered(problem, i); });
  }
  LogVector evidence(const Plan& plan, Index i) {
    return tools_.workspace.with(
        plan.arithmetic, [&](auto& all) -> LogVector { return all.evidence(plan.lattice, i); });
  }

 protected:
  /// The multiplications of a sweep.
  static double work_of(const Lattice& lattice, bool with_fft) {
    // A rough price of a product by FFT, for each point of the two windows.
    constexpr double fft_work = 500;
    const auto [begin, end] = lattice.stretch();
    double work = 0;
    for (Index i = begin + 1; i < end; ++i) {
      const Index n = lattice.window(i - 1).size();
      const Index m = lattice.window(i).size();
      work += with_fft && std::min(n, m) >= fft_threshold ? fft_work * double(n + m)
                                                          : double(n) * double(m);
    }
    return work;
  }

  /// Whether a sweep takes seconds rather than hours.
  static bool affordable(const Lattice& lattice, bool with_fft) {
    constexpr Index narrow = 256;  // points; a sample then costs under 1e5 multiplications
    // For a stretch, and for each of its samples: seconds of work, and a gigabyte of messages.
    constexpr double most_work = 4e10;
    constexpr double most_work_a_sample = 1e5;
    constexpr double most_points = 6e7;
    constexpr double most_points_a_sample = 200;
    if (lattice.widest() <= narrow) return true;
    const auto samples = double(lattice.stretch().size());
    return work_of(lattice, with_fft) < most_work + most_work_a_sample * samples &&
           double(lattice.points()) < most_points + most_points_a_sample * samples;
  }

  /// Counts a sweep against its stretch's share of the request's limit.
  void count_work(const Plan& plan, const Request& request) {
    if (std::isinf(request.work_limit)) return;
    // Rough weights: floats have twice the lanes and low-rank shortcuts, and logarithms need an
    // exp.
    constexpr std::array cost{0.3, 1.0, 10.0};
    constexpr double per_point = 100;  // its likelihood, and its share of the kernels' tables
    work_ += cost.at(std::size_t(plan.arithmetic)) *
                 work_of(plan.lattice, plan.arithmetic == Arithmetic::double_precision) +
             per_point * double(plan.lattice.points());
    // What MmseOptions::work_limit promises, for each sample and for the whole. A fit sweeps a
    // hundred times, so it gets less of the allowance for short traces.
    constexpr double per_sample = 3e5;
    const double allowance = request.likelihood_only ? 5e7 : 1e9;
    const double share = per_sample + allowance / double(chain_.size());
    if (work_ > request.work_limit * share * double(plan.lattice.stretch().size()))
      throw WorkLimitExceeded();
  }

  [[noreturn]] void too_large(Stretch stretch) const {
    throw std::range_error(concatenate(
        "between the times ", chain_.time(stretch.begin), " and ", chain_.time(stretch.end - 1),
        " the posterior needs too large a lattice: the data contradict the model, or the noise "
        "levels differ too widely"));
  }

  static Arithmetic first_arithmetic(const Lattice& lattice, const Request& request) {
    // Floats round at 6e-8 of the whole mass, so a tail of 1e-3 keeps four digits,
    constexpr double widest_quantile = 0.499;
    // and this tolerance leaves a factor of a thousand for sums over a window and a rest.
    constexpr double least_tolerance = 5e-5;
    // Products in single precision beat the FFT in double up to about this many times its work.
    constexpr double speed_of_floats = 4;
    const auto extreme = [](double p) { return std::abs(p - 0.5) > widest_quantile; };
    const bool single_suffices =
        request.tolerance >= least_tolerance &&
        std::ranges::none_of(request.probabilities, extreme) &&
        (lattice.widest() < fft_threshold ||
         work_of(lattice, false) < speed_of_floats * work_of(lattice, true));
    return single_suffices ? Arithmetic::single_precision : Arithmetic::double_precision;
  }

  Solution sweep_on(Lattice lattice, const Request& request, bool with_support) {
    const Arithmetic arithmetic = first_arithmetic(lattice, request);
    Solution solution{{std::move(lattice), arithmetic}, {}};
    Plan& plan = solution.plan;
    while (true) {
      count_work(plan, request);
      const Problem problem{chain_, plan.lattice, kernels_of(plan)};
      solution.sweep = tools_.workspace.with(plan.arithmetic, [&](auto& messages) {
        return sweep_stretch(problem, messages,
                             {request, model().jump_rate, with_support, atom_weight_});
      });
      if (solution.sweep.status == Sweep::Status::sound) return solution;
      if (solution.sweep.status == Sweep::Status::oscillating && !plan.positive) {
        plan.positive = true;
      } else if (plan.arithmetic == Arithmetic::single_precision) {
        plan.arithmetic = Arithmetic::double_precision;
      } else if (plan.arithmetic == Arithmetic::double_precision &&
                 affordable(plan.lattice, false)) {
        plan.arithmetic = Arithmetic::logarithmic;
      } else {
        too_large(plan.lattice.stretch());
      }
    }
  }

  const Chain& chain_;
  LatticeTools& tools_;
  double atom_weight_;
  double work_ = 0;
};

}  // namespace saltus::detail
