// saltus-holdout FOLDER: predicts every fifth sample of each file from the others, and prints the
// root mean squared error and the mean log score of three predictors. Beside NAME.csv, a file
// NAME.truth.csv of marked change points gets the events' F1.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <filesystem>
#include <map>
#include <numbers>
#include <set>

#include "app/analysis.hpp"
#include "io/files.hpp"

namespace holdout {

namespace fs = std::filesystem;
using Values = std::vector<double>;

const double gap = std::nan("");

struct Score {
  double squares = 0, logs = 0, count = 0;

  void print(const char* method, const std::string& detail) const {
    std::printf("  %-10s rmse %-10.5g log score %-9.4f %s\n", method, std::sqrt(squares / count),
                logs / count, detail.c_str());
  }
};

io::Trace without(io::Trace trace, std::size_t period, std::size_t phase) {
  for (std::size_t i = phase; i < trace.values.size(); i += period) trace.values[i] = gap;
  return trace;
}

/// A sample's log density is what it adds to the log-likelihood of its neighbourhood.
void score_model(const char* method, const app::Model& given, const Values& times,
                 const io::Trace& all) {
  const io::Trace training = without(all, 5, 4);
  const app::Model model = app::fit(given, {times, training}, false, {}).model;
  const Values estimate = app::estimate(model, {times, training}, {}, {}).value;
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
    score.logs -= app::fit(model, {part(times), near}, true, {}).log_likelihood.value_or(gap);
    near.values[i - first] = all.values[i];
    score.logs += app::fit(model, {part(times), near}, true, {}).log_likelihood.value_or(gap);
    score.squares += std::pow(all.values[i] - estimate[i], 2);
    score.count += 1;
  }
  score.print(method, app::describe(model));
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

/// How many marks have a detection of their own within five steps.
double matches(const std::set<double>& marks, std::set<double> detections) {
  double count = 0;
  for (const double mark : marks) {
    const auto nearest = std::ranges::min_element(
        detections, {}, [&](double time) { return std::abs(time - mark); });
    if (nearest == detections.end() || std::abs(*nearest - mark) > 5) continue;
    detections.erase(nearest);
    count += 1;
  }
  return count;
}

/// TCPD's F1, on its grid of every sixth sample: precision against all annotators together, recall
/// averaged over them, and the first sample counted as a change by everyone.
void score_events(const app::Series& series, const fs::path& truth) {
  const io::Recording marks =
      io::read_recording(io::read_file(truth), {}, {.values = {"annotator", "tcpd_index"}});
  std::map<double, std::set<double>> by_annotator;
  std::set<double> anyone{0};
  for (std::size_t k = 0; k < marks.times.values.size(); ++k) {
    by_annotator[marks.traces[0].values[k]].insert({0, marks.traces[1].values[k]});
    anyone.insert(marks.traces[1].values[k]);
  }
  const app::Settings settings{.events = true};
  const auto events = app::events_in(app::fit_for(settings, {}, series, {}).model, series,
                                     settings.event_probability);
  std::set<double> detections{0};
  for (const app::Event& event : events) detections.insert(std::round(event.time / 6));
  const double precision = matches(anyone, detections) / double(detections.size());
  double recall = 0;
  for (const auto& [annotator, own] : by_annotator)
    recall += matches(own, detections) / double(own.size() * by_annotator.size());
  std::printf("  %zu events: precision %.3f, recall %.3f, F1 %.3f\n", events.size(), precision,
              recall, 2 * precision * recall / (precision + recall));
}

void score_file(const fs::path& path) {
  const std::map<std::string, io::Selection> published{
      {"G001neu9818", {.values = {"lat"}}}, {"q0951LT_USNO_DES_PS_2008_2023", {"1", {"2"}, {"3"}}}};
  const auto known = published.find(path.stem());
  const io::Recording data = io::read_recording(
      io::read_file(path), {}, known == published.end() ? io::Selection{} : known->second);
  score_model("automatic", {}, data.times.values, data.traces[0]);
  score_model("Gaussian", {.law = "gaussian"}, data.times.values, data.traces[0]);
  score_total_variation(data.times.values, data.traces[0]);
  if (const fs::path truth = fs::path(path).replace_extension(".truth.csv"); fs::exists(truth)) {
    score_events({data.times.values, data.traces[0]}, truth);
  }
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
