#pragma once

#include <cstdio>
#include <memory>
#include <string>

#include <saltus/automatic/live/alert.hpp>

namespace cli {

/// Writes alerts as CSV or as JSON lines, each at once. A file is added to.
class AlertList {
 public:
  /// "-" is standard output.
  AlertList(std::string path, bool is_json);

  [[nodiscard]] int descriptor() const { return fileno(file_.get()); }

  /// Before the first alert. With `has_columns`, each names its column.
  void begin(bool has_columns, bool has_labels);

  /// With its times as the input spells them.
  void add(const saltus::Alert& alert, const std::string& raised, const std::string& time,
           const std::string& column, const std::string& label);

 private:
  void write(const std::string& line);

  std::string path_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
  bool is_json_, has_columns_ = false, has_labels_ = false;
};

}  // namespace cli
