/// The settings that go with a table and say how to read it. docs/inputs.md describes each.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "core/text.hpp"
#include "tables/numbers_and_dates.hpp"
#include "tables/toml_tree.hpp"

namespace codigest {

using TextsByColumn = std::map<std::string, std::string>;

struct TableSettings {
  /// `long_form` must outlive it. `known` are the names that `columns` and `units` may use.
  TableSettings(std::string table_key, const TomlNode& long_form, const Names& known);

  std::string key;
  const TomlNode& written;

  bool is_live = false;  ///< A logger may be writing its last line.
  std::string encoding = "UTF-8";
  std::optional<char> separator;  ///< a space stands for any run of blanks
  std::optional<char> decimal;
  std::optional<DateOrder> date_order;
  std::optional<double> start_date;  ///< seconds since 1970
  std::optional<double> start_day;
  TextsByColumn headers;  ///< `columns` as a table: the file's header for each of our names
  std::map<std::string, Names> header_lists;  ///< of a log: all of them, where it lists several
  Names header;                     ///< `columns` as a list: the header of a file that has none
  std::vector<Names> file_headers;  ///< `columns` as a list of lists: one for each entry of `file`
  TextsByColumn units;              ///< the entry "" is the unit of all columns but the day
  Names missing;
  Names sheets;         ///< of a workbook
  std::string between;  ///< "linear", "step", or empty
  std::string name;     ///< of one table in a Modelica file

  /// For a message: `KEY.setting = value`.
  std::string assignment(std::string_view setting, std::string_view value) const;
  /// For a message: how to name an encoding, in the job or on the command line of `init`.
  std::string encoding_example() const;
};

/// Expands the short ways to write a table key. A path becomes `{file = ...}`, text of several
/// lines becomes `{text = ...}`, and a list that is not of paths becomes `{rows = ...}`.
TomlNode long_form(const std::string& key, const TomlNode& written);

/// The entries of a long form's `file`, which may be a list.
std::vector<const TomlNode*> files_of(const TomlNode& written);

/// The files that one such entry names, in order. It may have the wildcards `*` and `?`. Refuses a
/// wildcard that matches nothing.
std::vector<std::filesystem::path> paths_of(const std::string& key, const TomlNode& file);

/// Whether this member of a long form is a column that is written inline.
bool is_inline_column(const TomlNode& member);

/// Whether a long form has a table's numbers, and not only settings for reading them.
bool holds_data(const TomlNode& written);

/// Seconds since 1970 of a TOML date, or of text that starts with the year.
std::optional<double> written_date(const TomlNode& written);

}  // namespace codigest
