#include "starter/header_words.hpp"

#include <algorithm>
#include <array>

#include "core/limits.hpp"
#include "tables/cell_text.hpp"

namespace codigest {
namespace {

/// Words between spaces, and what they stand for.
using WordList = std::pair<std::string_view, std::string_view>;

/// The first that has a word of the header decides.
constexpr auto quantity_words = std::to_array<WordList>({
    {" ph ", "pH"},
    {" vfa vfas tvfa fos acids säuren ", "S2"},
    {" alk alkalinity tac ", "Z"},
    {" temp temperature temperatur t ", "temperature"},
    {" vs ots odm otm ", "_VS"},
    {" ts dm tm dry matter ", "_TS"},
    {" cod csb ", "_COD"},
    {" ch4 methane methan ", "methane"},
    {" co2 ", "co2_share"},
    {" biogas gas gasmenge faulgas klärgas ", "biogas"},
});
/// The last are feeds of no one kind.
constexpr auto feedstock_words = std::to_array<WordList>({
    {" twas activated ", "activated-sludge"},
    {" ps primary primärschlamm ", "primary-sludge"},
    {" poultry chicken litter ", "poultry-litter"},
    {" schweinegülle ", "pig-slurry"},
    {" rindergülle ", "cattle-slurry"},
    {" fym ", "cattle-manure"},
    {" whey molke ", "whey"},
    {" beet beets ", "sugar-beet"},
    {" bran kleie ", "cereal-bran"},
    {" pomace trester ", "fruit-pomace"},
    {" maize mais maissilage silomais ", "maize-silage"},
    {" grass grassilage ", "grass-silage"},
    {" wholecrop ", "cereal-silage"},
    {" food speisereste ", "food-waste"},
    {" sludge rohschlamm slurry gülle manure silage waste hsw cattle cow pig apple ", ""},
});
constexpr std::string_view operation_words =
    " srt hrt olr retention verweilzeit raumbelastung level füllstand pressure druck power "
    "leistung runtime betriebsstunden ";
/// Words that leave the meaning of a feed's header alone, and those that leave a reading's.
constexpr std::string_view feed_fillers =
    " v q flow rate fed feed mass amount daily of menge durchsatz ";
constexpr std::string_view reading_fillers =
    " d dig digester reactor fermenter q flow rate daily total production meter share content ";

bool is_listed(std::string_view list, const std::string& word) {
  return list.find(' ' + word + ' ') != std::string_view::npos;
}

template <std::size_t size>
const WordList* first_listed(const std::array<WordList, size>& lists, const Names& words) {
  for (const WordList& list : lists) {
    if (std::ranges::any_of(words, [&](const auto& word) { return is_listed(list.first, word); }))
      return &list;
  }
  return nullptr;
}

bool is_fos_tac(const Names& words) {
  return contains(words, "fostac") || (contains(words, "fos") && contains(words, "tac"));
}

}  // namespace

HeaderWords::HeaderWords(std::string_view header) : words{""} {
  const std::string text = ascii_equivalent(header);
  const auto is_small = [](char c) { return c >= 'a' && c <= 'z'; };
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    const bool is_part = is_letter(c) || is_digit(c) || (c & 0x80) != 0;
    const bool starts =
        words.back().size() > 1 && is_small(text[at - 1]) && is_letter(c) && !is_small(c);
    const bool is_number =
        is_digit(c) && at > 0 && !is_digit(text[at - 1]) && !contains({"ch", "co"}, words.back());
    if ((!is_part || starts || is_number) && !words.back().empty()) words.emplace_back();
    if (is_part) words.back() += lower_case({&c, 1});
  }
  if (words.back().empty()) words.pop_back();
}

std::string HeaderWords::meaning() const {
  if (is_fos_tac(words)) return "fos_tac";
  if (const WordList* list = first_listed(quantity_words, words)) return std::string(list->second);
  return std::string(first_listed(feedstock_words, words) != nullptr ? feed_meaning : "");
}

bool HeaderWords::is_plain() const {
  const std::string own = meaning();
  return !own.empty() && std::ranges::all_of(words, [&](const std::string& word) {
    const std::string other = HeaderWords(word).meaning();
    return other == own || (own == "fos_tac" && is_listed(" fos tac ", word)) ||
           std::ranges::all_of(word, is_digit) ||
           is_listed(own == feed_meaning ? feed_fillers : reading_fillers, word);
  });
}

bool HeaderWords::names_operation() const {
  return std::ranges::any_of(words,
                             [](const auto& word) { return is_listed(operation_words, word); });
}

std::string HeaderWords::typical_feedstock() const {
  const WordList* list = first_listed(feedstock_words, words);
  return std::string(list != nullptr && is_plain() ? list->second : "");
}

std::string HeaderWords::feedstock_name() const {
  std::string name;
  for (std::string word : words) {
    if (is_listed(feed_fillers, word) || HeaderWords(word).meaning().starts_with('_')) continue;
    for (const auto& [letter, ascii] :
         {std::pair("ä", "ae"), {"ö", "oe"}, {"ü", "ue"}, {"ß", "ss"}}) {
      if (const std::size_t at = word.find(letter); at != std::string::npos)
        word.replace(at, 2, ascii);
    }
    std::erase_if(word, [](char c) { return (c & 0x80) != 0; });
    if (!word.empty()) name += (name.empty() ? "" : "_") + word;
  }
  if (name.empty() || is_digit(name.front())) name.insert(0, "feed");
  return name.substr(0, limits::feedstock_name_bytes - 8);  // leaves room for a number
}

}  // namespace codigest
