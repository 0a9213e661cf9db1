// Through a mount the kernel chooses the order of writes, so the promise is of what was synced, and of a clean fsck.
#include <fcntl.h>
#include <gmock/gmock.h>
#include <sys/mman.h>
#include <unistd.h>

#include "device/base/descriptor.h"
#include "tests/power_cuts/cut_checker.h"
#include "tests/reliability/served_image.h"
#include "tests/support/mount_test.h"
#include "tests/support/random_bytes.h"

namespace hwfs::test {
namespace {

class MountedPowerCut : public MountTest {
 protected:
  // From this moment on, the file starts with these bytes.
  struct Promise {
    size_t moment;
    std::string name;
    std::string bytes;
  };

  void TearDown() override {
    run("hwfs umount m");
    image_.reset();
    MountTest::TearDown();
  }

  void record_work() {
    write_file(path(device), "");
    image_.emplace(recorder, path(device));
    mount();
    for (uint64_t round = 0; round < 6; ++round) {
      sh(fmt::format("cd m; mkdir -p churn; seq {0} 9000 >churn/new; mv churn/new churn/{1}; truncate -s 5000 churn/*",
                     round, round % 2));
      append_to_log(round);
      write_through_a_mapping(round);
      rename_into_place(round);
    }
    sh("hwfs umount m");
    image_.reset();
  }

  // Returns how many promises it checked.
  size_t expect_promises_kept(size_t moment, const Disks& disks) const {
    Powered powered(medium, disks);
    expect_clean(*powered.device);
    posix::Stack stack(*powered.device);
    stack.volume->require_writable();
    const Model found = read_model(stack.files);
    const auto& names = found.files.at(found.root).children;
    return std::ranges::count_if(promises_, [&](const Promise& promise) {
      if (promise.moment > moment) return false;
      EXPECT_TRUE(names.contains(promise.name) &&
                  found.files.at(names.at(promise.name)).contents.read(0, promise.bytes.size()) == promise.bytes)
          << promise.name << " is not as it was synced";
      return true;
    });
  }

  const Medium medium = find_medium("image");
  Recorder recorder{prepare_disks(medium, {.plan = {4 * kMiB}, .prepare = [](posix::FileSystem&) {}})};

 private:
  Descriptor open_file(const std::string& name) const {
    return Descriptor(open(path("m/" + name).c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0644));
  }

  void sync_and_promise(const Descriptor& file, const std::string& name, const std::string& bytes) {
    ASSERT_EQ(fsync(file.get()), 0);
    promises_.push_back({image_->now(), name, bytes});
  }

  void append_to_log(uint64_t seed) {
    const Descriptor file = open_file("log");
    const std::string entry = random_bytes(3000, seed);
    ASSERT_EQ(file.write_at(log_.size(), text_bytes(entry)), 0);
    sync_and_promise(file, "log", log_ += entry);
  }

  void write_through_a_mapping(uint64_t seed) {
    constexpr size_t kPages = 13;
    const std::string name = fmt::format("mapped {}", seed);
    const std::string bytes = random_bytes(kPages * 4096, seed);
    const Descriptor file = open_file(name);
    ASSERT_EQ(ftruncate(file.get(), static_cast<off_t>(bytes.size())), 0);
    auto* mapped = static_cast<char*>(mmap(nullptr, bytes.size(), PROT_READ | PROT_WRITE, MAP_SHARED, file.get(), 0));
    ASSERT_NE(mapped, MAP_FAILED);
    for (size_t i = 0; i < kPages; ++i) {
      const size_t offset = i * 5 % kPages * 4096;
      bytes.copy(mapped + offset, 4096, offset);
    }
    sync_and_promise(file, name, bytes);
    munmap(mapped, bytes.size());
  }

  void rename_into_place(uint64_t seed) {
    const std::string name = fmt::format("renamed {}", seed);
    const std::string bytes = random_bytes(10'000, seed);
    const Descriptor file = open_file("draft");
    ASSERT_EQ(file.write_at(0, text_bytes(bytes)), 0);
    ASSERT_EQ(fdatasync(file.get()), 0);
    std::filesystem::rename(path("m/draft"), path("m/" + name));
    sync_and_promise(Descriptor(open(path("m").c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)), name, bytes);
  }

  std::optional<ServedImage> image_;
  std::vector<Promise> promises_;
  std::string log_;
};

TEST_F(MountedPowerCut, KeepsWhatWasSyncedAtEveryWrite) {
  ASSERT_NO_FATAL_FAILURE(record_work());
  Random random(1);
  size_t cuts = 0;
  size_t promises = 0;
  recorder.replay([&](size_t moment, const Disks& disks) {
    SCOPED_TRACE(fmt::format("cut after {} writes and flushes", moment));
    for (int i = 0; i < 3 && !HasFailure(); ++i, ++cuts) {
      promises = expect_promises_kept(moment, disks.after_power_cut(random));
    }
  });
  EXPECT_EQ(promises, 18);
  RecordProperty("cuts", std::to_string(cuts));
}

}  // namespace
}  // namespace hwfs::test
