# The engine has every command as a function, and links no MPI.
add_library(codigest_engine STATIC)
add_library(codigest::engine ALIAS codigest_engine)
set_target_properties(codigest_engine PROPERTIES EXPORT_NAME engine)
target_compile_features(codigest_engine PUBLIC cxx_std_20)
target_include_directories(codigest_engine PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# A user's own kinds then also give the same bits on every rank.
target_compile_options(codigest_engine INTERFACE -ffp-contract=off)

# This adds MPI and the command line. Static, because MPI must be linked into the executable itself,
# ahead of MUMPS.
add_library(codigest STATIC)
add_library(codigest::codigest ALIAS codigest)
target_link_libraries(codigest PUBLIC codigest_engine)

# codigest_folder(NAME [LIBRARY...]): compiles one folder into ${library}, with the libraries that
# it may use.
function(codigest_folder name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${name}/*.cpp)
  list(FILTER sources EXCLUDE REGEX "/cli/program.cpp$|/plant/generator/[^/]*$")
  if(NOT sources)
    return()
  endif()
  add_library(codigest_${name} OBJECT ${sources})
  target_include_directories(codigest_${name} PRIVATE
    ${PROJECT_SOURCE_DIR}/include ${CMAKE_CURRENT_SOURCE_DIR} ${CMAKE_CURRENT_BINARY_DIR})
  target_link_libraries(codigest_${name} PRIVATE fmt::fmt nlohmann_json::nlohmann_json ${ARGN})
  target_sources(${library} PRIVATE $<TARGET_OBJECTS:codigest_${name}>)
  # With no trap to keep in its place, a division may leave a loop. A vector never crosses the
  # border of a function, so its calling convention does not matter.
  target_compile_options(codigest_${name} PRIVATE -fno-trapping-math -Wno-psabi)
  # A program that links the installed library has no need of those that are headers alone.
  list(FILTER ARGN EXCLUDE REGEX "^(Eigen3::Eigen|Boost::headers|CLI11::CLI11)$")
  target_link_libraries(${library} PRIVATE fmt::fmt ${ARGN})
endfunction()

# docs/architecture.md says which folders each may use.
set(library codigest_engine)
codigest_folder(core)
codigest_folder(sampling Boost::headers Eigen3::Eigen)
codigest_folder(tables tomlplusplus::tomlplusplus pugixml::pugixml PkgConfig::LIBZIP Iconv::Iconv)
codigest_folder(model)
codigest_folder(equations)
codigest_folder(scenario)
codigest_folder(predictor)
# It takes longer to compile than the rest of its folder. The limit lets GCC keep a whole state out
# of memory, and scheduling starts each division early.
set(rollout_tuning --param=sra-max-scalarization-size-Ospeed=8192 -fschedule-insns -fsched-pressure)
set_source_files_properties(predictor/am2hn_rollout.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
  COMPILE_OPTIONS "$<$<CXX_COMPILER_ID:GNU>:${rollout_tuning}>")
set_source_files_properties(predictor/three_pool_rollout.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
codigest_folder(plant SUNDIALS::cvode SUNDIALS::nvecserial Eigen3::Eigen)
# The integrators and the dual numbers live in short loops, which only -O3 unrolls and vectorises.
target_compile_options(codigest_model PRIVATE $<$<CONFIG:Release>:-O3>)
target_compile_options(codigest_plant PRIVATE $<$<CONFIG:Release>:-O3>)
include(${PROJECT_SOURCE_DIR}/cmake/plant_kernels.cmake)
codigest_folder(logs Boost::serialization Eigen3::Eigen)
codigest_folder(feedstocks)
codigest_folder(nlp Ipopt::Ipopt Eigen3::Eigen ${CMAKE_DL_LIBS})
codigest_folder(ocp)
codigest_folder(estimation Eigen3::Eigen)
codigest_folder(control Eigen3::Eigen)
# A problem is stated anew at every step, in calls so small that they must be inlined.
foreach(folder equations ocp estimation control)
  target_compile_options(codigest_${folder} PRIVATE $<$<CONFIG:Release>:-O3>)
endforeach()
# The sanitizers' preset gives these options of their own.
foreach(folder model equations predictor plant kernels nlp ocp estimation control)
  target_compile_options(codigest_${folder} PRIVATE ${CODIGEST_LANE_OPTIONS})
endforeach()
codigest_folder(simulation)
codigest_folder(metrics)
codigest_folder(study)
codigest_folder(job Eigen3::Eigen)
include(${PROJECT_SOURCE_DIR}/cmake/digesters.cmake)
target_sources(codigest_job PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/builtin_digesters.cpp)
codigest_folder(archive hdf5::hdf5 hdf5::hdf5_hl Threads::Threads)
include(${PROJECT_SOURCE_DIR}/cmake/provenance.cmake)
add_dependencies(codigest_archive build_facts)
codigest_folder(cluster Boost::serialization Threads::Threads)
codigest_folder(runner)
codigest_folder(calibration Eigen3::Eigen)
codigest_folder(advice Eigen3::Eigen)
codigest_folder(diet Eigen3::Eigen)
codigest_folder(tuning Pagmo::pagmo Eigen3::Eigen Boost::headers)
# Long doubles differ between processors, and valgrind lacks them.
foreach(folder sampling tuning)
  target_compile_definitions(codigest_${folder} PRIVATE BOOST_MATH_PROMOTE_DOUBLE_POLICY=false)
endforeach()
codigest_folder(starter Eigen3::Eigen)
codigest_folder(builtins Eigen3::Eigen)
set(library codigest)
codigest_folder(cli CLI11::CLI11 Eigen3::Eigen)

# These read and print, and leave the work to others. More optimising would only slow the build.
set(light feedstocks job diet tuning starter builtins cli)
set(usual core sampling tables scenario logs simulation metrics study archive cluster runner
          calibration advice)
foreach(group light usual)
  list(TRANSFORM ${group} PREPEND codigest_)
  share_headers(TARGETS ${${group}} HEADERS <fmt/format.h>)
endforeach()
foreach(target ${light})
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
endforeach()

if(CODIGEST_MPI)
  codigest_folder(mpi MPI::MPI_CXX Boost::mpi Boost::serialization Threads::Threads)
  add_executable(codigest_program cli/program.cpp)
  target_link_libraries(codigest_program PRIVATE codigest)
  set_target_properties(codigest_program PROPERTIES
    OUTPUT_NAME codigest RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
endif()
if(CODIGEST_PYTHON)
  include(${PROJECT_SOURCE_DIR}/cmake/python.cmake)
endif()
