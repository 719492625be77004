# pagmo's CMA-ES allocates Eigen matrices in its library and frees them in our code, so both must
# allocate alike. Eigen decides that by the compiler's flags: it uses plain malloc for the basic
# instruction set, and aligns by hand for AVX or AddressSanitizer. So we try which way pagmo has.

set(allocation_by_malloc EIGEN_MAX_ALIGN_BYTES=16 EIGEN_MALLOC_ALREADY_ALIGNED=1)
set(allocation_by_hand EIGEN_MAX_ALIGN_BYTES=64 EIGEN_MALLOC_ALREADY_ALIGNED=0)

if(NOT DEFINED CODIGEST_EIGEN_ALLOCATION AND NOT CMAKE_CROSSCOMPILING)
  foreach(way malloc hand)
    list(TRANSFORM allocation_by_${way} PREPEND -D OUTPUT_VARIABLE flags)
    try_run(exit_code_by_${way} compiles ${CMAKE_BINARY_DIR}
            ${CMAKE_CURRENT_LIST_DIR}/eigen_allocation.cpp COMPILE_DEFINITIONS ${flags}
            LINK_LIBRARIES Pagmo::pagmo Eigen3::Eigen RUN_OUTPUT_VARIABLE unshown)
    if(compiles AND exit_code_by_${way} STREQUAL "0")
      set(CODIGEST_EIGEN_ALLOCATION ${way} CACHE STRING "How pagmo's Eigen allocates: malloc or hand")
      break()
    endif()
  endforeach()
endif()

if(CODIGEST_EIGEN_ALLOCATION)
  target_compile_definitions(Eigen3::Eigen INTERFACE ${allocation_by_${CODIGEST_EIGEN_ALLOCATION}})
else()
  message(WARNING "A trial program on pagmo did not run. Unless pagmo was built with the same Eigen "
                  "and the same -march as this build, `codigest tune` may crash.")
endif()
