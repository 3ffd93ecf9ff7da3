package io.github.treewy.core.internal.cpu;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.cpu.x86.Assembler;
import io.github.treewy.core.internal.cpu.x86.Cpuid;
import io.github.treewy.core.internal.cpu.x86.InstructionSet;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;

class CpuKernelsTest {
    private static List<InstructionSet> alderLake() {
        return List.of(InstructionSet.AVX_VNNI, InstructionSet.AVX2);
    }

    private static List<InstructionSet> refusing() {
        throw new UnsupportedOperationException("the system refuses executable memory");
    }

    @Test
    void theBestSetIsTakenUnlessAnotherIsForced() {
        assertThat(CpuKernels.choose("", CpuKernelsTest::alderLake)).isEqualTo(InstructionSet.AVX_VNNI);
        assertThat(CpuKernels.choose("avx2", CpuKernelsTest::alderLake)).isEqualTo(InstructionSet.AVX2);
        assertThat(CpuKernels.choose("vector-api", CpuKernelsTest::alderLake)).isNull();
    }

    @Test
    void aRefusalFallsBackOnlyIfNothingWasForced() {
        assertThat(CpuKernels.choose("", CpuKernelsTest::refusing)).isNull();
        assertThatThrownBy(() -> CpuKernels.choose("avx2", CpuKernelsTest::refusing))
                .isInstanceOf(BadInputException.class)
                .hasMessageContaining("refuses executable memory");
        assertThatThrownBy(() -> CpuKernels.choose("avx512", CpuKernelsTest::alderLake))
                .isInstanceOf(BadInputException.class)
                .hasMessageContaining("[avx-vnni, avx2]");
    }

    @Test
    void theProcessorReportsWhatLinuxDoesAndNoCodeIsWritable() throws IOException {
        assumeTrue(
                Files.exists(Path.of("/proc/cpuinfo"))
                        && CpuKernels.instructionSet().isPresent(),
                "needs assembled kernels on Linux");
        Set<String> flags =
                new HashSet<>(List.of(Files.readString(Path.of("/proc/cpuinfo")).split("\\s+", 0)));
        assertThat(Cpuid.supported().contains(InstructionSet.AVX512_VNNI)).isEqualTo(flags.contains("avx512_vnni"));
        assertThat(Cpuid.supported().contains(InstructionSet.AVX_VNNI)).isEqualTo(flags.contains("avx_vnni"));
        String start = Long.toHexString(new Assembler().finish().entry());
        assertThat(Files.readAllLines(Path.of("/proc/self/maps")).stream().filter(line -> holds(line, start)))
                .singleElement()
                .asString()
                .contains(" r-xp ");
    }

    private static boolean holds(String mapping, String address) {
        String[] range = mapping.substring(0, mapping.indexOf(' ')).split("-", 0);
        long at = Long.parseUnsignedLong(address, 16);
        return Long.parseUnsignedLong(range[0], 16) <= at && at < Long.parseUnsignedLong(range[1], 16);
    }
}
