/// The settings that go with a table and say how to read it. docs/tables.md describes each.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "job/declarations.hpp"
#include "job/document.hpp"
#include "job/tables/cells.hpp"

namespace codigest {

struct TableSettings {
  /// `long_form` must outlive it. `known` are the names that `columns` and `units` may use.
  TableSettings(std::string table_key, const TomlNode& long_form, const Names& known);

  std::string key;
  const TomlNode& written;

  std::optional<char> separator;  ///< a space stands for any run of blanks
  std::optional<char> decimal;
  std::optional<DateOrder> date_order;
  std::optional<double> start_date;  ///< seconds since 1970
  std::optional<double> start_day;
  std::map<std::string, std::string>
      headers;                               ///< `columns` as a table: the file's for each of ours
  Names header;                              ///< `columns` as a list
  std::map<std::string, std::string> units;  ///< under "", that of all columns but the day
  Names missing;
  std::string between;  ///< "linear", "step", or empty
  std::string name;     ///< of one table in a Modelica file

  /// For a message: `KEY.setting = value`.
  std::string advice(std::string_view setting, std::string_view value) const;
};

/// A path as `{file = ...}`, text of several lines as `{text = ...}`, a list as `{rows = ...}`.
TomlNode long_form(const std::string& key, const TomlNode& written);

/// Whether this member of a long form is a column that is written inline.
bool is_inline_column(const TomlNode& member);

/// Whether a long form has a table's numbers, and not only settings for reading them.
bool holds_data(const TomlNode& written);

/// Seconds since 1970 of a TOML date, or of text that starts with the year.
std::optional<double> written_date(const TomlNode& written);

}  // namespace codigest
