#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include <saltus/detail/numerics/parallel.hpp>

#include "io/csv.hpp"

namespace app {

using RowSpelling = decltype(&io::append_csv_rows);

/// Threads spell the chunks of a batch of rows, while one of them writes the batch before.
inline void write_rows(const std::vector<io::OutputColumn>& columns, RowSpelling spell,
                       const io::Sink& sink, int threads = 1) {
  constexpr io::Index chunk_rows = 1024;
  constexpr io::Index chunks_per_thread = 16;  // beside which starting a thread costs little
  const io::Index rows = std::ssize(columns[0].numbers);
  threads = rows > chunk_rows ? saltus::detail::thread_count(threads) : 1;
  const io::Index chunks = threads == 1 ? 1 : chunks_per_thread * threads;
  std::vector<std::string> spelt(chunks);
  std::vector<std::string> spelling(chunks);
  for (io::Index first = 0; first < rows + chunks * chunk_rows; first += chunks * chunk_rows) {
    saltus::detail::parallel_for(1 + chunks, threads, [&](io::Index job, int /*worker*/) {
      if (job == 0) {
        for (const std::string& chunk : spelt) {
          if (!chunk.empty()) sink(chunk);
        }
        return;
      }
      std::string chunk = std::move(spelling[job - 1]);  // away from its neighbours' cache line
      chunk.clear();
      const io::Index begin = first + (job - 1) * chunk_rows;
      spell(chunk, columns, begin, std::min(begin + chunk_rows, rows));
      spelling[job - 1] = std::move(chunk);
    });
    std::swap(spelt, spelling);
  }
}

}  // namespace app
