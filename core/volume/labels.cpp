#include "core/volume/labels.h"

#include "core/base/size.h"
#include "core/format/layout.h"
#include "device/probe.h"
#include "device/request_queue.h"

namespace hwfs::volume {
namespace {

bool starts_like_label(ConstBytes bytes) { return load<uint32_t>(bytes) == format::kLabelMagic; }

}  // namespace

ByteVector read_label_bytes(device::Device& device, size_t copy) {
  ByteVector bytes(format::kHeaderBytes);
  const uint64_t offset_bytes = format::Layout::label_offset_bytes(copy);
  if (const uint64_t size_bytes = device.geometry().size_bytes; offset_bytes < size_bytes) {
    const Bytes present = Bytes(bytes).first(std::min<uint64_t>(bytes.size(), size_bytes - offset_bytes));
    device::RequestQueue(device).run(device::Request::read(offset_bytes, present));
  }
  return bytes;
}

bool has_label(device::Device& device) {
  return starts_like_label(read_label_bytes(device, 0)) || starts_like_label(read_label_bytes(device, 1));
}

format::Label read_label(device::Device& device) {
  const ByteVector first = read_label_bytes(device, 0);
  const uint64_t size_bytes = device.geometry().size_bytes;
  if (size_bytes < format::kHeaderBytes) {
    refuse(EINVAL, "it is too short ({}) to be an HWFS volume; check the path", format_size(size_bytes));
  }
  if (starts_like_label(first)) return format::decode_label(first);
  const bool has_second = is_sealed(read_label_bytes(device, 1), format::kLabelMagic);
  if (const auto contents = device::describe_foreign_contents(device)) {
    if (has_second) {
      refuse(EINVAL,
             "it holds {}, but also the second label of an HWFS volume; if it was not reformatted on purpose, "
             "erase that signature from a copy with 'wipefs -af', and run 'fsck.hwfs -y' on the copy",
             *contents);
    }
    refuse(EINVAL, "it holds {}, not an HWFS volume; {}", *contents,
           contents->ends_with("partition table") ? "say where the volume starts, as in DEVICE,offset=1M"
                                                  : "check the path");
  }
  if (has_second) fail_damaged("the first label is missing");
  refuse(EINVAL, "it is not an HWFS volume, and holds no file system that is known; check the path");
}

void write_label(device::Device& device, const format::Label& label, size_t copy) {
  device::RequestQueue queue(device);
  const ByteVector bytes = format::encode_header(label);
  queue.run(device::Request::write(format::Layout::label_offset_bytes(copy), bytes, device::BlockClass::metadata));
  queue.run(device::Request::flush());
}

}  // namespace hwfs::volume
