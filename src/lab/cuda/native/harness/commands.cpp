// Serves a device to Lockstep.java and the CUDA test driver.
// A command is a line on standard input, and is answered by a line.
//
//   allocate HEADER BYTES ELEMENT       buffers and kernels are numbered from 0, as they come
//   poison BUFFER                       fills it with NaN
//   free BUFFER
//   load NAME MODULE
//   write BUFFER OFFSET BYTES           the bytes follow the command
//   read BUFFER OFFSET BYTES            the bytes follow the answer
//   copy BUFFER FROM TO BYTES
//   run LAUNCH...                       KERNEL GRID(3) BLOCK(3) COUNT, then COUNT of `b BUFFER` or `v BITS`
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <iostream>
#include <sstream>

#include "device.h"

void fail(const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  vfprintf(stderr, format, arguments);
  va_end(arguments);
  fputc('\n', stderr);
  _Exit(1);
}

namespace {
std::vector<Buffer> buffers;
std::vector<void*> kernels;
std::vector<Launch> launches;

template <class T = size_t>
T next(std::istream& words) {
  T value;
  if (!(words >> value)) fail("a command is cut short");
  return value;
}

char* range(const Buffer& buffer, size_t offset, size_t bytes) {
  if (offset > buffer.bytes || bytes > buffer.bytes - offset) {
    fail("%zu bytes at %zu are outside a buffer of %zu", bytes, offset, buffer.bytes);
  }
  return buffer.data() + offset;
}

Index next_index(std::istream& words) { return {next<unsigned>(words), next<unsigned>(words), next<unsigned>(words)}; }

Launch next_launch(std::istream& words) {
  Launch launch{kernels.at(next(words)), next_index(words), next_index(words), {}, {}};
  for (size_t count = next(words); count > 0; count--) {
    if (next<char>(words) == 'b') {
      launch.buffers.push_back(buffers.at(next(words)));
      launch.values.push_back(reinterpret_cast<uint64_t>(launch.buffers.back().start));
    } else {
      launch.values.push_back(next<int64_t>(words));
    }
  }
  return launch;
}

// Returns the answer, with its line end and any bytes.
std::string obey(const std::string& command, std::istream& words) {
  if (command == "allocate") {
    const size_t header = next(words), bytes = next(words);
    buffers.push_back({device::allocate(header, bytes), header, bytes, next(words)});
  } else if (command == "poison") {
    const Buffer& buffer = buffers.at(next(words));
    const std::string nans(std::min<size_t>(buffer.bytes, 1 << 20), '\xff');
    for (size_t at = 0; at < buffer.bytes; at += nans.size()) {
      device::write(buffer.data() + at, nans.data(), std::min(nans.size(), buffer.bytes - at));
    }
  } else if (command == "free") {
    Buffer& buffer = buffers.at(next(words));
    device::release(buffer);
    buffer.bytes = 0;
  } else if (command == "load") {
    std::string name = next<std::string>(words), module;
    std::getline(words >> std::ws, module);
    kernels.push_back(device::load(module, name));
  } else if (command == "write" || command == "read") {
    const Buffer& buffer = buffers.at(next(words));
    const size_t offset = next(words), bytes = next(words);
    char* at = range(buffer, offset, bytes);
    std::string data(bytes, '\0');
    if (command == "read") {
      device::read(data.data(), at, bytes);
      return "\n" + data;
    }
    if (!std::cin.read(data.data(), bytes)) fail("the bytes of a write are cut short");
    device::write(at, data.data(), bytes);
  } else if (command == "copy") {
    const Buffer& buffer = buffers.at(next(words));
    const size_t from = next(words), to = next(words), bytes = next(words);
    device::copy(range(buffer, to, bytes), range(buffer, from, bytes), bytes);
  } else if (command == "run") {
    launches.clear();
    while (!(words >> std::ws).eof()) launches.push_back(next_launch(words));
    return device::run(launches) + "\n";
  } else {
    return device::ask(command, words, launches) + "\n";
  }
  return "\n";
}
}  // namespace

int main() {
  std::ios::sync_with_stdio(false);
  for (std::string line; std::getline(std::cin, line);) {
    std::istringstream words(line);
    std::cout << obey(next<std::string>(words), words) << std::flush;
  }
  // The fibers never end, so nothing is torn down.
  _Exit(0);
}
