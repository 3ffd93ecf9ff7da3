package io.github.treewy.tornado.internal;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.Backend;
import io.github.treewy.core.internal.spi.Backend.Device;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.tornado.internal.runtime.Sdk;
import io.github.treewy.tornado.internal.runtime.SegmentedExecutable;
import io.github.treewy.tornado.internal.runtime.TornadoDevices;
import io.github.treewy.tornado.internal.runtime.TornadoExecutable;
import io.github.treewy.tornado.internal.runtime.TornadoSettings;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.slf4j.event.Level;

/** The TornadoVM back end. This class names none of TornadoVM's, so that it loads where they are absent. */
public final class TornadoBackend implements Backend {
    public static final String NAME = "tornado";

    private static final Logger LOG = LoggerFactory.getLogger(TornadoBackend.class);

    @Override
    public String name() {
        return NAME;
    }

    @Override
    public List<Device> devices() {
        TornadoSettings.requireLaunchFlags();
        TornadoSettings.preferOwnTransfers();
        return TornadoDevices.list();
    }

    @Override
    public boolean hasGpu() {
        try {
            boolean gpu = devices().getFirst().gpu();
            Optional.ofNullable(missing().get("cuda")).ifPresent(TornadoBackend::noCuda);
            return gpu;
        } catch (BadInputException e) {
            noCuda(String.valueOf(e.getMessage()));
            return false;
        }
    }

    /** The owner of an NVIDIA GPU should hear why it stays idle. */
    private static void noCuda(String reason) {
        LOG.atLevel(Files.exists(Path.of("/dev/nvidiactl")) ? Level.WARN : Level.DEBUG)
                .log("Not using CUDA: {}", reason);
    }

    @Override
    public OptionalLong freeBytes(Device device) {
        return device.gpu() ? OptionalLong.of(TornadoDevices.freeBytes(device)) : OptionalLong.empty();
    }

    @Override
    public String runtime() {
        Sdk sdk = Sdk.running();
        return "TornadoVM " + sdk.version() + " " + sdk.backends() + ", " + Backend.super.runtime();
    }

    @Override
    public Map<String, String> missing() {
        return TornadoDevices.missing();
    }

    @Override
    public Executable load(Program program, Device device, BackendOptions options) {
        TornadoSettings.requireLaunchFlags();
        return SegmentedExecutable.load(program, cut -> TornadoExecutable.load(cut, device, options));
    }

    @Override
    public Executable loadBeside(Executable owner, Program program, Device device, BackendOptions options) {
        return SegmentedExecutable.load(
                program, cut -> SegmentedExecutable.deviceOf(owner).loadBeside(cut, options));
    }
}
