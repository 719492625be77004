/// Which column of a sheet is which of ours, and in what unit.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "job/tables/sheet.hpp"
#include "job/tables/units.hpp"

namespace codigest {

struct Heading {
  std::string name;  ///< ours
  std::string unit;  ///< as written; may be empty
};

struct SheetColumn : Heading {
  std::size_t position = 0;
};

/// Knows our names under the spellings that headers have.
class Vocabulary {
 public:
  /// `headers` gives the file's own name for some of them.
  Vocabulary(const Names& names, std::map<std::string, std::string> headers);

  void add_synonym(std::string_view word, const std::string& name);

  /// Understands "Maize", "maize [mL/d]", "maize (mL/d)" and "maize_mL_d".
  std::optional<Heading> find(std::string_view header) const;

  const Names& names() const { return names_; }

 private:
  std::optional<std::string> name_of(std::string_view spelling) const;

  Names names_;
  std::map<std::string, std::string> headers_;
  std::map<std::string, std::string> by_folded_;
};

/// The known columns. Takes a row of units off the sheet; `units` in the job outranks the file's.
/// Refuses a name in `columns` that the sheet lacks.
std::vector<SheetColumn> find_columns(Sheet& sheet, const TableSettings& settings,
                                      const Vocabulary& vocabulary);

/// Refuses two columns of one name.
void refuse_repeats(const Sheet& sheet, const TableSettings& settings,
                    const std::vector<SheetColumn>& columns);

/// The headers of unknown columns of numbers. None once the job names columns itself.
std::vector<SheetCell> find_strangers(const Sheet& sheet, const TableSettings& settings,
                                      const Vocabulary& vocabulary);

/// Refuses one of those if it could be a misspelling of a column that is absent.
void refuse_strangers(const Sheet& sheet, const TableSettings& settings,
                      const Vocabulary& vocabulary, const std::vector<SheetColumn>& columns);

/// From the column's unit to `unit`. Refuses one that is unknown or measures something else.
Conversion column_conversion(const Sheet& sheet, const TableSettings& settings,
                             const SheetColumn& column, const std::string& unit);

}  // namespace codigest
