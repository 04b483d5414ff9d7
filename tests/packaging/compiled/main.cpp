// Passes the Nile series from standard input to a shared library.
#include <iostream>
#include <string>
#include <vector>

bool finds_the_dam(const std::vector<double>& flow);

int main() try {
  std::vector<double> flow;
  std::string line;
  for (std::getline(std::cin, line); std::getline(std::cin, line);)
    flow.push_back(std::stod(line.substr(5)));
  return finds_the_dam(flow) ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
