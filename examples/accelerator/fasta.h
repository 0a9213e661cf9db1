#pragma once

#include <functional>
#include <string>

namespace accelerator {

struct Sequence {
  std::string name;   // The first word of its heading.
  std::string bases;  // In upper case.
};

// Visits each sequence of a FASTA file, or of standard input for "-". Throws if it is not FASTA.
void read_fasta(const std::string& path, const std::function<void(const Sequence&)>& visit);

}  // namespace accelerator
