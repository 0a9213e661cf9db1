// HWFS as its BLAST accelerator used it: open the database, issue one read command for each sequence, and close.
#include <hwfs/hwfs.h>

#include <cstdio>

#include "fasta.h"
#include "seed_finder.h"

namespace accelerator {
namespace {

constexpr const char* kUsage = R"(Usage: accelerator DATABASE QUERY [DEVICE...]

Stores the FASTA file DATABASE on each DEVICE, finds the exact 11-base seed hits of the one sequence in the FASTA file
QUERY, and prints them with the modelled time. Either file may be - for standard input. Without a DEVICE it uses the
built-in models of one, four and eight RAM-disk nodes.
)";

constexpr uint32_t kBlockBytes = 1024;

struct Hit {
  size_t sequence;
  size_t sequence_offset;
  size_t query_offset;
  bool operator==(const Hit&) const = default;
};

// Each sequence starts a block, so that its read streams whole blocks with no wait for a partial one.
uint64_t padded(uint64_t size_bytes) { return (size_bytes + kBlockBytes - 1) / kBlockBytes * kBlockBytes; }

hwfs::Volume store(const std::string& device, const std::vector<Sequence>& database) {
  uint64_t size_bytes = 0;
  for (const Sequence& sequence : database) size_bytes += padded(sequence.bases.size());
  hwfs::Volume volume = hwfs::Volume::format(device, {.size_bytes = size_bytes + size_bytes / 16 + (4 << 20),
                                                      .profile = hwfs::Profile::classic,
                                                      .block_bytes = kBlockBytes});
  hwfs::File file = volume.open("database", hwfs::Mode::create);
  for (const Sequence& sequence : database) {
    file.write(sequence.bases + std::string(padded(sequence.bases.size()) - sequence.bases.size(), '\n'));
  }
  file.close();
  volume.sync();
  return volume;
}

// The accelerator is told how long each sequence is. The bases come from the volume alone.
std::vector<Hit> search(hwfs::Volume& volume, const std::vector<size_t>& lengths, const SeedFinder& finder) {
  std::vector<Hit> hits;
  hwfs::File file = volume.open("database");
  std::string bases;
  for (size_t sequence = 0; sequence < lengths.size(); ++sequence) {
    bases.resize(padded(lengths[sequence]));
    if (file.read(bases) != bases.size()) throw std::runtime_error("the database is shorter than its sequences");
    finder.scan(std::string_view(bases).substr(0, lengths[sequence]),
                [&](size_t offset, size_t query_offset) { hits.push_back({sequence, offset, query_offset}); });
  }
  file.close();
  return hits;
}

std::vector<Sequence> read_all(const std::string& path) {
  std::vector<Sequence> sequences;
  read_fasta(path, [&](const Sequence& sequence) { sequences.push_back(sequence); });
  return sequences;
}

std::string read_query(const std::string& path) {
  const std::vector<Sequence> queries = read_all(path);
  if (queries.size() != 1) throw std::runtime_error(path + " holds several sequences; give one query at a time");
  if (queries[0].bases.size() < kSeedBases) throw std::runtime_error(path + ": a query needs at least 11 bases");
  return queries[0].bases;
}

void print_hits(const std::vector<Hit>& hits, const std::vector<Sequence>& database, const std::string& query) {
  std::puts("# sequence\tposition\tquery position\tseed");
  for (const Hit& hit : hits) {
    std::printf("%s\t%zu\t%zu\t%s\n", database[hit.sequence].name.c_str(), hit.sequence_offset + 1,
                hit.query_offset + 1, query.substr(hit.query_offset, kSeedBases).c_str());
  }
}

void run(const std::string& database_path, const std::string& query_path, const std::vector<std::string>& devices) {
  const std::string query = read_query(query_path);
  const SeedFinder finder(query);
  const std::vector<Sequence> database = read_all(database_path);
  std::vector<size_t> lengths(database.size());
  size_t bases = 0;
  for (size_t i = 0; i < database.size(); ++i) bases += lengths[i] = database[i].bases.size();

  std::optional<std::vector<Hit>> first_hits;
  for (const std::string& device : devices) {
    hwfs::Volume volume = store(device, database);
    const std::optional<double> began = volume.modelled_seconds();
    const std::vector<Hit> hits = search(volume, lengths, finder);
    const std::optional<double> ended = volume.modelled_seconds();
    volume.close();

    if (!first_hits) print_hits(first_hits.emplace(hits), database, query);
    if (hits != *first_hits) throw std::runtime_error(device + " gave other hits than " + devices[0]);
    std::printf("# %s: %zu hits in %zu bases, %zu read commands", device.c_str(), hits.size(), bases, lengths.size());
    if (began) {
      const double seconds = *ended - *began;
      std::printf(", %.1f us modelled, %.1f Mbase/s", seconds * 1e6, static_cast<double>(bases) / seconds / 1e6);
    }
    std::puts("");
  }
}

}  // namespace
}  // namespace accelerator

int main(int argc, char** argv) {
  if (argc < 3) {
    const bool asked = argc == 2 && std::string_view(argv[1]) == "--help";
    std::fputs(accelerator::kUsage, asked ? stdout : stderr);
    return asked ? 0 : 1;
  }
  try {
    std::vector<std::string> devices(argv + 3, argv + argc);
    if (devices.empty()) devices = {"system:cluster-1", "system:cluster-4", "system:cluster-8"};
    accelerator::run(argv[1], argv[2], devices);
    if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) throw std::runtime_error("cannot write the hits");
  } catch (const std::exception& failure) {
    std::fprintf(stderr, "accelerator: %s\n", failure.what());
    return 1;
  }
}
