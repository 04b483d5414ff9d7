#pragma once

#include <cstdio>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace io {

/// All the bytes of a file, or of standard input for "-".
std::string read_file(const std::string& path);

/// Refuses outputs that are among the inputs, or that are one file, under whatever names.
void require_distinct(const std::vector<std::string>& inputs,
                      const std::vector<std::string>& outputs);

/// A file that appears whole or not at all: it is written beside its place, and moved there by
/// `commit`. "-" is standard output; a device, a pipe or an open descriptor, such as
/// /dev/stdout, is written directly. A link is followed.
class OutputFile {
 public:
  explicit OutputFile(const std::string& path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void write(std::string_view bytes);
  /// Hands on what was written; an error, such as a full disk, shows here at the latest.
  void flush();
  void commit();

 private:
  [[noreturn]] void fail() const;

  std::string name_;
  std::filesystem::path target_;
  std::string draft_;
  std::FILE* stream_ = stdout;
  bool committed_ = false;
};

}  // namespace io
