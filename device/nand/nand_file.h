// The bytes of a NAND array in a sparse file, by physical address. docs/device-formats.md has the layout.
//
// The file is any Device, and anything written to it since its last flush may be lost or mangled by a power cut. So
// what is rewritten has two copies, used in turn, and each page's spare area has a CRC of the page. Other bytes must
// stay as they are, even in the same sector of the host's disk: SectorJournal sees to that.
#pragma once

#include <memory>

#include "device/nand/nand_parameters.h"
#include "device/request_queue.h"

namespace hwfs::device::nand {

// What the NAND's user keeps beside a page.
struct Spare {
  uint32_t logical_page = 0;
  uint64_t version = 0;
  uint32_t flags = 0;
};

// Every program and erase has a sequence number, from 1, that is never used again.
struct StoredPage {
  Page page;
  Spare spare;
  uint64_t sequence;
};

enum class Health : uint8_t {
  good,
  failing,  // A program has failed. Its pages can be read, and its next erase will fail.
  bad,
};

struct BlockRecord {
  uint64_t erased_at = 0;  // Pages with a lower sequence number are gone.
  uint32_t erase_count = 0;
  Health health = Health::good;
  uint8_t next_copy = 0;
};

struct StoredBlock {
  BlockRecord record;
  std::vector<bool> obsolete;
  std::vector<StoredPage> pages;  // Those that are whole, in order.
};

// True if these bytes, which follow a drive file's header, are its state.
bool starts_with_state(ConstBytes bytes);

class NandFile {
 public:
  static uint64_t size_bytes(const NandParameters& nand);

  NandFile(std::unique_ptr<Device> file, const NandParameters& nand);

  // Blocks in later rows have never been used.
  uint32_t rows_in_use() const { return rows_in_use_; }

  // At power-on, for every block in use. It writes nothing.
  StoredBlock load_block(Block block);
  uint64_t last_sequence() const { return last_sequence_; }

  void read_page(Page page, uint64_t skip_bytes, Bytes into);
  void prefetch_page(Page page);
  Spare read_spare(Page page);
  void write_page(const StoredPage& page, ConstBytes data);

  // A block's record is written once at most between two syncs.
  void write_block(Block block, BlockRecord& record, uint64_t sequence, const std::vector<bool>& obsolete);

  void sync();

  // Also leaves the next power-on no pages to verify.
  void close();

 private:
  struct Layout {
    explicit Layout(const NandParameters& nand);
    uint64_t block_record_bytes;
    uint64_t spares_at;
    uint64_t pages_at;
    uint64_t end;
  };

  // A chip's latest pages, which go to the file together: a system call for each would double the model's cost.
  struct Batch {
    Page first = 0;
    uint32_t count = 0;
    ByteVector pages;
    ByteVector spares;

    bool holds(Page page) const { return page >= first && page - first < count; }
  };

  Batch& batch_of(Page page) { return batches_[nand_.chip_of(nand_.block_of(page))]; }
  void write_batch(Batch& batch);
  void load_state();
  void write_state();
  void load_block_record(Block block, StoredBlock& stored);
  void prepare_to_write(Block block);
  void write(uint64_t offset_bytes, ConstBytes bytes);

  std::unique_ptr<Device> file_;
  RequestQueue queue_;
  NandParameters nand_;
  Layout layout_;
  std::vector<Batch> batches_;
  std::vector<Page> next_pages_;  // By chip: the one after the last that was prefetched.

  uint64_t state_updates_ = 0;
  uint32_t rows_in_use_ = 0;
  uint64_t durable_sequence_ = 0;  // No page up to this one can be torn.
  uint64_t last_sequence_ = 0;
  std::vector<Page> torn_pages_;
  bool written_ = false;
  bool unsynced_ = false;
};

}  // namespace hwfs::device::nand
