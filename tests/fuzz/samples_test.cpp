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
      EXPECT_NO_THROW(fuzz::parse(folder.filename().string(), read_bytes(sample, 1 << 20)))
          << sample;
      ++count;
    }
  }
  EXPECT_GT(count, 0);
}

}  // namespace
}  // namespace codigest
