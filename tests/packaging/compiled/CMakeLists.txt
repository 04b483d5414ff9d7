cmake_minimum_required(VERSION 3.21)
project(consumer CXX)

find_package(saltus 0.1 REQUIRED COMPONENTS compiled)

add_library(other STATIC other_library.cpp)
set_target_properties(other PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_link_libraries(other PRIVATE Eigen3::Eigen)

add_library(nile SHARED nile.cpp)
target_link_libraries(nile PRIVATE saltus::compiled other)
target_link_options(nile PRIVATE LINKER:--no-undefined)
add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE nile)

add_library(wide-unit OBJECT wide.cpp)
target_compile_definitions(wide-unit PRIVATE EIGEN_MAX_ALIGN_BYTES=64)
target_link_libraries(wide-unit PUBLIC saltus::compiled)
add_executable(wide)
target_link_libraries(wide PRIVATE wide-unit)

# This one is meant to fail: its units allocate in two ways.
add_executable(misaligned EXCLUDE_FROM_ALL $<TARGET_OBJECTS:nile>)
target_link_libraries(misaligned PRIVATE wide-unit other)
