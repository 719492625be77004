/// Written keys to checked settings, which takes reading the digesters and tables that they name.
#pragma once

#include <map>
#include <string>

#include "job/layer.hpp"

namespace codigest {

struct Digester {
  std::string name;  ///< in Study::digesters: as written, unless another file has that name
  Names feeds;
  WrittenKeys written;
  Settings settings;  ///< with every default
};

/// Reads each file once, however many cases name it.
class Resolver {
 public:
  explicit Resolver(const Declarations& declarations) : declarations_(declarations) {}

  /// The built-in digester or the file that a value of `digester` names.
  const Digester& digester(const Node& named);

  /// `model` is the plant's, unless `written` names another.
  Settings resolve(const WrittenKeys& written, const Names& feeds, std::string model);

  /// One value that is not a table.
  Value resolve(const std::string& name, const Node& written, const Names& feeds,
                const std::string& model) const;

 private:
  Layer read_digester(const Node& named, const std::string& key, Names& heirs) const;
  const Table& table(const Key& key, const Node& written, const Names& feeds);

  const Declarations& declarations_;
  std::map<std::string, Digester> digesters_;  ///< by built-in name or canonical path
  std::map<std::string, Table> tables_;
};

}  // namespace codigest
