# A project outside codigest. See README.md.
cmake_minimum_required(VERSION 3.22)
project(own_kinds CXX)

find_package(codigest 1.0 REQUIRED)
add_executable(own-kinds main.cpp)
target_link_libraries(own-kinds PRIVATE codigest::codigest)
