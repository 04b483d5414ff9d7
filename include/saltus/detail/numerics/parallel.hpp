#pragma once

#include <algorithm>
#include <atomic>
#include <exception>
#include <functional>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include <saltus/detail/numerics/check.hpp>

namespace saltus::detail {

/// A thread count as users give it: 0 means one for each core.
inline int thread_count(int requested) {
  require_within("threads", requested, 0, 1024);
  return requested > 0 ? requested : int(std::max(1U, std::thread::hardware_concurrency()));
}

/// Calls work(job, worker) for every job, on the caller's thread (worker 0) and up to
/// threads − 1 others. If jobs throw, the exception of the earliest is rethrown.
inline void parallel_for(Index jobs, int threads, const std::function<void(Index, int)>& work) {
  std::atomic<Index> next = 0;
  std::mutex mutex;
  Index failed_job = jobs;
  std::exception_ptr failure;
  const auto run = [&](int worker) {
    for (Index job = next++; job < jobs; job = next++) {
      try {
        work(job, worker);
      } catch (...) {
        const std::scoped_lock lock(mutex);
        if (job < failed_job) failed_job = job, failure = std::current_exception();
        next = jobs;
      }
    }
  };
  std::vector<std::thread> helpers;  // libc++ has no jthread before version 20
  helpers.reserve(std::size_t(std::max(threads, 1)));
  for (int worker = 1; worker < std::min<Index>(threads, jobs); ++worker) {
    try {
      helpers.emplace_back(run, worker);
    } catch (const std::system_error&) {
      break;  // the threads that did start share the jobs, with the same result
    }
  }
  run(0);
  for (std::thread& helper : helpers) helper.join();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace saltus::detail
