#include "cli/live_input.hpp"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <stdexcept>
#include <system_error>
#include <utility>

#include "io/text.hpp"

namespace cli {
namespace {

constexpr std::array stopping_signals{SIGINT, SIGTERM, SIGHUP, SIGPIPE};
volatile std::sig_atomic_t is_stopping = 0;

extern "C" void ask_to_stop(int /*signal*/) { is_stopping = 1; }

/// One that the caller has chosen to ignore, as `nohup` does, stays so.
void catch_stopping_signals() {
  for (const int signal : stopping_signals) {
    if (std::signal(signal, ask_to_stop) == SIG_IGN) std::signal(signal, SIG_IGN);
  }
}

/// Not `io::refuse`, which would pass for a bad line.
[[noreturn]] void fail_to_read(const std::string& path) {
  throw std::runtime_error(io::concatenate("cannot read ", io::in_quotes(path), ": ",
                                           std::generic_category().message(errno)));
}

}  // namespace

LiveInput::LiveInput(const std::string& path, int output, std::function<void()> when_idle)
    : path_(path),
      input_(path == "-" ? STDIN_FILENO : open(path.c_str(), O_RDONLY | O_CLOEXEC)),
      output_(output),
      when_idle_(std::move(when_idle)) {
  if (input_ < 0) fail_to_read(path);
  for (const int signal : stopping_signals) sigaction(signal, nullptr, &handlers_.emplace_back());
  is_stopping = 0;
  catch_stopping_signals();
}

LiveInput::~LiveInput() {
  for (std::size_t k = 0; k < handlers_.size(); ++k)
    sigaction(stopping_signals.at(k), &handlers_[k], nullptr);
  if (input_ != STDIN_FILENO) close(input_);
}

bool LiveInput::was_stopped() { return is_stopping != 0; }

void LiveInput::undisturbed(const std::function<void()>& action) {
  sigset_t held;
  sigset_t before;
  sigemptyset(&held);
  for (const int signal : stopping_signals) sigaddset(&held, signal);
  pthread_sigmask(SIG_BLOCK, &held, &before);
  const auto restore = [&] {
    catch_stopping_signals(), pthread_sigmask(SIG_SETMASK, &before, nullptr);
  };
  try {
    action();
  } catch (...) {
    restore();
    throw;
  }
  restore();
}

/// Until there is something to read; false if it is time to stop.
bool LiveInput::wait() const {
  constexpr int longest = 200;  // milliseconds: a signal may come just before the wait
  std::array<pollfd, 2> ends{{{input_, POLLIN, 0}, {output_, 0, 0}}};
  while (!was_stopped()) {
    const int ready = poll(ends.data(), ends.size(), longest);
    if (ready > 0 && (ends[1].revents & (POLLERR | POLLHUP)) != 0) is_stopping = 1;
    if (ready > 0) break;
    when_idle_();
  }
  return !was_stopped();
}

LiveInput::int_type LiveInput::underflow() {
  constexpr std::size_t block = 1U << 16U;
  constexpr std::size_t longest_line = 1U << 21U;  // beyond the reader's limit, which then tells
  lines_.clear();
  while (lines_.empty() && wait()) {
    const std::size_t kept = rest_.size();
    rest_.resize(kept + block);
    const ssize_t count = read(input_, rest_.data() + kept, block);
    if (count < 0 && errno != EINTR && errno != EAGAIN) fail_to_read(path_);
    rest_.resize(kept + std::size_t(std::max<ssize_t>(count, 0)));
    const std::size_t whole =
        count == 0 || rest_.size() > longest_line ? rest_.size() : rest_.rfind('\n') + 1;
    lines_.assign(rest_, 0, whole), rest_.erase(0, whole);
    if (count == 0) break;
  }
  setg(lines_.data(), lines_.data(), lines_.data() + lines_.size());
  return lines_.empty() ? traits_type::eof() : traits_type::to_int_type(lines_[0]);
}

}  // namespace cli
