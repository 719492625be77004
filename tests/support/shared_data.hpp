/// Check data that may not be redistributed, and so lies beside the checkout if it is there at all.
#pragma once

#include <filesystem>
#include <fstream>
#include <sstream>

#include "codigest/settings.hpp"

namespace codigest::testing {

inline std::filesystem::path science_file(const std::string& name) {
  return std::filesystem::path(CODIGEST_SOURCE_DIR) / ".." / "shared" / "science" / name;
}

/// A plain CSV file of numbers under one header line.
inline Table read_check_table(const std::filesystem::path& path) {
  std::ifstream file(path);
  std::vector<std::string> names;
  Table table;
  for (std::string line; std::getline(file, line);) {
    if (line.ends_with('\r')) line.pop_back();
    std::istringstream cells(line);
    const bool header = names.empty();
    std::size_t column = 0;
    for (std::string cell; std::getline(cells, cell, ','); ++column) {
      if (header) {
        names.push_back(cell);
      } else {
        table[names.at(column)].push_back(std::stod(cell));
      }
    }
  }
  return table;
}

}  // namespace codigest::testing

#define SKIP_WITHOUT(path) \
  if (!std::filesystem::exists(path)) GTEST_SKIP() << (path) << " is not there"
