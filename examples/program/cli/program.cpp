#include "cli/program.hpp"

#include <exception>
#include <new>

#include "cli/commands.hpp"
#include "cli/console.hpp"

int cli::run(int argc, char** argv) try {
  int status = 0;
  const std::optional<Arguments> arguments = parse_arguments(argc, argv, status);
  if (!arguments) return status;
  io::require_distinct(
      {arguments->file, arguments->model_file, arguments->at_file, arguments->history},
      {arguments->output, arguments->plot, arguments->report, arguments->events,
       arguments->segments, arguments->state});
  if (arguments->command == "fit") {
    fit(*arguments);
  } else if (arguments->command == "simulate") {
    simulate(*arguments);
  } else if (arguments->command == "explore") {
    explore(*arguments);
  } else if (arguments->command == "watch") {
    watch(*arguments);
  } else if (arguments->lag) {
    denoise_live(*arguments);
  } else {
    denoise(*arguments);
  }
  return 0;
} catch (const std::bad_alloc&) {
  say("saltus: error: out of memory");
  return 1;
} catch (const std::exception& error) {
  say(std::string("saltus: error: ") + error.what());
  return 1;
}
