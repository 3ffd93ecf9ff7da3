package io.github.treewy.tornado.internal.runtime;

import java.io.File;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import uk.ac.manchester.tornado.api.TornadoRuntime;
import uk.ac.manchester.tornado.api.runtime.TornadoRuntimeProvider;

/** Starts TornadoVM's runtime with those back ends of the SDK that have a driver on this machine. */
final class Drivers {
    static final String SERVICE = "uk.ac.manchester.tornado.runtime.TornadoBackendProvider";

    private static final Logger LOG = LoggerFactory.getLogger(Drivers.class);

    /** A back end's native library, the class that loads it and counts the platforms, and how to get a driver. */
    private record Binding(String library, String className, String remedy) {}

    private static final Map<String, Binding> BINDINGS = Map.of(
            "tornado.drivers.cuda",
                    new Binding(
                            "tornado-cuda",
                            "uk.ac.manchester.tornado.drivers.cuda.CUDADriver",
                            "it needs an NVIDIA GPU and its driver"),
            "tornado.drivers.opencl",
                    new Binding(
                            "tornado-opencl",
                            "uk.ac.manchester.tornado.drivers.opencl.OpenCL",
                            "it needs the GPU's OpenCL driver, or PoCL (pocl-opencl-icd)"));

    private Drivers() {}

    /** The runtime. Each back end that is left out gets an entry in {@code missing}: its name, and what it lacks. */
    static Optional<TornadoRuntime> start(Map<String, String> missing) {
        List<Module> backends = ModuleLayer.boot().modules().stream()
                .filter(it -> !providers(it).isEmpty())
                .toList();
        List<Module> usable = new ArrayList<>();
        for (Module backend : backends) {
            String name = backend.getName().substring(backend.getName().lastIndexOf('.') + 1);
            lack(backend).ifPresentOrElse(it -> missing.put(name, it), () -> usable.add(backend));
        }
        if (usable.isEmpty()) {
            return Optional.empty();
        }
        Thread thread = Thread.currentThread();
        ClassLoader original = thread.getContextClassLoader();
        thread.setContextClassLoader(usable.equals(backends) ? original : new DriverFilter(usable));
        try {
            return Optional.of(TornadoRuntimeProvider.getTornadoRuntime());
        } finally {
            thread.setContextClassLoader(original);
        }
    }

    static List<String> providers(Module module) {
        return module.getDescriptor().provides().stream()
                .filter(it -> it.service().equals(SERVICE))
                .flatMap(it -> it.providers().stream())
                .toList();
    }

    private static Optional<String> lack(Module backend) {
        Binding binding = BINDINGS.get(backend.getName());
        if (binding == null) {
            return Optional.empty();
        }
        String file = System.mapLibraryName(binding.library);
        Optional<File> library = Arrays.stream(
                        System.getProperty("java.library.path", "").split(File.pathSeparator))
                .map(it -> new File(it, file).getAbsoluteFile())
                .filter(File::exists)
                .findFirst();
        // Looking first spares the JVM's warning about a library load that would fail anyway.
        if (library.isEmpty() && Sdk.running().hasNativeLibraries()) {
            return Optional.of("the SDK has no " + file + "; install " + Sdk.INSTALL);
        }
        try {
            Object platforms = Class.forName(binding.className)
                    .getMethod("getNumPlatforms")
                    .invoke(null);
            return (int) platforms > 0 ? Optional.empty() : Optional.of("no device was found; " + binding.remedy);
        } catch (ReflectiveOperationException e) {
            LOG.debug("Cannot ask {} for its platforms, so TornadoVM decides", backend.getName(), e);
            return Optional.empty();
        } catch (LinkageError e) {
            LOG.debug("Leaving out {}", backend.getName(), e);
            return Optional.of(
                    diagnose(binding, library.map(it -> loadingError(it, e)).orElse(e)));
        }
    }

    /** TornadoVM says only that its library was not found, whichever of those under it is missing. */
    @SuppressWarnings("restricted")
    private static LinkageError loadingError(File library, LinkageError otherwise) {
        try {
            System.load(library.getPath());
            return otherwise;
        } catch (UnsatisfiedLinkError e) {
            return e;
        }
    }

    private static String diagnose(Binding binding, LinkageError failure) {
        String reason = Failures.reason(failure).replaceFirst("^.*" + binding.library + "[.a-z]*: ", "");
        return reason + "; "
                + (reason.contains("nvrtc")
                        ? "NVRTC comes with the CUDA Toolkit and not with the driver: install that version of it, and"
                                + " put its lib64 folder on LD_LIBRARY_PATH"
                        : binding.remedy);
    }
}
