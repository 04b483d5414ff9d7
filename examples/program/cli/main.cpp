#include "cli/dispatch.hpp"
#include "cli/program.hpp"

int main(int argc, char** argv) {
  cli::hand_over_to_tuned_build(argv);
  return cli::run(argc, argv);
}
