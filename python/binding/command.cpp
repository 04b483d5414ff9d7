// The command line, and the time zones that it and the reader take from Python's zoneinfo.
#include <algorithm>
#include <concepts>
#include <iostream>
#include <string>
#include <vector>

#include "binding/module.hpp"
#include "binding/monitor.hpp"
#include "cli/program.hpp"
#include "io/text.hpp"
#include "io/zones.hpp"

namespace binding {
namespace {

template <std::movable Answer>
Answer ask_zoneinfo(const char* question, const std::string& zone, double time) {
  const nb::gil_scoped_acquire gil;
  try {
    return nb::cast<Answer>(nb::module_::import_("saltus._zones").attr(question)(zone, time));
  } catch (const nb::python_error& error) {
    if (!error.matches(PyExc_ValueError)) throw;
    io::refuse(nb::str(error.value()).c_str());
  }
}

std::optional<io::ZoneOffsets> offsets_at_local(const std::string& zone, double local) {
  const auto [first, second] =
      ask_zoneinfo<std::tuple<double, double>>("offsets_at_local", zone, local);
  if (first < second) return std::nullopt;  // the clocks went forward over it
  return io::ZoneOffsets{first, second};
}

double offset_at_utc(const std::string& zone, double utc) {
  return ask_zoneinfo<double>("offset_at_utc", zone, utc);
}

std::string letters_at_utc(const std::string& zone, double utc) {
  return ask_zoneinfo<std::string>("letters_at_utc", zone, utc);
}

int run_command(const std::vector<nb::bytes>& arguments) {
  std::vector<std::string> words{"saltus"};
  for (const nb::bytes& argument : arguments) words.emplace_back(argument.c_str(), argument.size());
  std::vector<char*> argv(words.size() + 1);
  std::ranges::transform(words, argv.begin(), [](std::string& word) { return word.data(); });
  const int status = without_gil([&] { return cli::run(int(words.size()), argv.data()); });
  std::cout.flush();
  return status;
}

}  // namespace

void bind_command(nb::module_& module) {
  io::zone_database() = {offsets_at_local, offset_at_utc, letters_at_utc};
  module.def("run_command", run_command);
}

}  // namespace binding
