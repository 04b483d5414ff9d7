// Denoises the numbers on standard input, with no options, and lists their jumps.
#include <cstdio>
#include <iostream>
#include <iterator>
#include <vector>

#include <saltus/automatic/denoise.hpp>

int main() {
  const std::vector<double> flow(std::istream_iterator<double>(std::cin), {});
  const saltus::Denoised result = saltus::denoise(flow);  // chooses and fits everything
  std::cout << result.model << '\n';
  for (const saltus::Event& event : result.events) {
    std::printf("a step of %.0f ± %.0f into %.0f, with probability %.2f\n", event.size,
                event.size_sd, 1871 + event.time, event.probability);
  }
}
