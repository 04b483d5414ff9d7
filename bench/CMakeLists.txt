saltus_require(benchmark libbenchmark-dev SALTUS_BUILD_BENCHMARKS)

add_executable(saltus-bench speed.cpp)
target_link_libraries(saltus-bench PRIVATE saltus-program saltus::compiled benchmark::benchmark)

add_executable(saltus-study study.cpp)
target_link_libraries(saltus-study PRIVATE saltus-program)

if(TARGET saltus-app)
  add_executable(saltus-holdout holdout.cpp)
  target_link_libraries(saltus-holdout PRIVATE saltus-app saltus::compiled)
endif()
