# Writes PAGE from codigest.1.in and the --help of PROGRAM and of each of its commands.
function(read_help variable)
  execute_process(COMMAND "${PROGRAM}" ${ARGN} --help OUTPUT_VARIABLE text
                  OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  string(REPLACE "\\" "\\e" text "${text}")
  string(REPLACE "-" "\\-" text "${text}")
  set(${variable} "${text}" PARENT_SCOPE)
endfunction()

read_help(overview)
string(REGEX REPLACE ".*Commands:" "" overview "${overview}")
string(REGEX MATCHALL "\n  [a-z][^ ]*" commands "${overview}")
foreach(command IN LISTS commands)
  string(REGEX REPLACE "[\n \\]" "" command "${command}")
  read_help(help ${command})
  string(APPEND COMMANDS ".SS ${command}\n.nf\n${help}\n.fi\n")
endforeach()
configure_file("${CMAKE_CURRENT_LIST_DIR}/codigest.1.in" "${PAGE}" @ONLY)
