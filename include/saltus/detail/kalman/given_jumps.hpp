#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include <saltus/detail/fit/sum_likelihood.hpp>
#include <saltus/detail/kalman/indicators.hpp>
#include <saltus/detail/kalman/linearised.hpp>
#include <saltus/detail/numerics/log_product.hpp>
#include <tuple>

namespace saltus::detail {

/// De Jong and Penzer's intervention statistics, in the user's units: one backward pass gives the
/// effect on the likelihood of a jump into any sample, and of any sample's noise.
struct Interventions {
  double log_likelihood = 0;
  /// A further jump of size x into a sample multiplies the likelihood by exp(score·x −
  /// information·x²/2).
  std::vector<double> score, information;
  /// For each jump that is given: the same with that jump taken out, for every sample
  /// between its neighbours.
  struct LeaveOneOut {
    Index first;
    std::vector<double> score, information;
  };
  std::vector<LeaveOneOut> left_out;
  /// Each sample's error against the prediction from all others, that prediction's variance, and
  /// the sample's noise variance before any inflation.
  std::vector<double> error, prediction_variance, noise_variance;
  std::vector<Scale<double>> noise_law;  ///< In sds of the noise, so its variances are inflations.
};

/// The Kalman filter and smoother of a sum whose jumps and outliers are given. A pass costs a tenth
/// of the mixture filter's. The start has the same prior as in `SumLikelihood`.
template <Deferred>
class BasicGivenJumps {
 public:
  /// The samples are all observed.
  BasicGivenJumps(const Samples& samples, bool are_counts);

  /// Of up to eight models of one structure, for each run of samples: into `runs`, if it is given.
  [[nodiscard]] Point log_likelihoods(std::vector<SumModel> models, const Indicators& given,
                                      std::vector<Point>* runs = nullptr) const;

  /// Of jumps in one of the directions.
  [[nodiscard]] Interventions interventions(SumModel model, const Indicators& given,
                                            std::size_t direction = 0) const;

  [[nodiscard]] const Samples& samples() const { return samples_; }
  [[nodiscard]] const std::vector<double>& values() const { return values_; }

 private:
  /// In noise variances. A wider prior would leave too few digits when a jump is taken out again,
  /// so it is narrowed to this, about the size's posterior mean.
  static constexpr double widest_jump = 1e7;

  /// A vector, and a packed triangle.
  template <int N, Lanewise T>
  using Moments = std::array<T, capacity<N> + triangle(capacity<N>)>;

  /// What the smoother keeps of each sample.
  struct Step {
    const Move<double>* move;
    double error, precision, kick;
  };

  /// Returns the term of each direction: the first, and each other that jumped.
  static std::vector<int> keep_gaussian_share(SumModel& model) {
    std::vector<int> struck;
    for (int k = 0; Term & term : model.terms) {
      if (k++ == 0 || term.jumps()) struck.push_back(k - 1);
      term.clock = {}, term.mixture = {};
    }
    model.instrument.reset();
    return struck;
  }

  /// The mean and the variance that the size of a term's jump has in the filter.
  template <Lanewise T>
  static std::pair<double, double> size_prior(const Jump& jump, const JumpSet& given,
                                              const System<T>& system, int term) {
    const double widest =
        widest_jump * square(system.layout().unit_of(term, system.terms()[term].own_order() - 1));
    const double variance = jump.count * given.variance;
    if (variance < widest) return {0, variance};
    return {jump.size * variance / (variance + jump.size_variance), widest};
  }

  /// Calls visit(i, sample, move, measurement, gain, error, precision) for each sample. A jump
  /// strikes the last state of its direction's term, among `terms`, just after the previous sample.
  template <int N, Lanewise T, std::copy_constructible Visit>
  void filter(System<T>& system, std::span<const SumModel> models, const Indicators& given,
              std::span<const int> terms, const Visit& visit) const {
    const Layout& layout = system.layout();
    const int n = size_of<N>(system.size());
    const double per_unit = 1 / layout.unit();
    const T noise =
        by_lane<T>([&](int k) { return square(models[k].noise_level.sd() * per_unit); });
    const bool is_read_alike = layout.is_read_alike() && models[0].variation != Variation::noise;
    Moments<N, T> moments;
    Moments<N, T> added;  // by the move
    std::ranges::copy(comparable_prior(layout).moments(system), moments.begin());
    Form measurement{};
    SmallVector<N, T> gain;
    std::shared_ptr<const Move<T>> move;
    double before = samples_[0].time;
    double duration = -1;
    std::vector<std::size_t> passed(terms.size());  // of each direction's jumps
    Index next_row = 0;
    const auto strike = [&](Index row, double scale) {
      next_row = samples_.size();
      for (std::size_t d = 0; d < terms.size(); ++d) {
        const JumpSet& set = given.directions.at(d);
        const int term = terms[d];
        if (passed[d] < set.jumps.size() && set.jumps[passed[d]].row == row) {
          const auto [mean, variance] = size_prior(set.jumps[passed[d]++], set, system, term);
          const T per_size =
              by_lane<T>([&](int k) { return 1 / layout.jump_unit(models[k], term); });
          const int end = layout.offset(term) + system.terms()[term].order();
          repeat<N>(end - 1, end, [&, mean = mean, variance = variance](int a) {
            moments[a] += per_size * (mean * scale);
            moments[n + triangle(a) + a] += per_size * per_size * (variance * square(scale));
          });
        }
        if (passed[d] < set.jumps.size()) next_row = std::min(next_row, set.jumps[passed[d]].row);
      }
    };
    for (Index i = 0; i < samples_.size(); ++i) {
      const Sample sample = system.seen(samples_[i]);
      if (i == next_row) strike(i, sample.move_scale);
      if (sample.time - before != duration || sample.begin > before) {
        move = system.move_into(sample, before);
        duration = sample.begin > before ? -1 : sample.time - before;
        std::fill_n(added.begin(), triangle(n), T(0.0));
        move->branches[0].add_to(added.data());
      }
      before = sample.time;
      if (i == 0 || !is_read_alike) layout.read(Layout::measurement, sample, measurement);
      move->transition.template apply_to_moments<N>(n, moments.data());
      repeat<N>(0, n, [&](int a) { gain[a] = 0.0; });
      for_triangle<N>(n, [&](int a, int b, int place) {
        const T entry = moments[n + place] += added[place] * square(sample.move_scale);
        gain[a] += entry * measurement[b];
        if (b < a) gain[b] += entry * measurement[a];
      });
      T spread = 0.0;
      T error = (values_[i] - given.shift(i) - system.baseline()) * per_unit;
      repeat<N>(0, n, [&](int a) {
        spread += gain[a] * measurement[a], error = error - moments[a] * measurement[a];
      });
      const T precision =
          1.0 / (larger(spread, 0.0) + noise * (square(sample.level) * given.inflation(i)) +
                 reading_variances_[i] * square(per_unit));
      repeat<N>(0, n, [&](int a) {
        const T share = gain[a] * precision;
        moments[a] += share * error;
        repeat<N>(0, a + 1, [&](int b) {
          T& entry = moments[n + triangle(a) + b];
          entry = entry - share * gain[b];
        });
      });
      visit(i, sample, move, measurement, gain, error, precision);
    }
  }

  template <int N>
  void smooth(System<double>& system, const Indicators& given, std::span<const int> terms,
              std::size_t direction, Interventions& out) const;

  const Samples& samples_;
  Frame frame_;
  std::vector<double> values_, reading_variances_;
};

template <Deferred D>
BasicGivenJumps<D>::BasicGivenJumps(const Samples& samples, bool are_counts)
    : samples_(samples), frame_(samples), values_(samples.column(&Sample::value)) {
  for (Index i = 0; i < samples.size(); ++i) {
    reading_variances_.push_back(square(samples[i].datum.reading_sd));
    if (are_counts) std::tie(values_[i], reading_variances_[i]) = linearised(samples, i);
  }
}

template <Deferred D>
Point BasicGivenJumps<D>::log_likelihoods(std::vector<SumModel> models, const Indicators& given,
                                          std::vector<Point>* runs) const {
  // Logarithms are dear, so a run takes one. A hundred runs estimate the information well enough,
  // and the product of eight precisions cannot underflow.
  const Index length = std::clamp<Index>(samples_.size() / 100, 1, 8);
  const Index count = std::ssize(models);
  std::vector<int> terms;
  for (SumModel& model : models)
    terms = keep_gaussian_share(model), model.noise_law = {{1, 1, 0}}, model.noise_modes = {};
  models.resize(Lanes::size, SumModel(models[0]));
  System<Lanes> system(models, frame_, Effort::for_search());
  Lanes total = -double(samples_.size()) * (0.5 * log_two_pi + std::log(system.layout().unit()));
  Lanes product = 1.0;
  Lanes squares = 0.0;
  Index left = length;
  if (runs != nullptr) runs->assign(count, {});
  const auto add = [&](Index i, const Sample&, const auto&, const auto&, const auto&,
                       const Lanes& error, const Lanes& precision) {
    product = product * precision, squares += error * error * precision;
    if (--left > 0 && i + 1 < samples_.size()) return;
    const Lanes run = 0.5 * (log_of(product) - squares);
    for (int k = 0; runs != nullptr && k < count; ++k) (*runs)[k].push_back(lane(run, k));
    total += run, product = 1.0, squares = 0.0, left = length;
  };
  with_states(system.size(), [&]<int N>(std::integral_constant<int, N>) {
    filter<N>(system, models, given, terms, add);
  });
  Point values(count);
  for (int k = 0; k < count; ++k)
    values[k] = std::isfinite(lane(total, k)) ? lane(total, k) : -infinity;
  return values;
}

template <Deferred D>
Interventions BasicGivenJumps<D>::interventions(SumModel model, const Indicators& given,
                                                std::size_t direction) const {
  const std::vector<int> terms = keep_gaussian_share(model);
  System<double> system({&model, 1}, frame_, Effort::for_search());
  const std::vector<double> zeros(samples_.size());
  Interventions out{0, zeros, zeros, {}, zeros, zeros, zeros, system.noise()};
  const double sds = system.layout().unit() / model.noise_level.sd();
  for (Scale<double>& scale : out.noise_law) scale.variance *= square(sds), scale.mean *= sds;
  with_states(system.size(), [&]<int N>(std::integral_constant<int, N>) {
    smooth<N>(system, given, terms, direction, out);
  });
  return out;
}

template <Deferred D>
template <int N>
void BasicGivenJumps<D>::smooth(System<double>& system, const Indicators& given,
                                std::span<const int> terms, std::size_t direction,
                                Interventions& out) const {
  const SumModel& model = system.model();
  const Index count = samples_.size();
  const int n = size_of<N>(system.size());
  const int term = terms[direction];
  const int struck = system.layout().offset(term) + model.terms[term].order() - 1;
  const JumpSet& set = given.directions[direction];
  const double unit = system.layout().unit();
  const double per_size = 1 / system.layout().jump_unit(model, term);
  const double noise = square(model.noise_level.sd());

  // For each sample: the measurement h, the gain k, and the struck state's column of N before it.
  std::vector<double> vectors(3 * n * count);
  const auto h = [&](Index i) { return &vectors[3 * n * i]; };
  const auto k = [&](Index i) { return h(i) + n; };
  const auto column = [&](Index i) { return k(i) + n; };
  std::vector<Step> steps(count);
  std::vector<std::shared_ptr<const Move<double>>> moves;
  LogProduct log_precisions;
  filter<N>(system, {&model, 1}, given, terms,
            [&](Index i, const Sample& sample, const auto& move, const auto& measurement,
                const auto& gain, double error, double precision) {
              if (moves.empty() || moves.back() != move) moves.push_back(move);
              steps[i] = {move.get(), error, precision, sample.move_scale * per_size};
              repeat<N>(0, n,
                        [&](int a) { h(i)[a] = measurement[a], k(i)[a] = gain[a] * precision; });
              out.noise_variance[i] = noise * square(sample.level);
              out.log_likelihood -= 0.5 * error * error * precision;
              log_precisions.multiply(precision);
            });
  out.log_likelihood +=
      0.5 * log_precisions.log() - double(count) * (0.5 * log_two_pi + std::log(unit));

  // r ← h u + r and N ← D h hᵀ + N − h (N k)ᵀ − (N k) hᵀ, where u = e/F − kᵀr and D = 1/F + kᵀN k.
  Moments<N, double> message{};
  double* const r = message.data();
  double* const curvature = r + n;
  for (Index i = count - 1; i >= 0; --i) {
    const Step& step = steps[i];
    SmallVector<N> pulled;
    multiply<N>(n, curvature, k(i), pulled.data());
    const double u = step.error * step.precision - inner(n, k(i), r);
    const double d = step.precision + inner(n, k(i), pulled.data());
    const double* const own = h(i);
    repeat<N>(0, n, [&](int a) { r[a] += own[a] * u; });
    for_triangle<N>(n, [&](int a, int b, int place) {
      curvature[place] += own[a] * (d * own[b] - pulled[b]) - pulled[a] * own[b];
    });
    step.move->adjoint.template apply_to_moments<N>(n, r);
    for (int a = 0; a < n; ++a) column(i)[a] = curvature[packed_row(struck)[a]];
    out.score[i] = r[struck] * step.kick;
    out.information[i] = std::max(column(i)[struck], 0.0) * square(step.kick);
    out.error[i] = unit * u / d + given.shift(i);
    out.prediction_variance[i] =
        std::max(square(unit) / d - out.noise_variance[i] * given.inflation(i), 0.0);
  }

  // Taking a jump out is a change of rank one, along the covariance of its score with the others.
  for (Index j = 0; j < std::ssize(set.jumps); ++j) {
    const Index row = set.jumps[j].row;
    const Index first = j == 0 ? 1 : set.jumps[j - 1].row + 1;
    const Index end = j + 1 == std::ssize(set.jumps) ? count : set.jumps[j + 1].row;
    const auto [mean, variance] = size_prior(set.jumps[j], set, system, term);
    Interventions::LeaveOneOut& without = out.left_out.emplace_back(
        Interventions::LeaveOneOut{first,
                                   {&out.score[first], &out.score[end - 1] + 1},
                                   {&out.information[first], &out.information[end - 1] + 1}});
    const double release = 1 / std::max(1 - variance * out.information[row], 1e-14);
    const double size = mean + variance * out.score[row];
    const auto restore = [&, variance = variance](Index i, double covariance) {
      covariance *= steps[i].kick * steps[row].kick;
      without.score[i - first] += covariance * release * size;
      without.information[i - first] += square(covariance) * release * variance;
    };
    SmallVector<N> x;
    std::copy_n(column(row), n, x.data());
    restore(row, x[struck]);
    for (Index i = row - 1; i >= first; --i) {
      const double along = inner(n, k(i), x.data());
      for (int a = 0; a < n; ++a) x[a] -= h(i)[a] * along;
      steps[i].move->adjoint.template apply<N>(x.data());
      restore(i, x[struck]);
    }
    std::fill_n(x.data(), n, 0), x[struck] = 1;
    for (Index i = row; i + 1 < end; ++i) {
      steps[i].move->transition.template apply<N>(x.data());
      const double along = inner(n, h(i), x.data());
      for (int a = 0; a < n; ++a) x[a] -= k(i)[a] * along;
      restore(i + 1, inner(n, column(i + 1), x.data()));
    }
  }
}

#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE class BasicGivenJumps<void>;
#endif

using GivenJumps = BasicGivenJumps<void>;

}  // namespace saltus::detail
