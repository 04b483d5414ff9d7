#pragma once

#include <csignal>
#include <functional>
#include <streambuf>
#include <string>
#include <vector>

namespace cli {

/// The whole lines of a file or a pipe, as they arrive. They also end, after the last whole one,
/// when the program is asked to stop or the reader of its output has gone. There is one at a time.
class LiveInput : public std::streambuf {
 public:
  /// "-" is standard input. `when_idle` is called while it waits.
  LiveInput(const std::string& path, int output, std::function<void()> when_idle);
  LiveInput(const LiveInput&) = delete;
  LiveInput& operator=(const LiveInput&) = delete;
  ~LiveInput() override;

  [[nodiscard]] static bool was_stopped();

  /// Does something that takes over the signals, and holds those back meanwhile.
  static void undisturbed(const std::function<void()>& action);

 private:
  int_type underflow() override;
  [[nodiscard]] bool wait() const;

  std::string path_;
  int input_, output_;
  std::function<void()> when_idle_;
  std::string lines_, rest_;
  std::vector<struct sigaction> handlers_;  // as they were
};

}  // namespace cli
