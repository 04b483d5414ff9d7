#include <exception>
#include <new>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/dispatch.hpp"

int main(int argc, char** argv) try {
  cli::hand_over_to_tuned_build(argv);
  int status = 0;
  const std::optional<cli::Arguments> arguments = cli::parse_arguments(argc, argv, status);
  if (!arguments) return status;
  io::require_distinct({arguments->file, arguments->model_file, arguments->at_file},
                       {arguments->output, arguments->plot, arguments->report, arguments->events});
  if (arguments->command == "fit") {
    cli::fit(*arguments);
  } else if (arguments->command == "simulate") {
    cli::simulate(*arguments);
  } else if (arguments->command == "explore") {
    cli::explore(*arguments);
  } else if (arguments->lag) {
    cli::denoise_live(*arguments);
  } else {
    cli::denoise(*arguments);
  }
  return 0;
} catch (const std::bad_alloc&) {
  cli::say("saltus: error: out of memory");
  return 1;
} catch (const std::exception& error) {
  cli::say(std::string("saltus: error: ") + error.what());
  return 1;
}
