package io.github.treewy.core.internal.cpu;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.internal.spi.Backend;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Program;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** The CPU back end. {@link CpuKernels} says which code it runs. */
public final class CpuBackend implements Backend {
    private static final String NAME = "cpu";

    @Override
    public String name() {
        return NAME;
    }

    @Override
    public List<Device> devices() {
        var _ = CpuKernels.instructionSet(); // Fails here if no kernels can run.
        return List.of(new Device(NAME, NAME, processorName(), false));
    }

    @Override
    public boolean hasGpu() {
        return false;
    }

    @Override
    public Executable load(Program program, Device device, BackendOptions options) {
        return new CpuExecutable(program, options.threads());
    }

    private static String processorName() {
        String architecture = System.getProperty("os.arch") + " processor";
        try (Stream<String> lines = Files.lines(Path.of("/proc/cpuinfo"))) {
            return lines.filter(line -> line.startsWith("model name"))
                    .map(line -> line.substring(line.indexOf(':') + 1).strip())
                    .findFirst()
                    .orElse(architecture);
        } catch (IOException | UncheckedIOException e) {
            return architecture;
        }
    }

    @Override
    public Optional<String> kernels() {
        return Optional.of(CpuKernels.name());
    }
}
