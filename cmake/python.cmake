# The target codigest_python: the module codigest._engine, of the same objects as the program.
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module
             OPTIONAL_COMPONENTS Development.SABIModule)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
find_package(nanobind CONFIG REQUIRED)

# With nanobind's own code in a package apart, one binary serves every Python from 3.11 on.
file(GLOB sources CONFIGURE_DEPENDS python/*.cpp)
nanobind_add_module(codigest_python NOMINSIZE NB_SUPPRESS_WARNINGS NB_DOMAIN codigest
                    BACKEND_MODULE nanobind_backend BACKEND_PYPI nanobind_backend
                    ${sources} $<TARGET_OBJECTS:codigest_cli>)
set_target_properties(codigest_python PROPERTIES OUTPUT_NAME _engine)
target_include_directories(codigest_python PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(codigest_python PRIVATE codigest_engine fmt::fmt)
target_link_options(codigest_python PRIVATE LINKER:--as-needed LINKER:--exclude-libs,ALL)

if(SKBUILD)
  install(TARGETS codigest_python DESTINATION codigest)
  install(DIRECTORY ../jobs ../digesters ../models DESTINATION codigest/share)
else()
  # Into the package, where an editable install and a PYTHONPATH both find it.
  set_target_properties(codigest_python PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_SOURCE_DIR}/analysis/codigest)
endif()
