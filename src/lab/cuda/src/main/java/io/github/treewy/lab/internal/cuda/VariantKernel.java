package io.github.treewy.lab.internal.cuda;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.internal.spi.Backend;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.lab.internal.compare.Variant;
import io.github.treewy.model.internal.io.TextFiles;
import io.github.treewy.tornado.Stage;
import io.github.treewy.tornado.internal.kernels.DeltaThread;
import io.github.treewy.tornado.internal.kernels.KernelParams;
import io.github.treewy.tornado.internal.lowering.Dialect;
import io.github.treewy.tornado.internal.lowering.LoweredProgram;
import io.github.treewy.tornado.internal.lowering.StageVariant;
import io.github.treewy.tornado.internal.runtime.TornadoExecutable;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import uk.ac.manchester.tornado.api.types.arrays.TornadoNativeArray;

/** A user's kernel, found and ready to take its stage's place. */
final class VariantKernel {
    private final Variant variant;
    private final StageVariant stage;

    /** The text of a .cu file, or else the name of the Java method. */
    private final String code;

    /** Refuses a stage, a file or a method that is not there. */
    VariantKernel(Variant variant) {
        this.variant = variant;
        Stage replaced = Arrays.stream(Stage.values())
                .filter(it -> it.toString().equals(variant.stage()))
                .findFirst()
                .orElseThrow(() -> variant.rejected(
                        "is for the unknown stage '" + variant.stage() + "'; choose from " + List.of(Stage.values()),
                        null));
        Object reference;
        if (variant.isCuda()) {
            code = TextFiles.read(Path.of(variant.source()));
            reference = code; // TornadoVM never sees this launch.
        } else {
            Method method = KernelMethods.ofVariant(variant.source());
            code = method.getName();
            reference = KernelMethods.reference(method);
        }
        stage = new StageVariant(
                "variant_" + variant.name(), replaced, reference, variant.threads(), variant.columns());
    }

    Variant variant() {
        return variant;
    }

    /** The product's kernels as CUDA, with this one among them. */
    Plan plan(Program program, JavaKernels generator) {
        return new JavaPlan(LoweredProgram.with(program, Dialect.CUDA, stage), launch -> {
            if (!launch.name().equals(stage.name())) {
                return generator.of(launch);
            }
            return variant.isCuda() ? wrapped() : generator.of(launch, variant.source(), code);
        });
    }

    /** The same through TornadoVM, for a Java kernel. */
    Backends.Choice on(Backends.Choice tornado) {
        Backend backend = new Backend() {
            @Override
            public String name() {
                return tornado.backend().name();
            }

            @Override
            public List<Device> devices() {
                return tornado.backend().devices();
            }

            @Override
            public boolean hasGpu() {
                return tornado.backend().hasGpu();
            }

            @Override
            public Executable load(Program program, Device device, BackendOptions options) {
                return TornadoExecutable.loadWith(stage, program, device, options);
            }
        };
        return new Backends.Choice(backend, tornado.device(), tornado.options());
    }

    /**
     * An entry point that takes arrays as TornadoVM passes them, each behind its header, and calls the user's {@code
     * run}.
     */
    private CudaKernel wrapped() {
        String source = """
namespace layout {
%1$s}
%2$s
#line 1 "%3$s.cu"
%4$s
#line 1 "entry of %3$s"
extern "C" __global__ void __launch_bounds__(%5$d) %3$s(
    void*, void*, void*, void*, int* params, int* metadata, float* q, float* k, float* v, float* g,
    float* beta, float* o, float* u, float* mask, float* states, float* node_log) {
  constexpr int H = %6$d;
  run(Stage{params + H, metadata + H, q + H, k + H, v + H, g + H, beta + H, o + H, u + H, mask + H,
            states + H, node_log + H});
}
""".formatted(
                        layout(),
                        Scratch.standalone("stage.cuh"),
                        stage.name(),
                        code,
                        stage.threads(),
                        TornadoNativeArray.ARRAY_HEADER / Float.BYTES);
        return new CudaKernel(stage.name(), stage.name(), source, stage.threads());
    }

    /** The public constants of the classes that lay out the parameters and the batch. */
    private static String layout() {
        StringBuilder text = new StringBuilder();
        for (Class<?> owner : List.of(BatchMetadata.class, KernelParams.class, DeltaThread.class)) {
            for (Field field : owner.getFields()) {
                try {
                    text.append("constexpr int " + field.getName() + " = " + field.getInt(null) + ";\n");
                } catch (IllegalAccessException e) {
                    throw new IllegalStateException(e);
                }
            }
        }
        return text.toString();
    }
}
