#pragma once

#include <deque>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <saltus/automatic/live/alert.hpp>

#include "io/times.hpp"

namespace app {

/// The latest rows of a watch, and the alerts among them.
class AlertPlot {
 public:
  AlertPlot(std::string title, io::TimeAxis axis)
      : title_(std::move(title)), axis_(std::move(axis)) {}

  void add_column(std::string name) { streams_.push_back({std::move(name)}); }

  /// A column's next sample, with the alert that it raised.
  void add(std::size_t column, double time, double value,
           const std::optional<saltus::Alert>& alert);

  /// A panel for each column, shaded from each change until its alert.
  [[nodiscard]] std::string svg() const;

 private:
  struct Stream {
    std::string name;
    std::deque<double> times{}, values{};
    std::deque<saltus::Alert> alerts{};
  };

  std::string title_;
  io::TimeAxis axis_;
  std::vector<Stream> streams_;
};

}  // namespace app
