package io.github.treewy.lab.internal.cuda;

import io.github.treewy.tornado.internal.lowering.Launch;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The CUDA C that TornadoVM generates from the Java kernels, by way of a {@link VirtualDevice}. */
final class JavaKernels implements AutoCloseable {
    /** TornadoVM's parser takes one key a line. */
    private static final String DESCRIPTION = """
            {
            "deviceName": "virtual",
            "deviceType": "CL_DEVICE_TYPE_GPU",
            "deviceAddressBits": 64,
            "availableProcessors": 108,
            "maxWorkItemSizes": [1024, 1024, 64],
            "doubleFPSupport": true,
            "deviceExtensions": "none"
            }
            """;

    private final Tools tools;
    private final Scratch scratch;
    private final Map<String, CudaKernel> generated = new HashMap<>();
    private @Nullable ChildProcess device;

    JavaKernels(Tools tools, Scratch scratch) {
        this.tools = tools;
        this.scratch = scratch;
    }

    synchronized CudaKernel of(Launch launch) {
        return of(launch, launch.name(), launch.name());
    }

    /** {@code method} names the kernel to {@link VirtualDevice}, and {@code symbol} is its name in the source. */
    synchronized CudaKernel of(Launch launch, String method, String symbol) {
        return generated.computeIfAbsent(launch.variant(), _ -> generate(launch, method, symbol));
    }

    @Override
    public synchronized void close() {
        if (device != null) {
            device.close();
            device = null;
        }
    }

    private CudaKernel generate(Launch launch, String method, String symbol) {
        if (device == null) {
            device = start();
        }
        List<Object> constants =
                launch.arguments().stream().filter(Integer.class::isInstance).toList();
        String source;
        try {
            String answer = device.ask(
                    String.join(" ", Tools.words(method, launch.grid().threads(), constants)));
            source = new String(Base64.getDecoder().decode(answer), StandardCharsets.UTF_8);
        } catch (ChildProcess.Failure e) {
            close();
            throw new IllegalStateException("TornadoVM's CUDA back end failed on " + launch.variant(), e);
        }
        if (!source.contains("__global__ void " + symbol + "(")) {
            throw new IllegalStateException("TornadoVM gave no CUDA for " + launch.variant() + ", but: " + source);
        }
        return new CudaKernel(launch.variant(), symbol, source, launch.grid().threads());
    }

    private ChildProcess start() {
        Path sdk = tools.sdk();
        return new ChildProcess(
                scratch,
                Path.of(System.getProperty("java.home"), "bin", "java"),
                "@" + tools.argfile(),
                // The SDK's own module path starts with the working directory.
                List.of("--module-path", sdk.resolve("share/java/tornado")),
                // Too short a life for the optimising compiler to pay.
                "-XX:TieredStopAtLevel=1",
                "-Dtornado.virtual.device=True",
                "-Dtornado.device.desc=" + scratch.write("device.json", DESCRIPTION),
                "-Dtornado.cuda.priority=100",
                "-Dtornado.printKernel=True",
                List.of("-cp", System.getProperty("java.class.path")),
                VirtualDevice.class.getName());
    }
}
