package io.github.treewy.core.internal.spi;

import io.github.treewy.core.BackendOptions;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;

/** A way to run programs, found with {@link java.util.ServiceLoader}. Constructing one starts nothing. */
public interface Backend {
    /** The value of {@code --backend} that selects it. */
    String name();

    /**
     * Its devices, the preferred one first.
     *
     * @throws io.github.treewy.core.BadInputException naming what to install or set, if it cannot run
     */
    List<Device> devices();

    /** Whether {@code auto} should take it over the CPU. Quick, and false where it cannot run. */
    boolean hasGpu();

    /** Allocates a program's buffers, zeroed, on one of {@link #devices()}. */
    Executable load(Program program, Device device, BackendOptions options);

    /** The same, but it reads the matrices that {@code owner} has on the device already. It must be closed first. */
    default Executable loadBeside(Executable owner, Program program, Device device, BackendOptions options) {
        return load(program, device, options);
    }

    /** The family of kernels that it picked for this machine, if it has several. */
    default Optional<String> kernels() {
        return Optional.empty();
    }

    /** The device's memory that is free now, where it is not the host's. */
    default OptionalLong freeBytes(Device device) {
        return OptionalLong.empty();
    }

    /** The software that it runs on, for a report. */
    default String runtime() {
        return "Java " + Runtime.version();
    }

    /** Kinds of device that it cannot use here, such as {@code cuda}, each with what is lacking. */
    default Map<String, String> missing() {
        return Map.of();
    }

    /** A device, with the id that {@code --device} takes. */
    record Device(String backend, String id, String name, boolean gpu) {
        /** Whether its buffers are the host's own memory, where a row of logits is read with no transfer. */
        public boolean sharesHostMemory() {
            return backend.equals("cpu");
        }
    }
}
