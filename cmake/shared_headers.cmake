# share_headers(TARGETS ... HEADERS ...): parses these headers once for all of the targets. They must
# be optimised alike, since GCC restores some of its options with the headers. Other compilers parse
# each file as it stands, and so show an include that is missing.
set(CMAKE_PCH_WARN_INVALID OFF)
function(share_headers)
  cmake_parse_arguments(shared "" "" "TARGETS;HEADERS" ${ARGN})
  if(NOT CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    return()
  endif()
  list(POP_FRONT shared_TARGETS owner)
  target_precompile_headers(${owner} PRIVATE <algorithm> <chrono> <cmath> <filesystem> <fstream>
                            <numeric> <set> <codigest/registry.hpp> ${shared_HEADERS})
  foreach(target ${shared_TARGETS})
    target_precompile_headers(${target} REUSE_FROM ${owner})
  endforeach()
endfunction()
