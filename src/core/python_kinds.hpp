#pragma once

#include <string>

namespace codigest {

/// The key under which a study notes a kind that is written in Python, with a checksum of its
/// code. `role` is "controller" or "plant".
inline std::string python_kind_key(const std::string& role, const std::string& name) {
  return "python." + role + '.' + name;
}

}  // namespace codigest
