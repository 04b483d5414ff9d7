cmake_minimum_required(VERSION 3.21)
project(consumer CXX)

find_package(saltus 0.1 REQUIRED COMPONENTS compiled)

add_library(nile SHARED nile.cpp)
target_link_libraries(nile PRIVATE saltus::compiled)
target_link_options(nile PRIVATE LINKER:--no-undefined)
add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE nile)

# This one is meant to fail: its Eigen allocates in another way than the library's.
add_executable(misaligned EXCLUDE_FROM_ALL misaligned.cpp)
target_link_libraries(misaligned PRIVATE saltus::compiled)
