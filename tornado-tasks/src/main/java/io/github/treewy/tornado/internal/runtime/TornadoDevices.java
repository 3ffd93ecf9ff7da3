package io.github.treewy.tornado.internal.runtime;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.Backend;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import uk.ac.manchester.tornado.api.TornadoRuntime;
import uk.ac.manchester.tornado.api.common.TornadoDevice;
import uk.ac.manchester.tornado.api.enums.TornadoDeviceType;

/** Starts TornadoVM's runtime, once, and finds its devices. */
public final class TornadoDevices {
    private static final Logger LOG = LoggerFactory.getLogger(TornadoDevices.class);

    private static final Map<String, String> MISSING = new TreeMap<>();
    private static final Map<Backend.Device, OpenDevice> OPEN = new HashMap<>();
    private static final Set<Backend.Device> CHECKED = new HashSet<>();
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

    /** What each back end that has no device lacks, by its name. */
    public static synchronized Map<String, String> missing() {
        all();
        Map<String, String> missing = new TreeMap<>(MISSING);
        Sdk sdk = Sdk.running();
        if (!sdk.backends().isEmpty() && !sdk.backends().contains("cuda")) {
            missing.put("cuda", "this SDK has only " + String.join(", ", sdk.backends()) + "; install " + Sdk.INSTALL);
        }
        return missing;
    }

    public static long freeBytes(Backend.Device device) {
        OpenDevice open = open(device);
        synchronized (open) {
            try {
                return open.freeBytes();
            } catch (CudaDriver.Failure e) {
                throw open.explain(e);
            }
        }
    }

    /** The device, once it has given known answers. An untested SDK has to give one for every kernel. */
    static synchronized OpenDevice open(Backend.Device device) {
        OpenDevice open = OPEN.computeIfAbsent(device, it -> new OpenDevice(it, get(it)));
        // The check opens the device too.
        if (CHECKED.add(device)) {
            try {
                KnownAnswers.require(open, Sdk.running());
            } catch (RuntimeException | Error e) {
                CHECKED.remove(device);
                throw e;
            }
        }
        return open;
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
            TornadoRuntime runtime = Drivers.start(MISSING).orElseThrow(TornadoDevices::noDriver);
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
        } catch (BadInputException e) {
            throw e;
        } catch (RuntimeException | LinkageError e) {
            LOG.debug("TornadoVM did not start", e);
            throw new BadInputException(
                    BadInputException.Kind.BACKEND_UNAVAILABLE,
                    "TornadoVM " + Sdk.running().version() + " could not start (" + Failures.reason(e)
                            + "); the tested SDK is " + Sdk.INSTALL,
                    e);
        } catch (AssertionError e) {
            throw new BadInputException(
                    BadInputException.Kind.BACKEND_UNAVAILABLE,
                    "TornadoVM fails its compiler's assertions; limit -ea to your own packages (-ea:com.example...)",
                    e);
        }
        if (devices.isEmpty()) {
            throw noDriver();
        }
        return devices;
    }

    private static BadInputException noDriver() {
        return new BadInputException(
                BadInputException.Kind.BACKEND_UNAVAILABLE,
                MISSING.entrySet().stream()
                        .map(it -> ". " + it.getKey() + ": " + it.getValue())
                        .collect(Collectors.joining("", "TornadoVM has no device", "")));
    }
}
