package io.github.treewy.tornado.internal;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.Backend;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.tornado.internal.runtime.TornadoDevices;
import io.github.treewy.tornado.internal.runtime.TornadoExecutable;
import io.github.treewy.tornado.internal.runtime.TornadoSettings;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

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
        return TornadoDevices.list();
    }

    @Override
    public boolean hasGpu() {
        try {
            return devices().getFirst().gpu();
        } catch (BadInputException e) {
            LOG.debug("TornadoVM cannot run: {}", e.getMessage());
            return false;
        }
    }

    @Override
    public Executable load(Program program, Device device, BackendOptions options) {
        TornadoSettings.requireLaunchFlags();
        return TornadoExecutable.load(program, device, options);
    }

    @Override
    public Executable loadBeside(Executable owner, Program program, Device device, BackendOptions options) {
        return ((TornadoExecutable) owner).loadBeside(program, device, options);
    }
}
