# The target build_facts: a header with what `--version` prints and every archive records.
string(STRIP "${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}, ${CMAKE_SYSTEM_PROCESSOR}, \
${CMAKE_BUILD_TYPE} ${CMAKE_CXX_FLAGS}" build)
set(mpi "no MPI")
if(CODIGEST_MPI)
  set(mpi "MPI ${MPI_CXX_VERSION}")
endif()
add_custom_target(build_facts
  COMMAND ${CMAKE_COMMAND} -DSOURCE=${PROJECT_SOURCE_DIR} -DVERSION=${PROJECT_VERSION}
    -DHEADER=${CMAKE_CURRENT_BINARY_DIR}/build_facts.hpp "-DBUILD=${build}"
    "-DLIBRARIES=SUNDIALS ${SUNDIALS_VERSION}, Ipopt ${IPOPT_VERSION}, Eigen ${Eigen3_VERSION}, \
Boost ${Boost_VERSION}, HDF5 ${HDF5_VERSION}, ${mpi}"
    -P ${CMAKE_CURRENT_LIST_DIR}/build_facts.cmake
  BYPRODUCTS ${CMAKE_CURRENT_BINARY_DIR}/build_facts.hpp
  COMMENT "Looking up the commit" VERBATIM)
