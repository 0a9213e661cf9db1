// What finding a name costs, counted in the engine's reads and in bytes of memory.
#include <gmock/gmock.h>
#include <sys/stat.h>

#include <random>

#include "core/posix/index_cache.h"
#include "tests/support/shuffling_device.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

// Its record takes 16 bytes, so a page has 256: the most that there can be.
std::string nth_name(uint64_t number) { return std::to_string(number); }
constexpr uint64_t kNamesPerPage = 256;

class DirectoryCosts : public testing::Test {
 protected:
  SlotNumber make_directory(uint64_t names) {
    const SlotNumber directory = volume.make_directory(volume.root(), nth_name(directories.size()));
    for (uint64_t i = 0; i < names; ++i) volume.files().link(file, directory, nth_name(i));
    return directories.emplace_back(directory);
  }

  void remount_with_cache(uint64_t size_bytes) {
    volume.options.cache_bytes = size_bytes;
    volume.remount();
  }

  bool has(SlotNumber directory, uint64_t number) {
    return volume.files().lookup(directory, nth_name(number)).has_value();
  }

  uint64_t reads_of(const std::function<void()>& work) {
    const uint64_t before = volume.stack().engine.command_count(engine::Operation::read);
    work();
    return volume.stack().engine.command_count(engine::Operation::read) - before;
  }

  // Going round in order is the worst case for a cache that evicts the oldest.
  double reads_per_miss(std::span<const SlotNumber> in_turn, uint64_t lookups) {
    const uint64_t reads = reads_of([&] {
      for (uint64_t i = 0; i < lookups; ++i) ASSERT_FALSE(has(in_turn[i % in_turn.size()], next_absent++));
    });
    return static_cast<double>(reads) / static_cast<double>(lookups);
  }

  TestVolume volume{{64 * kMiB}, std::make_unique<ShufflingDevice>(64 * kMiB)};
  SlotNumber file = volume.create("file");
  std::vector<SlotNumber> directories;
  uint64_t next_absent = 10'000'000;
};

TEST_F(DirectoryCosts, RiseGentlyAsTheCacheShrinks) {
  constexpr uint64_t kPages = 16;
  constexpr uint64_t kNames = 20 * kPages * kNamesPerPage;
  for (int i = 0; i < 20; ++i) make_directory(kPages * kNamesPerPage);
  // The default cache has 13 bytes for each of ten million names. A scan would take 16 reads.
  const std::vector<std::pair<uint64_t, double>> most_reads = {{13, 0.01}, {6, 0.05}, {3, 0.6}, {2, 6}};
  for (const auto& [bytes_per_name, most] : most_reads) {
    remount_with_cache(kNames * bytes_per_name);
    reads_per_miss(directories, directories.size());
    EXPECT_LE(reads_per_miss(directories, 2000), most) << bytes_per_name;
    for (uint64_t i = 0; i < kPages * kNamesPerPage; ++i) ASSERT_TRUE(has(directories[i % 20], i));
  }

  // The one that stays in use gets the memory of the others.
  const std::span favourite = std::span(directories).first(1);
  EXPECT_GT(reads_per_miss(favourite, 100), 0.1);
  reads_per_miss(favourite, 20'000);
  EXPECT_LE(reads_per_miss(favourite, 1000), 0.01);
}

TEST_F(DirectoryCosts, SmallDirectoriesGiveUpTheirFiltersBeforeALargeOne) {
  make_directory(64 * kNamesPerPage);
  for (int i = 0; i < 80; ++i) make_directory(kNamesPerPage + 1);
  remount_with_cache(192 * kKiB);
  reads_per_miss(directories, directories.size());
  EXPECT_LE(reads_per_miss(std::span(directories).first(1), 100), 3);
  EXPECT_LE(reads_per_miss(directories, 1000), 2.1);
}

TEST_F(DirectoryCosts, AnIndexTakesItsMemoryFromTheBlockCache) {
  const SlotNumber directory = make_directory(64 * kNamesPerPage);
  remount_with_cache(80 * 4 * kKiB);
  const auto device_reads_to_list = [&] {
    const uint64_t before = volume.volume().request_counts().reads;
    volume.files().list(directory, 0, [](const posix::ListedName&) { return true; });
    return volume.volume().request_counts().reads - before;
  };
  device_reads_to_list();
  EXPECT_EQ(device_reads_to_list(), 0);
  has(directory, next_absent);
  EXPECT_GT(device_reads_to_list(), 0);
}

TEST_F(DirectoryCosts, AColdLookupReadsOnlyAsFarAsItsName) {
  const SlotNumber directory = make_directory(20 * kNamesPerPage);
  volume.remount();
  EXPECT_EQ(reads_of([&] { EXPECT_TRUE(has(directory, 2 * kNamesPerPage)); }), 3);
  EXPECT_EQ(reads_of([&] { EXPECT_TRUE(has(directory, 0)); }), 1);
  EXPECT_EQ(reads_of([&] { EXPECT_FALSE(has(directory, next_absent)); }), 17);
}

TEST_F(DirectoryCosts, AScanThatIsCutShortGoesOnFromThere) {
  constexpr uint64_t kPages = 20;
  const SlotNumber directory = make_directory(kPages * kNamesPerPage);
  std::set<uint64_t> failing;
  for (uint64_t page = 0; page < kPages; ++page)
    failing.insert(volume.offset_of(volume.block_of(directory, page * 4096)));
  volume.remount();
  auto& device = dynamic_cast<ShufflingDevice&>(volume.device());
  device.on_request = [&](const device::Request& request) { return failing.erase(request.offset_bytes) > 0 ? EIO : 0; };
  uint64_t failures = 0;
  const uint64_t reads = reads_of([&] {
    while (code_of([&] { EXPECT_FALSE(has(directory, next_absent)); }) != 0) ASSERT_LE(++failures, kPages);
  });
  EXPECT_EQ(failures, kPages);
  EXPECT_EQ(reads, 2 * kPages);
  for (uint64_t i = 0; i < kPages * kNamesPerPage; ++i) ASSERT_TRUE(has(directory, i));
}

TEST_F(DirectoryCosts, NamesThatComeAndGoDoNotFillTheFilter) {
  const SlotNumber directory = make_directory(4 * kNamesPerPage);
  for (uint64_t i = 4 * kNamesPerPage; i < 20'000; ++i) {
    volume.files().unlink(directory, nth_name(i - 1));
    volume.files().link(file, directory, nth_name(i));
  }
  EXPECT_LE(reads_per_miss(directories, 1000), 0.01);
  for (uint64_t i = 0; i < 4 * kNamesPerPage - 1; ++i) ASSERT_TRUE(has(directory, i));
}

TEST_F(DirectoryCosts, AQueueIsListedAtOnceAndShrinksWhenItsLastNameGoes) {
  constexpr uint64_t kNames = 20 * kNamesPerPage;
  const SlotNumber directory = make_directory(kNames);
  volume.remount();
  for (uint64_t i = 0; i < kNames; ++i) {
    std::string first;
    const auto take_first = [&](const posix::ListedName& listed) { return (first = listed.name).empty(); };
    ASSERT_EQ(reads_of([&] { volume.files().list(directory, 2, take_first); }), 1);
    ASSERT_EQ(first, nth_name(i));
    volume.files().unlink(directory, first);
  }
  EXPECT_EQ(volume.files().stat(directory).size_bytes, 0);
}

TEST_F(DirectoryCosts, ADamagedBlockHidesOnlyItsOwnNames) {
  const SlotNumber directory = make_directory(3 * kNamesPerPage);
  const uint64_t offset_bytes = volume.offset_of(volume.block_of(directory, 4096));
  volume.close();
  volume.flip_bit(offset_bytes);
  volume.open();
  EXPECT_TRUE(has(directory, 2 * kNamesPerPage));
  EXPECT_TRUE(has(directory, 0));
  EXPECT_EQ(code_of([&] { has(directory, kNamesPerPage); }), EIO);
  EXPECT_EQ(code_of([&] { volume.files().link(file, directory, "new"); }), EIO);
}

// The cache is so small that filters are folded, dropped and made anew in the midst of the changes.
TEST(DirectoryIndexes, AgreeWithASetUnderPressure) {
  for (const uint64_t block_bytes : {kKiB, 4 * kKiB, 16 * kKiB}) {
    TestVolume volume({64 * kMiB, format::Profile::posix, block_bytes});
    std::vector<SlotNumber> directories(6);
    for (size_t i = 0; i < directories.size(); ++i) directories[i] = volume.make_directory(volume.root(), nth_name(i));
    volume.options.cache_bytes = std::max(16 * kKiB, 4 * block_bytes);
    volume.remount();
    std::mt19937_64 random(block_bytes);
    const auto any_place = [&] {
      const uint64_t number = random() % 600;
      return std::pair(directories[random() % directories.size()], nth_name(number) + std::string(number % 200, 'x'));
    };
    std::set<std::pair<SlotNumber, std::string>> names;
    for (int step = 1; step <= 8000; ++step) {
      const auto place = any_place();
      ASSERT_EQ(volume.files().lookup(place.first, place.second).has_value(), names.contains(place)) << step;
      if (names.insert(place).second) {
        volume.files().create(place.first, place.second, {.mode = S_IFREG});
      } else if (names.erase(place); random() % 2 == 0) {
        volume.files().unlink(place.first, place.second);
      } else {
        const auto& [directory, name] = *names.insert(any_place()).first;
        volume.files().rename(place.first, place.second, directory, name);
      }
      if (step % 2000 == 0) volume.remount();
    }
    volume.close();
    EXPECT_EQ(volume.problems(), "");
  }
}

TEST(IndexCache, StaysWithinItsBudgetWhateverTheDirectories) {
  constexpr uint64_t kBudgetBytes = 64 * kKiB;
  ByteVector page(4096);
  for (size_t at = 0; at < page.size(); at += 256)
    copy_bytes(format::encode_record(SlotNumber{9}, S_IFREG, nth_name(at)), Bytes(page).subspan(at));
  for (const uint64_t pages : {1, 2, 100, 3000}) {
    posix::IndexCache cache(kBudgetBytes);
    for (uint32_t slot = 1; slot <= 3000 / pages; ++slot) {
      posix::DirectoryIndex& index = cache.insert(SlotNumber{slot}, {4 * pages, page.size()});
      while (!index.is_complete()) {
        index.add_next_page(page);
        cache.note_changed(SlotNumber{slot});
        ASSERT_LE(cache.size_bytes(), kBudgetBytes);
      }
      ASSERT_GE(cache.size_bytes(), index.size_bytes());
      ASSERT_EQ(index.candidate_pages(nth_name(0)).size(), pages);
    }
  }
}

TEST(NameFilter, LosesNoNameAsItGrowsAndFolds) {
  constexpr uint64_t kPages = 4500;
  posix::NameFilter filter(256, 10);
  for (uint64_t page = 0; page < kPages; ++page) filter.add(page, nth_name(page));
  filter.clear(7);
  for (uint64_t page = 0; page < kPages; ++page)
    ASSERT_EQ(filter.pages_matching(nth_name(page)), std::vector(page == 7 ? 0 : 1, page));
  while (filter.rows() > 1) {
    filter.fold();
    for (uint64_t page = 8; page < kPages; page += 97)
      ASSERT_THAT(filter.pages_matching(nth_name(page)), testing::Contains(page));
  }
  EXPECT_EQ(filter.pages_matching("any").size(), kPages - 1);
}

}  // namespace
}  // namespace hwfs::test
