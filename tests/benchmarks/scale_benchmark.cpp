// Times operations on real mounts at one size and at ten times it, and measures the daemon's memory. It prints
// figures and judges none: GoogleTest is here only to set up and clean up.
#include <fcntl.h>
#include <malloc.h>
#include <sys/stat.h>

#include <chrono>
#include <fstream>
#include <future>
#include <random>

#include "device/base/descriptor.h"
#include "device/open_device.h"
#include "tests/support/mount_test.h"
#include "tests/support/random_bytes.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

constexpr int kRounds = 3;

// Microseconds for each of `count` operations.
double time_each(uint64_t count, const std::function<void()>& all) {
  const auto start = std::chrono::steady_clock::now();
  all();
  return std::chrono::duration<double, std::micro>(std::chrono::steady_clock::now() - start).count() /
         static_cast<double>(count);
}

void check(bool succeeded) {
  if (!succeeded) refuse(errno);
}

std::string long_name(uint64_t number) { return fmt::format("file-{:08}", number); }

class Scale : public MountTest {
 protected:
  using Figures = std::vector<std::pair<std::string, double>>;

  // The two sizes take turns, each with an image of its own that `prepare` makes once.
  void compare(uint64_t small, const std::function<void(uint64_t)>& prepare,
               const std::function<Figures(uint64_t)>& measure) {
    std::array<std::vector<Figures>, 2> samples;
    for (int round = 0; round < kRounds; ++round) {
      for (const size_t side : {0, 1}) {
        device = fmt::format("img{}", side);
        if (round == 0) prepare(side == 0 ? small : 10 * small);
        evict();
        samples.at(side).push_back(measure(side == 0 ? small : 10 * small));
      }
    }
    for (size_t row = 0; row < samples[0][0].size(); ++row) {
      const auto median = [&](std::vector<Figures> rounds) {
        std::ranges::sort(rounds, {}, [&](const Figures& figures) { return figures[row].second; });
        return rounds[kRounds / 2][row].second;
      };
      fmt::print("{:<44}{:>10.2f}{:>10.2f}   ratio {:.2f}\n", samples[0][0][row].first, median(samples[0]),
                 median(samples[1]), median(samples[1]) / median(samples[0]));
    }
  }

  // Fills a new image through the library, which is quicker than through a mount.
  void build(uint64_t size_bytes, const std::function<void(TestVolume&)>& fill) {
    format::VolumePlan plan{.size_bytes = size_bytes, .owner_uid = getuid(), .owner_gid = getgid()};
    TestVolume volume(plan, device::open_device(path(device), {.create_bytes = size_bytes}));
    fill(volume);
    volume.close();
  }

  void build_many_files(uint64_t count) {
    build(2 * kGiB, [&](TestVolume& volume) {
      SlotNumber directory = SlotNumber::none;
      for (uint64_t i = 0; i < count; ++i) {
        if (i % 1000 == 0) directory = volume.make_directory(volume.root(), std::to_string(i / 1000));
        volume.files().create(directory, "file-" + std::to_string(i), {.mode = S_IFREG | 0644});
      }
    });
  }

  // Each directory's names are links to one file, which keeps the reading of slots out of the figures.
  void build_many_names(uint64_t directories, uint64_t names_each) {
    build(2 * kGiB, [&](TestVolume& volume) {
      for (uint64_t number = 0; number < directories; ++number) {
        const SlotNumber directory = volume.make_directory(volume.root(), std::to_string(number));
        const SlotNumber file = volume.files().create(directory, long_name(0), {.mode = S_IFREG | 0644}).slot;
        for (uint64_t i = 1; i < names_each; ++i) volume.files().link_over(file, directory, long_name(i));
      }
    });
  }

  // Through the library, since the kernel would answer for most names, and its round trip would hide the rest.
  void time_lookups(uint64_t directory_count, uint64_t names_each, uint64_t cache_bytes) {
    constexpr uint64_t kLookups = 50'000;
    const auto image = device::open_device(path(device), {});
    const auto heap_mebibytes = [] { return static_cast<double>(mallinfo2().uordblks + mallinfo2().hblkhd) / kMiB; };
    const double heap_before = heap_mebibytes();
    posix::Stack stack(*image, {.access = device::Access::read_only, .cache_bytes = cache_bytes});
    std::vector<SlotNumber> directories(directory_count);
    const double index_us = time_each(directory_count * names_each, [&] {
      for (uint64_t i = 0; i < directory_count; ++i) {
        directories[i] = stack.files.lookup(stack.files.root(), std::to_string(i)).value().slot;
        stack.files.lookup(directories[i], "absent");
      }
    });
    std::mt19937_64 random(1);
    const auto look_up = [&](uint64_t first, bool is_there) {
      return time_each(kLookups, [&] {
        for (uint64_t i = 0; i < kLookups; ++i) {
          const std::string name = long_name(first + random() % names_each);
          require(stack.files.lookup(directories[i % directory_count], name).has_value() == is_there);
        }
      });
    };
    const double present_us = look_up(0, true);
    const double absent_us = look_up(names_each, false);
    fmt::print(
        "{} x {} names, cache={}M: lookup {:.1f} us, absent {:.1f} us, first scan {:.3f} us a name, heap {:.0f} MiB\n",
        directory_count, names_each, cache_bytes / kMiB, present_us, absent_us, index_us,
        heap_mebibytes() - heap_before);
  }

  // Creates, lists and removes a file, with short pauses, for as long as `command` runs.
  void time_waits_beside(const std::string& command) {
    using namespace std::chrono_literals;
    std::vector<double> waits_us;
    auto running = std::async(std::launch::async, [&] { sh(command); });
    do {
      waits_us.push_back(time_each(1, [&] {
        const std::string name = "small/" + std::to_string(waits_us.size());
        check(static_cast<bool>(open_file(name, O_WRONLY | O_CREAT)));
        check(std::ranges::distance(std::filesystem::directory_iterator(path("m/small"))) == 1);
        check(unlink(path("m/" + name).c_str()) == 0);
      }));
    } while (running.wait_for(2ms) != std::future_status::ready);
    std::ranges::sort(waits_us);
    fmt::print("median {:6.0f} us, longest {:6.1f} ms, beside: {}\n", waits_us[waits_us.size() / 2],
               waits_us.back() / 1000, command);
  }

  void evict() { sh(fmt::format("sync {0}; dd if={0} iflag=nocache count=0 status=none", device)); }
  void unmount() { sh("hwfs umount m"); }
  Descriptor open_file(const std::string& name, int flags) {
    return Descriptor(open(path("m/" + name).c_str(), flags, 0644));
  }

  double daemon_mebibytes(const std::string& field) {
    std::ifstream status(fmt::format("/proc/{}/status", daemon_pid()));
    std::string word;
    while (status >> word && word != field + ":") {
    }
    double kibibytes = 0;
    status >> kibibytes;
    return kibibytes / 1024;
  }
};

TEST_F(Scale, OneDirectoryOf20000And200000Files) {
  const auto measure = [&](uint64_t count) {
    const auto each = [&](const std::function<bool(const char*)>& call) {
      return time_each(count, [&] {
        for (uint64_t i = 0; i < count; ++i) check(call(path("m/file-" + std::to_string(i)).c_str()));
      });
    };
    const auto remount_cold = [&] {
      unmount();
      evict();
      mount();
    };
    make_and_mount("1G", "-F");
    Figures figures = {{"create, us", each([](const char* name) { return mknod(name, S_IFREG | 0644, 0) == 0; })}};
    remount_cold();
    struct stat status{};
    figures.emplace_back("stat, us", each([&](const char* name) { return stat(name, &status) == 0; }));
    remount_cold();
    figures.emplace_back("list, us", time_each(count, [&] { sh("ls -f m >/dev/null"); }));
    figures.emplace_back("remove, us", each([](const char* name) { return unlink(name) == 0; }));
    unmount();
    return figures;
  };
  compare(20'000, [&](uint64_t) { sh("mkhwfs -q " + device + " 1G"); }, measure);
}

TEST_F(Scale, LookupsInUpTo400DirectoriesOf25000Names) {
  build_many_names(400, 25'000);
  for (const uint64_t directories : {4, 40, 400}) time_lookups(directories, 25'000, 128 * kMiB);
  for (const uint64_t cache_mebibytes : {64, 32, 16}) time_lookups(400, 25'000, cache_mebibytes * kMiB);
  mount();
  sh("for directory in m/*; do test ! -e $directory/absent; done");
  fmt::print("peak resident memory of a daemon with all of them indexed: {:.0f} MiB\n", daemon_mebibytes("VmHWM"));
}

TEST_F(Scale, LookupsInOneDirectoryOfTenMillionNames) {
  build_many_names(1, 10'000'000);
  time_lookups(1, 10'000'000, 128 * kMiB);
}

TEST_F(Scale, LookupsIn50000DirectoriesOf200Names) {
  build_many_names(50'000, 200);
  time_lookups(50'000, 200, 128 * kMiB);
}

TEST_F(Scale, RandomReadsIn1And10GiB) {
  const auto prepare = [&](uint64_t size_bytes) {
    build(11 * kGiB, [&](TestVolume& volume) {
      const SlotNumber file = volume.create("file");
      const std::string bytes = random_bytes(kMiB, 1);
      for (uint64_t offset = 0; offset < size_bytes; offset += kMiB) volume.write(file, offset, bytes);
    });
  };
  compare(kGiB, prepare, [&](uint64_t size_bytes) {
    constexpr int kReads = 10'000;
    mount();
    std::mt19937_64 random(std::random_device{}());
    ByteVector block(4096);
    const double read_us = time_each(kReads, [&] {
      const Descriptor file = open_file("file", O_RDONLY);
      for (int i = 0; i < kReads; ++i) check(file.read_at(round_down(random() % size_bytes, block.size()), block) == 0);
    });
    unmount();
    return Figures{{"cold random 4 KiB read, us", read_us}};
  });
}

TEST_F(Scale, WritesAtTheEndOf100GiBAnd1TiB) {
  const auto measure = [&](uint64_t size_bytes) {
    constexpr int kWrites = 20'000;
    make_and_mount("1G", "-F");
    const std::string block = random_bytes(4096, 1);
    const double write_us = time_each(kWrites, [&] {
      const Descriptor file = open_file("file", O_WRONLY | O_CREAT);
      for (int i = 0; i < kWrites; ++i) check(file.write_at(size_bytes + i * block.size(), text_bytes(block)) == 0);
    });
    unmount();
    return Figures{{"4 KiB write at the end of a sparse file, us", write_us}};
  };
  compare(round_up(kTiB / 10, 4096), [&](uint64_t) { sh("mkhwfs -q " + device + " 1G"); }, measure);
}

TEST_F(Scale, AllocationAmong10000And100000FreeFragments) {
  const auto prepare = [&](uint64_t fragments) {
    build(2 * kGiB, [&](TestVolume& volume) {
      const SlotNumber file = volume.create("comb");
      volume.files().allocate(file, 0, 2 * fragments * 4096, false);
      for (uint64_t i = 0; i < fragments; ++i) volume.files().punch(file, 2 * i * 4096, 4096);
    });
  };
  compare(10'000, prepare, [&](uint64_t) {
    constexpr int kFiles = 300;
    mount();
    const auto write_files = [&](const std::string& prefix, bool synced) {
      return time_each(kFiles, [&] {
        for (int i = 0; i < kFiles; ++i) {
          const Descriptor file = open_file(prefix + std::to_string(i), O_WRONLY | O_CREAT);
          check(file.write_at(0, text_bytes(std::string(4096 << (i % 3), 'x'))) == 0 &&
                (!synced || fsync(file.get()) == 0));
        }
      });
    };
    sh("touch m/new");  // The first change reads the freelist, once.
    const Figures figures = {{"create and write a file, us", write_files("new-a", false)},
                             {"the same with fsync, us", write_files("new-b", true)}};
    sh("rm m/new*");
    unmount();
    return figures;
  });
}

TEST_F(Scale, MountAndFsckOf100000And1000000Files) {
  compare(
      100'000, [&](uint64_t count) { build_many_files(count); },
      [&](uint64_t count) {
        const double mount_us = time_each(1, [&] { sh(fmt::format("mount.hwfs {} m; : >m/0/new", device)); });
        sh("rm m/0/new");
        unmount();
        evict();
        return Figures{{"cold mount and first create, ms", mount_us / 1000},
                       {"cold fsck, us a file", time_each(count, [&] { sh("fsck.hwfs -n " + device); })}};
      });
}

TEST_F(Scale, SnapshotsOf100000And1000000Files) {
  compare(
      100'000, [&](uint64_t count) { build_many_files(count); },
      [&](uint64_t /*count*/) {
        mount();
        const uint64_t before = status_number("written_bytes");
        const double create_us = time_each(1, [&] { sh("hwfs snapshot create m a"); });
        const auto written_bytes = static_cast<double>(status_number("written_bytes") - before);
        sh("touch m/{0..9}/*; sync m");
        const double delete_us = time_each(1, [&] { sh("hwfs snapshot delete m a"); });
        unmount();
        return Figures{{"create, ms", create_us / 1000},
                       {"written by it, KiB", written_bytes / kKiB},
                       {"delete after touching 10,000 files, ms", delete_us / 1000}};
      });
}

TEST_F(Scale, WaitsBesideASnapshotsDeletion) {
  make_and_mount("4G");
  sh(R"sh(mkdir m/small; dd if=/dev/zero of=m/large bs=1M count=1024; hwfs snapshot create m a
    fio --name=job --filename=m/large --rw=randwrite --bs=4k --io_size=512M --end_fsync=1)sh");
  time_waits_beside("sleep 2");
  time_waits_beside("hwfs snapshot delete m a");
}

TEST_F(Scale, WaitsBesideLongWork) {
  make_and_mount("500G");
  sh("mkdir m/small");
  time_waits_beside("sleep 2");
  time_waits_beside("dd if=/dev/zero of=m/written bs=1M count=1024 conv=fsync");
  time_waits_beside("fallocate -l 400G m/large");
  time_waits_beside("rm m/large; while [ $(stat -f -c %f m) -lt 100000000 ]; do sleep 0.1; done");
  fmt::print("peak resident memory: {:.0f} MiB\n", daemon_mebibytes("VmHWM"));
}

TEST_F(Scale, MemoryWhenStreaming10GiB) {
  make_and_mount("11G");
  // Direct I/O keeps the kernel from answering the reads itself.
  sh("dd if=/dev/zero of=m/file bs=1M count=10240 oflag=direct conv=fsync; dd if=m/file of=/dev/null bs=1M "
     "iflag=direct");
  fmt::print("peak resident memory, writing and reading 10 GiB: {:.1f} MiB\n", daemon_mebibytes("VmHWM"));
}

TEST_F(Scale, MemoryForEachFileThatTheKernelRemembers) {
  constexpr uint64_t kFiles = 1'000'000;
  build_many_files(kFiles);
  // The block cache has a bound of its own, so the second mount leaves it out of the figure.
  for (const char* cache : {"cache=128M", "cache=1M"}) {
    mount_options = cache;
    mount();
    const double before = daemon_mebibytes("VmRSS");
    sh("find m -size +1 -name none");
    fmt::print("growth for each of {} files, {}: {:.0f} bytes\n", kFiles, cache,
               (daemon_mebibytes("VmRSS") - before) * kMiB / kFiles);
    unmount();
  }
}

}  // namespace
}  // namespace hwfs::test
