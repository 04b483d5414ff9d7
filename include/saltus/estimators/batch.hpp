#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <stdexcept>
#include <vector>

#include <saltus/estimators/mmse.hpp>
#include <saltus/model/simulate.hpp>

namespace saltus {
namespace detail {

/// Stands for the law in the type of a sum's Denoiser.
struct AnySum {
  static double exponent(double omega);
};

}  // namespace detail

// It holds the lattice's tables, which are laid out for the target's packs.
inline namespace SALTUS_INSTRUCTION_SET {

/// `mmse` for one model and many traces. It keeps its tables, and calibrates its lattice once on
/// a simulation of the model, so a short trace at steps of `step` costs no more per sample than a
/// long one. A result does not depend on the traces before it. Use one for each thread.
template <Law L, Operator O, Noise N>
class Denoiser {
 public:
  Denoiser(Process<L, O> process, N noise, MmseOptions options = {}, double step = 1)
      : process_(std::move(process)),
        noise_(std::move(noise)),
        options_(std::move(options)),
        step_(detail::require_positive("step", step)) {
    options_.at = options_.at.owned();
  }

  template <Data D>
  Posterior<detail::ScalarOf<D>> operator()(const D& data) {
    if constexpr (detail::UsesSums<L, O>) {
      return mmse(process_, data, noise_, options_);
    } else {
      const auto observations = detail::observations_of(data);
      const detail::Timeline line(observations.times(), observations.values(),
                                  noise_.level().per_sample(), options_.at);
      if (!model_) model_ = detail::process_model<engine>(process_, noise_);
      return detail::posterior_from<detail::ScalarOf<D>>(
          smooth(*model_, line, detail::request_for(options_, line, *model_)), line, options_);
    }
  }

 private:
  static constexpr detail::EngineSet engine = detail::engine_for<L, O, N>;

  struct Kept {
    detail::LevyModel model;
    detail::ToolBox tools;
    std::optional<detail::Calibration> calibration;
  };

  detail::Marginals smooth(const detail::ProcessModel& model, const detail::Timeline& line,
                           const detail::Request& request) {
    if constexpr (detail::UsesLattice<L, O, N>) {
      const detail::Chain chain = detail::chain_of(model, line);
      if (chain.has_only_step(step_) && !line.has_levels()) {
        if (!kept_) calibrate(request);
        return detail::smooth_on_lattice(chain, kept_->model, request, kept_->tools,
                                         kept_->calibration);
      }
    }
    return detail::smooth<detail::serving(engine)>(model, line, request);
  }

  void calibrate(const detail::Request& request) {
    const Simulation path =
        simulate(Process<L, O>(process_.law()), even_times(2048, step_), noise_, 1);
    const detail::Timeline line(path.time, path.value, {});
    const detail::Chain chain(line, noise_.level().sd(), std::nullopt, detail::shape_of(noise_));
    kept_ = std::make_unique<Kept>(Kept{detail::LevyModel(process_.law()), {}, {}});
    kept_->tools.push_back(
        std::make_unique<detail::LatticeTools>(chain, kept_->model, request.tolerance));
    kept_->calibration =
        detail::StretchSolver(chain, *kept_->tools[0]).calibrate({0, chain.size()}, request);
  }

  Process<L, O> process_;
  N noise_;
  MmseOptions options_;
  double step_;
  std::optional<detail::ProcessModel> model_;
  std::unique_ptr<Kept> kept_;
};

/// For a sum of parts, or in correlated noise. It has no tables to keep, so threads may share it.
template <>
class Denoiser<detail::AnySum, Poles<>, GaussianNoise> {
 public:
  template <class S, class N>
    requires detail::Composite<S, N>
  Denoiser(const S& signal, const N& noise, MmseOptions options = {}, double /*step*/ = 1)
      : model_(detail::sum_model(signal, noise)), options_(std::move(options)) {
    options_.at = options_.at.owned();
  }

  template <Data D>
  Posterior<detail::ScalarOf<D>> operator()(const D& data) const {
    return detail::sum_posterior(model_, detail::observations_of(data), options_);
  }

 private:
  detail::SumModel model_;
  MmseOptions options_;
};

template <class S, class N>
  requires detail::Composite<S, N>
Denoiser(S, N, MmseOptions = {}, double = 1) -> Denoiser<detail::AnySum, Poles<>, GaussianNoise>;

}  // namespace SALTUS_INSTRUCTION_SET

namespace detail {

/// Calls solve(trace, worker) for each trace, and names the one that is refused.
template <Data D, std::invocable<const D&, int> Solve>
std::vector<Posterior<ScalarOf<D>>> for_each_trace(const std::vector<D>& traces,
                                                   const MmseOptions& options, const Solve& solve) {
  std::vector<Posterior<ScalarOf<D>>> posteriors(traces.size());
  parallel_for(std::ssize(traces), thread_count(options.threads), [&](Index k, int worker) {
    try {
      posteriors[k] = solve(traces[k], worker);
    } catch (const std::invalid_argument& error) {
      refuse("trace[", k, "]: ", error.what());
    }
    if (worker == 0 && options.progress) options.progress(double(k + 1) / double(traces.size()));
  });
  return posteriors;
}

inline MmseOptions for_one_trace(MmseOptions options) {
  options.threads = 1;
  options.progress = nullptr;
  return options;
}

}  // namespace detail

/// The posterior of each trace, on `options.threads` threads; the same for any number of them.
template <Law L, Operator O, Data D, Noise N>
std::vector<Posterior<detail::ScalarOf<D>>> mmse_batch(const Process<L, O>& process,
                                                       const std::vector<D>& traces, const N& noise,
                                                       const MmseOptions& options = {}) {
  if (traces.empty()) return {};
  const Column times = detail::observations_of(traces[0]).times();
  const double first_step = times.size() > 1 ? std::abs(times[1] - times[0]) : 1;
  std::vector<std::optional<Denoiser<L, O, N>>> denoisers(detail::thread_count(options.threads));
  return detail::for_each_trace(traces, options, [&](const D& trace, int worker) {
    auto& denoiser = denoisers[worker];
    if (!denoiser)
      denoiser.emplace(process, noise, detail::for_one_trace(options),
                       std::isnormal(first_step) ? first_step : 1);
    return (*denoiser)(trace);
  });
}

/// The same for a sum of parts, or in correlated noise.
template <class S, Data D, class N>
  requires detail::Composite<S, N>
std::vector<Posterior<detail::ScalarOf<D>>> mmse_batch(const S& signal,
                                                       const std::vector<D>& traces, const N& noise,
                                                       const MmseOptions& options = {}) {
  const Denoiser denoiser(signal, noise, detail::for_one_trace(options));
  return detail::for_each_trace(traces, options,
                                [&](const D& trace, int) { return denoiser(trace); });
}

}  // namespace saltus
