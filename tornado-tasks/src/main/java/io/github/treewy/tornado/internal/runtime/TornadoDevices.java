package io.github.treewy.tornado.internal.runtime;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.Backend;
import io.github.treewy.tornado.internal.lowering.Dialect;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import uk.ac.manchester.tornado.api.TornadoRuntime;
import uk.ac.manchester.tornado.api.common.TornadoDevice;
import uk.ac.manchester.tornado.api.enums.TornadoDeviceType;

/** Starts TornadoVM's runtime, once, and finds its devices. */
public final class TornadoDevices {
    private static final Logger LOG = LoggerFactory.getLogger(TornadoDevices.class);

    private static @Nullable Map<Backend.Device, TornadoDevice> found;

    private TornadoDevices() {}

    /** GPUs first, and among those CUDA's. */
    public static List<Backend.Device> list() {
        return all().entrySet().stream()
                .sorted(Comparator.comparingInt(it -> (it.getKey().gpu() ? 0 : 2) + (isCuda(it.getValue()) ? 0 : 1)))
                .map(Map.Entry::getKey)
                .toList();
    }

    static TornadoDevice get(Backend.Device device) {
        return Objects.requireNonNull(all().get(device), device.id());
    }

    static Dialect dialect(Backend.Device device) {
        return isCuda(get(device)) ? Dialect.CUDA : Dialect.PORTABLE;
    }

    static boolean isCuda(TornadoDevice device) {
        return device.getTornadoVMBackend().name().equals("CUDA");
    }

    private static synchronized Map<Backend.Device, TornadoDevice> all() {
        if (found == null) {
            found = discover();
        }
        return found;
    }

    private static Map<Backend.Device, TornadoDevice> discover() {
        TornadoSettings.apply();
        Map<Backend.Device, TornadoDevice> devices = new LinkedHashMap<>();
        try {
            TornadoRuntime runtime = Drivers.start().orElseThrow(() -> new IllegalStateException("no driver"));
            for (int backend = 0; backend < runtime.getNumBackends(); backend++) {
                String kind = runtime.getBackendType(backend).name().toLowerCase(Locale.ROOT);
                List<TornadoDevice> own = runtime.getBackend(backend).getAllDevices();
                for (int i = 0; i < own.size(); i++) {
                    TornadoDevice device = own.get(i);
                    String name = device.getPhysicalDevice().getDeviceName().strip();
                    boolean gpu = device.getDeviceType() == TornadoDeviceType.GPU;
                    devices.put(new Backend.Device("tornado", kind + ":" + i, name, gpu), device);
                }
            }
        } catch (RuntimeException | LinkageError e) {
            LOG.debug("TornadoVM did not start", e);
            throw noDriver(Failures.reason(e), e);
        } catch (AssertionError e) {
            throw new BadInputException(
                    BadInputException.Kind.BACKEND_UNAVAILABLE,
                    "TornadoVM fails its compiler's assertions; limit -ea to your own packages (-ea:com.example...)",
                    e);
        }
        if (devices.isEmpty()) {
            throw noDriver("no device", null);
        }
        return devices;
    }

    private static BadInputException noDriver(String reason, @Nullable Throwable cause) {
        String message = "TornadoVM could not start (" + reason + "); install a driver that the SDK supports:"
                + " NVIDIA's for CUDA, the GPU's or PoCL (pocl-opencl-icd) for OpenCL";
        return new BadInputException(BadInputException.Kind.BACKEND_UNAVAILABLE, message, cause);
    }
}
