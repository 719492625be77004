#include "job/table.hpp"

#include <algorithm>
#include <sstream>

#include "core/limits.hpp"
#include "job/text_file.hpp"

namespace codigest {

Node long_form(const std::string& key, const Node& written) {
  if (written.is_table()) return written;
  Node form{.items = {written}, .source = written.source, .line = written.line};
  if (written.is_list()) {
    form.items[0].name = "rows";
  } else if (written.text() != nullptr) {
    form.items[0].name = written.text()->find('\n') == std::string::npos ? "file" : "text";
  } else {
    written.refuse(key, "must be the path of a file, or a table written inline");
  }
  return form;
}

bool holds_data(const Node& written) {
  return std::any_of(written.items.begin(), written.items.end(), [](const Node& member) {
    return member.is_list() ? member.name != "columns"
                            : member.name == "file" || member.name == "text";
  });
}

Table read_table(const Key& key, const Node& written, const Names& /*feeds*/) {
  Table table;
  const Node* file = written.find("file");
  if (file == nullptr) {
    for (const Node& column : written.items) {
      Settings checked;
      checked.set(key.name, checked_value({.type = Key::Type::numbers}, key.name, column));
      table[column.name] = checked.numbers(key.name);
    }
    return table;
  }
  std::istringstream lines(
      read_bytes(file->source->folder / file->text_of(key.name), limits::table_bytes));
  Names names;
  for (std::string line; std::getline(lines, line);) {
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

}  // namespace codigest
