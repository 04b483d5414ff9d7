// call SAMPLES LAW CALLS: the least seconds of one call of `mmse` from C++, on the doubles on
// standard input, with the options that Python's has by default. binding.py sets the same call from
// Python beside it.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <iostream>
#include <string>
#include <vector>

#include <saltus/automatic/denoise.hpp>

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv, argv + argc);
  std::vector<double> values(std::stoul(words.at(1)));
  const int calls = std::stoi(words.at(3));
  if (std::fread(values.data(), sizeof(double), values.size(), stdin) != values.size()) return 1;
  const saltus::LawModel gaussian{.kind = saltus::LawKind::gaussian, .sigma = 1};
  const saltus::LawModel cauchy{.kind = saltus::LawKind::cauchy, .scale = 1};
  const saltus::Model model{.law = words.at(2) == "gaussian" ? gaussian : cauchy,
                            .noise = {saltus::NoiseKind::gaussian, 1},
                            .choose_parts = false};
  std::chrono::duration<double> best = std::chrono::hours(1);
  for (int call = 0; call < calls; ++call) {
    const auto start = std::chrono::steady_clock::now();
    saltus::mmse(model, values, {.quantiles = {0.025, 0.975}, .jumps = true, .parts = false});
    best = std::min<decltype(best)>(best, std::chrono::steady_clock::now() - start);
  }
  std::cout << best.count() << '\n';
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
