find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)

# One test program for each folder of src/ that has C++ tests: build/tests/test_<folder>.
file(GLOB folders RELATIVE ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR}/src/*)
foreach(folder ${folders})
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*_test.cpp)
  if(NOT sources)
    continue()
  endif()
  add_executable(test_${folder} ${sources})
  target_include_directories(test_${folder} PRIVATE . ${PROJECT_SOURCE_DIR}/src)
  target_compile_definitions(test_${folder} PRIVATE CODIGEST_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  # The work is done in the library; optimising the tests would only slow the build.
  target_compile_options(test_${folder} PRIVATE -O0)
  target_link_libraries(test_${folder} PRIVATE
    codigest_engine fmt::fmt nlohmann_json::nlohmann_json Eigen3::Eigen rapidcheck GTest::gtest_main)
  list(APPEND programs test_${folder})
  gtest_discover_tests(test_${folder} DISCOVERY_MODE PRE_TEST PROPERTIES TIMEOUT 900)
endforeach()
share_headers(TARGETS ${programs} HEADERS <gtest/gtest.h> <rapidcheck.h> <nlohmann/json.hpp>)

add_executable(rollout_probe equations/rollout_probe.cpp)
target_include_directories(rollout_probe PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_compile_options(rollout_probe PRIVATE -O0)
target_link_libraries(rollout_probe PRIVATE codigest_engine nlohmann_json::nlohmann_json)
