/// The value of a table key: a file, text, columns or rows, and the settings that say how to read
/// it.
#pragma once

#include "job/declarations.hpp"
#include "job/document.hpp"

namespace codigest {

/// A path as `{file = ...}`, text of several lines as `{text = ...}`, a list as `{rows = ...}`.
Node long_form(const std::string& key, const Node& written);

/// Whether a long form has a table's numbers, and not only settings for reading them.
bool holds_data(const Node& written);

/// The table of a long form, with the key's columns and in their units. Throws InputError.
Table read_table(const Key& key, const Node& written, const Names& feeds);

}  // namespace codigest
