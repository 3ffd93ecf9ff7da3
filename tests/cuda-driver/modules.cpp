// Modules. Real NVRTC makes each cubin, which gives a kernel's parameters, registers and shared memory. What runs is
// its source, compiled for the host; to learn that, two of NVRTC's functions pass through here.
#include <dlfcn.h>
#include <elf.h>
#include <unistd.h>

#include <cstring>
#include <fstream>

#include "driver.h"

namespace {
constexpr size_t MOST_SHARED_BYTES = 48 << 10;

struct Module {
  std::string source, cubin;
  std::vector<CUfunction> functions;
};

std::map<void*, std::string> programs;
std::map<std::string, std::string> sources;  // by cubin
std::map<std::string, long> numbers;         // by source
Handles<CUmodule, Module> loaded("modules");
Handles<CUfunction, std::shared_ptr<Kernel>> functions("functions");

template <class T>
T field(const char* at) {
  T result;
  memcpy(&result, at, sizeof result);
  return result;
}

size_t length_of(const char* image) {
  const auto header = field<Elf64_Ehdr>(image);
  if (memcmp(header.e_ident, ELFMAG, SELFMAG) != 0) return 0;
  return std::max(header.e_shoff + header.e_shnum * header.e_shentsize,
                  header.e_phoff + header.e_phnum * header.e_phentsize);
}

// An empty one if there is none of that name.
Elf64_Shdr section(const std::string& cubin, const std::string& name) {
  const auto header = field<Elf64_Ehdr>(cubin.data());
  auto at = [&](int i) { return field<Elf64_Shdr>(cubin.data() + header.e_shoff + i * header.e_shentsize); };
  for (int i = 0; i < header.e_shnum; i++) {
    if (name == cubin.data() + at(header.e_shstrndx).sh_offset + at(i).sh_name) return at(i);
  }
  return {};
}

// An entry is a format, an attribute and 16 bits, which in format 4 are the length of what follows.
void each_attribute(const std::string& cubin, const std::string& name, int wanted, std::function<void(const char*)> take) {
  const Elf64_Shdr info = section(cubin, name);
  for (const char *at = cubin.data() + info.sh_offset, *end = at + info.sh_size; at < end;) {
    if (at[0] == 4 && at[1] == wanted) take(at + 4);
    at += 4 + (at[0] == 4 ? field<uint16_t>(at + 2) : 0);
  }
}

void describe(Kernel& kernel, const std::string& cubin) {
  constexpr int PARAMETER = 0x17, REGISTERS = 0x2f;
  each_attribute(cubin, ".nv.info." + kernel.name, PARAMETER, [&](const char* entry) {
    const size_t ordinal = field<uint16_t>(entry + 4);
    kernel.parameter_bytes.resize(std::max(kernel.parameter_bytes.size(), ordinal + 1));
    kernel.parameter_bytes[ordinal] = field<uint32_t>(entry + 8) >> 18;
  });
  each_attribute(cubin, ".nv.info", REGISTERS, [&](const char* entry) {
    kernel.registers = std::max(kernel.registers, field<int>(entry + 4));
  });
}

template <class... Arguments>
int nvrtc(const char* name, Arguments... arguments) {
  return reinterpret_cast<int (*)(Arguments...)>(dlsym(RTLD_NEXT, name))(arguments...);
}
}  // namespace

extern "C" int nvrtcCreateProgram(void** program, const char* source, const char* name, int count, void* headers,
                                  void* names) {
  const int result = nvrtc(__func__, program, source, name, count, headers, names);
  call(__func__, Needs::NOTHING, [&] { return programs[*program] = source, CUDA_SUCCESS; });
  return result;
}

extern "C" int nvrtcGetCUBIN(void* program, char* cubin) {
  const int result = nvrtc(__func__, program, cubin);
  call(__func__, Needs::NOTHING, [&] {
    value("compilations")++;
    sources[std::string(cubin, length_of(cubin))] = programs[program];
    return CUDA_SUCCESS;
  });
  return result;
}

std::shared_ptr<Kernel> modules::find(CUfunction function) {
  auto* kernel = functions.find(function);
  return kernel ? *kernel : nullptr;
}

CUresult modules::prepare(Kernel& kernel) {
  if (kernel.number < 0 && !numbers.count(kernel.source)) {
    const std::string stem = BUILD_FOLDER "/kernels/" + kernel.name + std::to_string(std::hash<std::string>()(kernel.source));
    const std::string own = stem + '.' + std::to_string(getpid());
    if (access((stem + ".so").c_str(), R_OK) != 0) {
      std::ofstream(own + ".cu") << kernel.source;
      // The trap stands for a GPU's fault at a misaligned address.
      const std::string command = "bash '" BUILD_FOLDER "/compile-kernel' g++ '" + own + ".cu' " + kernel.name + " '" +
                                  own + ".so' -O1 -fsanitize=alignment -fsanitize-undefined-trap-on-error >&2";
      if (system(command.c_str()) != 0) return poison(refuse(CUDA_ERROR_INVALID_IMAGE, "g++ failed on " + own + ".cu"));
      rename((own + ".cu").c_str(), (stem + ".cu").c_str());
      rename((own + ".so").c_str(), (stem + ".so").c_str());
    }
    TRY(harness::ask("load " + kernel.name + ' ' + stem + ".so"));
    numbers.emplace(kernel.source, numbers.size());
  }
  if (kernel.number < 0) kernel.number = numbers[kernel.source];
  return CUDA_SUCCESS;
}

CUresult cuModuleLoadDataEx(CUmodule* module, const void* image, unsigned, CUjit_option*, void**) {
  DRIVER_CALL(NO_CAPTURE, {
    const char* bytes = static_cast<const char*>(image);
    auto found = sources.find(std::string(bytes, length_of(bytes)));
    if (found == sources.end()) return refuse(CUDA_ERROR_INVALID_IMAGE, "not a cubin that NVRTC made");
    *module = loaded.add({found->second, found->first, {}});
    value("modules_loaded")++;
    return CUDA_SUCCESS;
  });
}

CUresult cuModuleUnload(CUmodule handle) {
  DRIVER_CALL(NO_CAPTURE, {
    if (Module* module = loaded.find(handle)) {
      for (CUfunction function : module->functions) {
        modules::find(function)->loaded = false;
        functions.remove(function);
      }
    }
    return loaded.remove(handle);
  });
}

CUresult cuModuleGetFunction(CUfunction* function, CUmodule handle, const char* name) {
  DRIVER_CALL(CURRENT, {
    Module* module = loaded.find(handle);
    if (!module) return loaded.unknown();
    auto kernel = std::make_shared<Kernel>();
    kernel->name = name, kernel->source = module->source;
    if (section(module->cubin, ".text." + kernel->name).sh_size == 0) return refuse(CUDA_ERROR_NOT_FOUND, name);
    if (section(module->cubin, ".nv.shared." + kernel->name).sh_size > MOST_SHARED_BYTES) {
      return refuse(CUDA_ERROR_INVALID_IMAGE, kernel->name + " has more than 48 KiB of static shared memory");
    }
    describe(*kernel, module->cubin);
    module->functions.push_back(*function = functions.add(kernel));
    return CUDA_SUCCESS;
  });
}

CUresult cuOccupancyMaxPotentialBlockSize(int*, int*, CUfunction, CUoccupancyB2DSize, size_t, int) {
  DRIVER_CALL(CURRENT, { return refuse(CUDA_ERROR_NOT_SUPPORTED, "the product chooses every block size itself"); });
}
