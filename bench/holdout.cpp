// saltus-holdout FOLDER: predicts every fifth sample of each file from the others, and prints the
// root mean squared error and the mean log score of three predictors.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <filesystem>
#include <map>
#include <numbers>
#include <set>

#include <saltus/automatic/denoise.hpp>
#include <saltus/estimators/noise_profile.hpp>

#include "app/analysis.hpp"
#include "io/files.hpp"

namespace holdout {

namespace fs = std::filesystem;
using Values = std::vector<double>;

const double gap = std::nan("");

struct Score {
  double squares = 0, logs = 0, count = 0;

  void print(const char* method, const std::string& remark) const {
    std::printf("  %-10s rmse %-10.5g log score %-9.4f %s\n", method, std::sqrt(squares / count),
                logs / count, remark.c_str());
  }
};

io::Trace without(io::Trace trace, std::size_t period, std::size_t phase) {
  for (std::size_t i = phase; i < trace.values.size(); i += period) trace.values[i] = gap;
  return trace;
}

/// The steady model that holds where the profile has this factor.
app::Model at_gain(app::Model model, double gain) {
  const auto variation = std::exchange(model.noise.variation, {}).value_or(saltus::Variation::none);
  const auto scale = [&](std::optional<double>& size, saltus::Variation least) {
    if (size && variation >= least) *size *= gain;
  };
  scale(model.noise.sd, saltus::Variation::noise);
  for (auto* size : {&model.law.sigma, &model.law.scale, &model.law.diffusion})
    scale(*size, saltus::Variation::all);
  for (saltus::PartModel& part : model.parts)
    scale(part.sigma,
          saltus::detail::is_noise(part) ? saltus::Variation::noise : saltus::Variation::all);
  return model;
}

/// A sample's log density is what it adds to the log-likelihood of its neighbourhood.
void score_model(const char* method, const app::Model& given, const Values& times,
                 const io::Trace& all) {
  const io::Trace training = without(all, 5, 4);
  const app::Model chosen = app::fit(given, {times, training}, {.threads = 0}).model;
  // Correlated noise is no part of the signal, but it is part of a prediction of a sample.
  app::Model model = chosen;
  for (saltus::PartModel& part : model.parts)
    part.kind = part.kind == saltus::PartKind::red ? saltus::PartKind::fluctuation : part.kind;
  const Values estimate = app::estimate(model, {times, training}, {}, {}).value;
  const Eigen::VectorXd gains = saltus::noise_profile(saltus::Observations{times, training.values});
  const auto log_likelihood = [&](const Values& near_times, const io::Trace& near, double gain) {
    const app::Series series{near_times, near};
    return saltus::mmse(app::bound_to(at_gain(chosen, gain), series), app::observations_of(series),
                        {.tolerance = 1e-3, .parts = false})
        .log_likelihood;
  };
  Score score;
  for (std::size_t i = 4; i < times.size(); i += 5) {
    if (std::isnan(all.values[i])) continue;
    const std::size_t first = i - std::min<std::size_t>(i, 200);
    const auto part = [&](const Values& column) {
      return column.empty()
                 ? column
                 : Values(column.data() + first, column.data() + std::min(i + 200, times.size()));
    };
    io::Trace near{"", part(training.values), part(all.errors)};
    score.logs -= log_likelihood(part(times), near, gains[Eigen::Index(i)]);
    near.values[i - first] = all.values[i];
    score.logs += log_likelihood(part(times), near, gains[Eigen::Index(i)]);
    score.squares += std::pow(all.values[i] - estimate[i], 2);
    score.count += 1;
  }
  score.print(method, saltus::describe(chosen));
}

/// λ by seven-fold cross-validation. TV has no predictive law, so it is given the better of a
/// Gaussian and a Laplace one, with the spread of its cross-validation errors.
void score_total_variation(const Values& times, const io::Trace& all) {
  const auto errors = [&](const io::Trace& known, double lambda, std::size_t period,
                          std::size_t phase, Values& out) {
    const Values estimate = app::estimate({}, {times, without(known, period, phase)},
                                          {.method = "tv", .lambda = lambda}, {})
                                .value;
    for (std::size_t i = phase; i < times.size(); i += period) {
      if (!std::isnan(known.values[i])) out.push_back(std::abs(known.values[i] - estimate[i]));
    }
  };
  const auto moment = [](const Values& sizes, int power) {
    double sum = 0;
    for (const double size : sizes) sum += std::pow(size, power) / double(sizes.size());
    return sum;
  };
  Values best;
  double chosen = 0;
  for (int k = -120; k <= 120; ++k) {
    Values validation;
    for (std::size_t fold = 0; fold < 7; ++fold)
      errors(without(all, 5, 4), std::exp2(k / 4.0), 7, fold, validation);
    if (best.empty() || moment(validation, 2) < moment(best, 2))
      best = validation, chosen = std::exp2(k / 4.0);
  }
  Values test;
  errors(all, chosen, 5, 4, test);
  const double gaussian =
      -0.5 * (moment(test, 2) / moment(best, 2) + std::log(2 * std::numbers::pi * moment(best, 2)));
  const double laplace = -moment(test, 1) / moment(best, 1) - std::log(2 * moment(best, 1));
  Score{moment(test, 2), std::max(gaussian, laplace), 1}.print(
      "TV", io::concatenate("lambda ", float(chosen)));
}

void score_file(const fs::path& path) {
  const std::map<std::string, io::Selection> published{
      {"G001neu9818", {.values = {"lat"}}}, {"q0951LT_USNO_DES_PS_2008_2023", {"1", {"2"}, {"3"}}}};
  const auto known = published.find(path.stem());
  const io::Recording data = io::read_recording(
      io::read_file(path), {}, known == published.end() ? io::Selection{} : known->second);
  score_model("automatic", {}, data.times.values, data.traces[0]);
  score_model("Gaussian",
              {.law = {saltus::LawKind::gaussian},
               .noise = {saltus::NoiseKind::gaussian},
               .choose_parts = false},
              data.times.values, data.traces[0]);
  score_total_variation(data.times.values, data.traces[0]);
}

}  // namespace holdout

int main(int argc, char** argv) try {
  if (argc != 2) io::refuse("usage: saltus-holdout FOLDER");
  for (const auto& entry : std::set(std::filesystem::directory_iterator(argv[1]), {})) {
    const std::filesystem::path& path = entry.path();
    if ((path.extension() != ".csv" && path.extension() != ".dat") ||
        path.stem().extension() == ".truth")
      continue;
    std::printf("%s\n", path.filename().c_str());
    try {
      holdout::score_file(path);
    } catch (const std::invalid_argument& error) {
      std::printf("  skipped: %s\n", error.what());
    }
  }
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
