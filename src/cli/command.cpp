#include "cli/command.hpp"

#include <fmt/format.h>

#include "cli/formatting.hpp"

namespace codigest {

std::vector<std::string> Arguments::texts(const std::string& name) const {
  return has(name) ? given.at(name) : std::vector<std::string>();
}

std::size_t Arguments::count(const std::string& name, std::size_t if_absent) const {
  if (!has(name)) return if_absent;
  if (const std::optional<std::size_t> number = whole_number(text(name))) return *number;
  throw InputError(fmt::format("{} {}: must be a whole number from 0 on", name, text(name)));
}

}  // namespace codigest
