cmake_minimum_required(VERSION 3.22)
# C is listed because FindHDF5 needs it.
project(codigest VERSION 1.0.0 LANGUAGES C CXX
        DESCRIPTION "Monte-Carlo proving ground for NMPC of anaerobic co-digestion")

option(CODIGEST_TESTS "Build the tests" ON)
option(CODIGEST_BENCH "Build the benchmarks" ON)
option(CODIGEST_WERROR "Treat warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

# Without fused multiply-adds, the same source gives the same bits in every vector width.
add_compile_options(-ffp-contract=off -fno-math-errno -Wall -Wextra -Wshadow
                    -Wno-missing-field-initializers $<$<BOOL:${CODIGEST_WERROR}>:-Werror>)

include(cmake/dependencies.cmake)
add_subdirectory(src)

if(CODIGEST_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(CODIGEST_BENCH)
  add_subdirectory(bench)
endif()
