#include "cli/main.hpp"

#include <array>
#include <boost/mpi/config.hpp>
#include <sstream>

#include "codigest/codigest.hpp"
#include "codigest/mpi.hpp"

namespace codigest {
namespace {

std::string mpi_name() {
  std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> buffer{};
  int length = 0;
  MPI_Get_library_version(buffer.data(), &length);  // allowed before MPI starts
  const std::string text = buffer.data();
  std::istringstream first_clause(text.substr(0, text.find_first_of(",\n")));
  std::string name;
  for (std::string word; first_clause >> word;) {
    if (word != "Version:") name += (name.empty() ? "" : " ") + word;
  }
  return name;
}

}  // namespace

int main(int argc, char** argv, const Registry& registry) {
  return run_command_line(argc, argv, registry, {mpi_channel, mpi_name});
}

}  // namespace codigest
