package io.github.treewy.core.internal.spi;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.Backend.Device;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.ServiceLoader;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Finds the back end and device that the options ask for. */
public final class Backends {
    private static final Logger LOG = LoggerFactory.getLogger(Backends.class);

    private Backends() {}

    /** A back end and one of its devices. */
    public record Choice(Backend backend, Device device, BackendOptions options) {
        public Executable load(Program program) {
            return backend.load(program, device, options);
        }

        public Executable loadBeside(Executable owner, Program program) {
            return backend.loadBeside(owner, program, device, options);
        }
    }

    /** Every back end on the class path, whether or not it can run. */
    public static List<Backend> installed() {
        return ServiceLoader.load(Backend.class, Backend.class.getClassLoader()).stream()
                .map(ServiceLoader.Provider::get)
                .toList();
    }

    public static Choice choose(BackendOptions options) {
        Optional<String> device = options.device();
        Backend backend = options.backend().equals("auto") ? automatic(device) : named(options.backend());
        List<Device> devices = backend.devices();
        return new Choice(backend, device.map(id -> find(backend, devices, id)).orElseGet(devices::getFirst), options);
    }

    private static Backend automatic(Optional<String> device) {
        if (device.isPresent()) {
            return named(device.get().equals("cpu") ? "cpu" : "tornado");
        }
        return installed().stream().filter(Backend::hasGpu).findFirst().orElseGet(() -> {
            LOG.debug("No back end found a GPU; using the CPU");
            return named("cpu");
        });
    }

    public static Backend named(String name) {
        return installed().stream()
                .filter(backend -> backend.name().equals(name))
                .findFirst()
                .orElseThrow(() -> new BadInputException(
                        BadInputException.Kind.BACKEND_UNAVAILABLE,
                        name.equals("tornado")
                                ? "the tornado back end needs a TornadoVM SDK (`sdk install tornadovm 5.2.0-jdk25-cuda`, or set"
                                        + " TORNADOVM_HOME) and treewy-tornado on the class path"
                                : "unknown back end '" + name + "'; choose auto, cpu or tornado"));
    }

    private static Device find(Backend backend, List<Device> devices, String wanted) {
        String part = wanted.toLowerCase(Locale.ROOT);
        String lack = backend.missing().get(part.replaceFirst(":.*", ""));
        return devices.stream()
                .filter(device -> device.id().equals(wanted))
                .findFirst()
                .or(() -> devices.stream()
                        .filter(device -> device.name().toLowerCase(Locale.ROOT).contains(part))
                        .findFirst())
                .orElseThrow(() -> new BadInputException(
                        BadInputException.Kind.BACKEND_UNAVAILABLE,
                        lack != null
                                ? wanted + " is not available: " + lack
                                : "no device matches '" + wanted + "'; the ids are "
                                        + devices.stream().map(Device::id).toList() + ", see `treewy devices`"));
    }
}
