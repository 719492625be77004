cmake_minimum_required(VERSION 3.22)
# C is listed because FindHDF5 needs it.
project(codigest VERSION 1.0.0 LANGUAGES C CXX
        DESCRIPTION "Monte-Carlo proving ground for NMPC of anaerobic co-digestion")

option(CODIGEST_MPI "Build the program and the libraries to install, which need MPI" ON)
option(CODIGEST_PYTHON "Build the Python extension; needs nanobind" OFF)
option(CODIGEST_TESTS "Build the tests" OFF)
option(CODIGEST_BENCH "Build the benchmarks" OFF)
option(CODIGEST_FUZZ "Build the fuzz targets with libFuzzer; needs clang" OFF)
option(CODIGEST_WERROR "Treat warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
# With CMAKE_UNITY_BUILD, as in scripts/bootstrap, each folder is compiled and linted as one file,
# which is several times faster from cold.
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# The engine can be linked into a shared library. Hidden symbols keep that free of cost.
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

# Without fused multiply-adds, the same source gives the same bits in every vector width.
add_compile_options(-ffp-contract=off -fno-math-errno -Wall -Wextra -Wshadow
                    -Wno-missing-field-initializers $<$<BOOL:${CODIGEST_WERROR}>:-Werror>)
if(CMAKE_UNITY_BUILD)
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
endif()

include(GNUInstallDirs)
if(CODIGEST_MPI)
  include(cmake/linked_mpi.cmake)
endif()
include(cmake/linked_libraries.cmake)
find_package(Eigen3 REQUIRED NO_MODULE)
require_version(Eigen3 3.4)
include(cmake/eigen_allocation.cmake)
find_package(CLI11 REQUIRED)
find_package(nlohmann_json 3.11 REQUIRED)

include(cmake/shared_headers.cmake)
add_subdirectory(src)
if(CODIGEST_MPI)
  include(cmake/install.cmake)
endif()

if(CODIGEST_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(CODIGEST_TESTS OR CODIGEST_FUZZ)
  add_subdirectory(tests/fuzz)
endif()
if(CODIGEST_BENCH)
  add_subdirectory(bench)
endif()
