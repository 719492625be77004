# find_package(codigest) gives the target codigest::codigest.
if(NOT TARGET codigest::codigest)
  enable_language(C) # FindHDF5 needs it
  include("${CMAKE_CURRENT_LIST_DIR}/linked_libraries.cmake")
  include("${CMAKE_CURRENT_LIST_DIR}/codigest-targets.cmake")
endif()
