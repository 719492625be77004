// The fuzzers start from samples/, and each of their findings is kept there as found-*.
#include <gtest/gtest.h>

#include "fuzz/targets.hpp"
#include "tables/text_file.hpp"

namespace codigest {
namespace {

TEST(FuzzSamples, AreReadOrRefusedAndKeepEveryProperty) {
  namespace fs = std::filesystem;
  int count = 0;
  for (const fs::path& folder : fs::directory_iterator(CODIGEST_SOURCE_DIR "/tests/fuzz/samples")) {
    for (const fs::path& sample : fs::directory_iterator(folder)) {
      const std::string bytes = read_bytes(sample, 1 << 20);
      for (std::size_t kind = 0; kind < fuzz::table_kinds; ++kind)
        EXPECT_NO_THROW(fuzz::parse(folder.filename().string(), bytes, kind)) << sample;
      ++count;
    }
  }
  EXPECT_GT(count, 0);
}

}  // namespace
}  // namespace codigest
