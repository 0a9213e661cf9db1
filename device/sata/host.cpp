#include "device/sata/host.h"

#include <utility>

#include "device/sector_aligner.h"

namespace hwfs::device::sata {

Host::Host(EventClock& clock, const SataParameters& parameters, std::unique_ptr<TimedDevice> medium, bool payload)
    : TimedDevice(clock),
      parameters_(parameters),
      link_(clock, parameters, payload),
      drive_(clock, link_, parameters, std::move(medium), payload) {
  link_.connect(*this, drive_);
  run_alone(
      {.command = Command::set_features, .features_low = parameters.write_cache ? kFeatureCacheOn : kFeatureCacheOff},
      {});
  identify();
}

void Host::run_alone(const RegisterToDrive& command, const Request& request) {
  slots_[0] = {.request = request};
  enqueue(0, command);
  if (collect().error != 0)
    fail_io(EIO, "the SATA drive does not answer; lower sata.bit_error_rate, or raise sata.retries");
}

void Host::identify() {
  std::array<std::byte, kSectorBytes> sector{};
  run_alone({.command = Command::identify_device}, Request::read(0, sector));
  const auto identity = decode_identity(sector);
  if (!identity) fail_damaged("the SATA drive's identity has a wrong checksum");
  identity_ = *identity;
}

Geometry Host::geometry() const {
  return {identity_.sectors * kSectorBytes, identity_.queue_depth,
          round_down(parameters_.max_transfer_bytes, kSectorBytes), identity_.trim};
}

void Host::grow(uint64_t size_bytes) {
  drive_.medium().grow(round_up(size_bytes, kSectorBytes));
  identify();
}

void Host::submit(const Request& request) {
  const Tag tag = request.tag;
  slots_[tag].request = request;
  slots_[tag].failures = 0;
  if (request.operation == Operation::flush) return enqueue(tag, {.command = Command::flush_cache_ext});
  if (request.operation == Operation::discard) {
    if (identity_.trim) return enqueue_trim(tag);
    return clock().after({}, [this, tag] { complete(tag, 0); });
  }
  const bool queued = identity_.queue_depth > 1;
  const Command command = request.operation == Operation::read
                              ? (queued ? Command::read_fpdma_queued : Command::read_dma_ext)
                              : (queued ? Command::write_fpdma_queued : Command::write_dma_ext);
  enqueue(tag, RegisterToDrive::transfer(command, request.offset_bytes / kSectorBytes,
                                         request.length_bytes / kSectorBytes, tag));
}

void Host::enqueue(Tag tag, const RegisterToDrive& command) {
  slots_[tag].command = command;
  waiting_.push_back(tag);
  link_.wake();
}

void Host::enqueue_trim(Tag tag) {
  // A range could be almost twice as long, but would then end inside a flash page, which neither half would free.
  constexpr uint64_t kRangeBytes = 16 * kMiB;
  Request& left = slots_[tag].request;
  for (uint64_t& range : slots_[tag].trim_ranges) {
    const uint64_t length_bytes = std::min(left.length_bytes, kRangeBytes);
    range = length_bytes == 0 ? 0 : length_bytes / kSectorBytes << kAddressBits | left.offset_bytes / kSectorBytes;
    left = left.part(length_bytes, left.length_bytes - length_bytes);
  }
  enqueue(tag, {.command = Command::data_set_management, .features_low = kFeatureTrim, .count = 1});
}

std::optional<Fis> Host::next_fis() {
  if (!transfer_) return next_command();
  if (transfer_->may_send) return next_data();
  return std::nullopt;
}

// Commands go in order, and one that is not queued waits until the queue is empty.
std::optional<Fis> Host::next_command() {
  if (unanswered_ || waiting_.empty()) return std::nullopt;
  const Tag tag = waiting_.front();
  const RegisterToDrive& command = slots_[tag].command;
  if (is_queued(command.command)) {
    queued_tags_ |= 1U << tag;
  } else if (queued_tags_ != 0) {
    return std::nullopt;
  } else if (command.command != Command::flush_cache_ext && command.command != Command::set_features) {
    transfer_ =
        Transfer{tag, command.command == Command::identify_device ? kSectorBytes : command.sectors() * kSectorBytes};
  }
  waiting_.pop_front();
  unanswered_ = tag;
  ++commands_;
  return command;
}

Fis Host::next_data() {
  const Slot& slot = slots_[transfer_->tag];
  const bool trims = slot.command.command == Command::data_set_management;
  const Data data = Data::piece(trims ? bytes_of(slot.trim_ranges) : slot.request.from, transfer_->done_bytes,
                                transfer_->length_bytes);
  transfer_->may_send = false;
  transfer_->done_bytes += data.length_bytes;
  if (transfer_->done_bytes == transfer_->length_bytes) transfer_.reset();
  return data;
}

void Host::receive(const Fis& fis) {
  if (const auto* data = std::get_if<Data>(&fis)) {
    take_data(*data);
  } else if (const auto* setup = std::get_if<DmaSetup>(&fis)) {
    transfer_ = Transfer{setup->tag % kTags, setup->length_bytes};
  } else if (std::holds_alternative<DmaActivate>(fis) && transfer_) {
    transfer_->may_send = true;
  } else if (const auto* bits = std::get_if<SetDeviceBits>(&fis)) {
    const uint32_t ended = bits->ended_tags & queued_tags_;
    queued_tags_ &= ~ended;
    for (uint32_t left = ended; left != 0; left &= left - 1) end(std::countr_zero(left), bits->error);
  } else if (const auto* answer = std::get_if<RegisterToHost>(&fis); answer != nullptr && unanswered_) {
    const Tag tag = *std::exchange(unanswered_, std::nullopt);
    if (!is_queued(slots_[tag].command.command)) end(tag, answer->error);
  }
}

void Host::take_data(const Data& data) {
  if (!transfer_) return;
  const Tag tag = transfer_->tag;
  if (const Bytes into = slots_[tag].request.into; !into.empty()) {
    const Bytes piece = into.subspan(transfer_->done_bytes, data.length_bytes);
    data.bytes.empty() ? zero_bytes(piece) : copy_bytes(data.bytes, piece);
  }
  transfer_->done_bytes += data.length_bytes;
  if (transfer_->done_bytes < transfer_->length_bytes) return;
  transfer_.reset();
  // The PIO Setup FIS has already given the ending status.
  if (slots_[tag].command.command == Command::identify_device) end(*std::exchange(unanswered_, std::nullopt), 0);
}

void Host::end(Tag tag, uint8_t error) {
  if (transfer_ && transfer_->tag == tag) transfer_.reset();
  Slot& slot = slots_[tag];
  if ((error & kErrorLinkCrc) != 0 && slot.failures++ < parameters_.retries) {
    ++retried_commands_;
    return waiting_.push_front(tag);
  }
  if (error == 0 && slot.request.operation == Operation::discard && slot.request.length_bytes > 0) {
    slot.failures = 0;
    return enqueue_trim(tag);
  }
  complete(tag, error == 0 ? 0 : error == kErrorNoPlace ? ENOSPC : EIO);
}

void Host::report(Statistics& statistics) const {
  statistics.add("link.commands", commands_);
  statistics.add("link.retried_commands", retried_commands_);
  link_.report(statistics);
  drive_.medium().report(statistics);
}

std::unique_ptr<Device> attach(EventClock& clock, const SataParameters& parameters, std::unique_ptr<TimedDevice> medium,
                               bool payload) {
  return std::make_unique<SectorAligner>(std::make_unique<Host>(clock, parameters, std::move(medium), payload),
                                         kSectorBytes);
}

}  // namespace hwfs::device::sata
